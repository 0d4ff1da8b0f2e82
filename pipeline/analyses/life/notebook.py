"""`pipeline.fit_lives`: fitting a data frame of lives, without a project."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.life.conclusions.analysis import conclude
from pipeline.analyses.life.conclusions.group_data import stated_group_data
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY
from pipeline.analyses.life.curves import KAPLAN_MEIER, LIFE_CURVES, LIFE_TABLES, CurveResolution, curve_frames
from pipeline.analyses.life.fits import FIT_PARAMETERS, FITS, LIFE_FIGURES, fit_frames, lives_in
from pipeline.ingest.parsing.values import parse_flags
from pipeline.life.comparison import compare
from pipeline.life.laws import LAWS, law_named
from pipeline.notices.expressions import rendered
from pipeline.project.life import LifeOptions
from pipeline.schema.names import nearest
from pipeline.schema.vocabulary import MAYBE, HeaderMatch, match_header

_TABLES = (FITS, FIT_PARAMETERS, LIFE_CURVES, KAPLAN_MEIER, LIFE_TABLES, GROUP_RELIABILITY)

_DEFAULTS = {"entry_age": 0.0, "age_upper": None, "count": 1.0}
_ROLES = ("age", "failed", *_DEFAULTS)
_BOOLEANS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True)
class LifeFits:
    """Frames of the kind that was given, with the columns of mart.fits, mart.fit_parameters, mart.life_curves,
    mart.kaplan_meier, mart.life_tables and mart.group_reliability. `best` has the best rows of `fits`."""

    fits: Any
    parameters: Any
    curves: Any
    kaplan_meier: Any
    life_tables: Any
    best: Any
    reliability: Any = None

    def __repr__(self) -> str:
        names = list(self.reliability.columns)
        figures = [
            "law",
            "pattern",
            "evidence",
            "n_failures",
            "b10_life",
            "b10_life_lower",
            "b10_life_upper",
            "mean_life",
        ]
        shown = self.reliability[[*names[: names.index("model")], *figures]]
        others = ".best, .fits, .parameters, .curves, .kaplan_meier and .life_tables"
        return f"The conclusions: read .reliability for their cautions. See also {others}.\n{shown!r}"


@np.errstate(all="ignore")  # an overflow gives infinity, which is returned as null
def fit_lives(
    frame: Any,
    by: str | Sequence[str] = (),
    laws: str | Sequence[str] = tuple(LAWS),
    law: str | None = None,
    **columns: str,
) -> LifeFits:
    """Fits the distributions in `laws` to each group of a pandas or polars frame of lives, as the nightly run does.

    The frame needs `age`, and may have `failed` (else all did), `entry_age`, `age_upper` and `count`. They are also
    recognised by the headers of a `lifetimes` file, or given as keywords: `fit_lives(frame, by="maker", age="hours")`.
    `law` names the distribution to use, as the setting does.
    """
    by = [by] if isinstance(by, str) else list(by)
    names = [law_named(name).name for name in ([laws] if isinstance(laws, str) else laws)]
    names += [law_named(law).name] if law else []
    if not names:
        raise ValueError(f"laws is empty. Choose from: {', '.join(LAWS)}.")
    given, rows = _read_columns(frame, by, columns)
    # The user's names could clash with ours, or be read by polars as patterns.
    keys = pl.DataFrame({f"key {place}": column for place, column in enumerate(given)} or {"key": np.zeros(len(rows))})
    numbers = keys.unique().sort(keys.columns, nulls_last=True).with_row_index("group")
    group = keys.join(numbers, on=keys.columns, how="left", nulls_equal=True, maintain_order="left")["group"]
    rows = rows.with_columns(group=group.cast(pl.Int64))
    lives = lives_in(rows, len(numbers))
    _warn_of_lives_left_out(rows, lives.n_lives.sum())

    comparison = compare(lives, [name for name in LAWS if name in names], law or "")
    resolution = CurveResolution.of(LifeOptions(), len(numbers))
    fits, parameters = fit_frames(comparison, LIFE_FIGURES)
    data = stated_group_data(rows, fits, parameters, law, LifeOptions().models if len(names) > 1 else ())
    conclusions = conclude(data).drop("unit", "group_label", strict=False)
    found = (fits, parameters, *curve_frames(comparison, resolution), conclusions)
    frames = []
    for table, part in zip(_TABLES, found, strict=True):
        if "reason" in part.columns:
            part = part.with_columns(rendered(part["reason"]))
        declared = [column.name for column in table.columns if column.name in part.columns]
        if clashes := sorted(set(by).intersection(declared)):
            raise ValueError(f'The results have a column "{clashes[0]}" of their own. Rename that group column.')
        labels = [numbers[f"key {place}"].gather(part["group"]).alias(name) for place, name in enumerate(by)]
        frames.append(pl.DataFrame([*labels, *part.select(declared)]))
    frames.insert(-1, frames[0].filter("is_best"))
    return LifeFits(*(frames if isinstance(frame, pl.DataFrame) else [part.to_pandas() for part in frames]))


def _warn_of_lives_left_out(rows: pl.DataFrame, n_fitted: float) -> None:
    n_given = rows["count"].sum() if "count" in rows.columns else len(rows)
    if not np.isclose(float(n_given), n_fitted, rtol=1e-12):
        warnings.warn(f"Lives of zero length were left out: {float(n_given) - n_fitted:g}.", stacklevel=3)


def _read_columns(frame: Any, by: list[str], columns: dict[str, str]) -> tuple[list[pl.Series], pl.DataFrame]:
    """The `by` columns and the lives. A role's column is found by keyword, else by name, else by a known header."""
    if not hasattr(frame, "columns") or not hasattr(frame, "shape"):
        raise TypeError(f"fit_lives takes a pandas or polars DataFrame, not a {type(frame).__name__}.")
    for role in columns.keys() - _ROLES:
        raise TypeError(f'fit_lives has no argument "{role}". {nearest(role, [*_ROLES, "by", "laws", "law"])}')
    sources = {role: role for role in _ROLES if role in frame.columns} | columns
    free = [name for name in frame.columns if isinstance(name, str) and name not in (*by, *sources.values())]
    found = sorted((meaning, name) for name in free for meaning in match_header(name, "lifetimes"))
    ages = (name for meaning, name in found if meaning.column == "age" and meaning.certainty < MAYBE)
    sources.setdefault("age", next(ages, "age"))
    for name in [*by, *sources.values()]:
        if name not in frame.columns:
            raise ValueError(f'The frame has no column "{name}". {nearest(name, map(str, frame.columns))}')
    if not len(frame):
        raise ValueError("The frame has no rows.")
    lives = {role: _values(_column(frame, name), role) for role, name in sources.items()}
    unused: dict[str, str] = {}
    for meaning, name in sorted(found, key=lambda pair: (pair[0].certainty, pair[0].column == "censored")):
        role = "failed" if meaning.column == "censored" else meaning.column
        if role not in _ROLES or role in lives:
            continue
        is_sure = meaning.certainty < MAYBE and _is_in_unit_of(sources["age"], meaning)
        if is_sure and (column := _if_suitable(frame, name, meaning, lives["age"])) is not None:
            lives[role] = _values(column, role)
        else:
            unused.setdefault(role, name)
    for role, name in unused.items():
        if role not in lives:
            warnings.warn(f'The frame has no "{role}", and "{name}" was not used. See {role}=.', stacklevel=3)
    return [_column(frame, name) for name in by], pl.DataFrame(lives)


def _column(frame: Any, name: str) -> pl.Series:
    return frame[name] if isinstance(frame, pl.DataFrame) else pl.from_pandas(frame[[name]]).to_series()


def _is_in_unit_of(age_name: str, meaning: HeaderMatch) -> bool:
    """Whether a header's unit matches the age column's. Unlike files, frames get no unit conversion."""
    if meaning.column not in ("entry_age", "age_upper"):
        return meaning.multiple == 1
    of_ages = next(iter(match_header(str(age_name), "lifetimes")), HeaderMatch(MAYBE, 0, "age"))
    return meaning.multiple == of_ages.multiple and len({meaning.unit, of_ages.unit} - {""}) < 2


def _if_suitable(frame: Any, name: str, meaning: HeaderMatch, ages: pl.Series) -> pl.Series | None:
    """The column, if its values suit the role: "Event" may describe the failure, and "Entry" may number the rows."""
    try:
        column = _column(frame, name)
        if meaning.column in ("failed", "censored"):
            failed = parse_flags(column.cast(pl.String), "failed", is_inverted=meaning.column == "censored").alias(name)
            return failed if failed.null_count() == column.null_count() < len(column) else None
        values = _values(column, meaning.column)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        return None
    contradicts = {"entry_age": values > ages, "age_upper": values < ages, "count": values < 0}[meaning.column]
    return None if contradicts.any() else column


def _values(column: pl.Series, role: str) -> pl.Series:
    if role == "failed":
        words = column.cast(pl.String).str.to_lowercase()
        values = words.replace_strict(_BOOLEANS, default=None, return_dtype=pl.Boolean)
    elif column.dtype.is_numeric() or column.null_count() == len(column):
        values = column.cast(pl.Float64).fill_nan(None)
    else:
        raise ValueError(f'"{column.name}" holds {column.dtype}, but {role} must be numbers. Convert it first.')
    if role == "count" and len(broken := (values % 1 > 0).arg_true()):
        raise ValueError(f'Row {broken[0]} (counting from 0): "{column.name}" must be a whole number of lives.')
    if role in _DEFAULTS:
        return values if _DEFAULTS[role] is None else values.fill_null(_DEFAULTS[role])
    if values.has_nulls():
        row, wanted = values.is_null().arg_true()[0], "true, false, 1 or 0" if role == "failed" else "a number"
        found = "empty" if column[row] is None else repr(column[row])
        raise ValueError(f'Row {row} (counting from 0): "{column.name}" is {found}, but must be {wanted}.')
    return values
