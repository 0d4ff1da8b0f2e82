"""Fitting from a notebook, with no project."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pipeline.analyses.life.curve_frames import Detail, curve_frames
from pipeline.analyses.life.curve_tables import KAPLAN_MEIER, LIFE_CURVES, LIFE_TABLES
from pipeline.analyses.life.fit_frames import LIFE_FIGURES, fit_frames, lives_in
from pipeline.analyses.life.fit_tables import FIT_PARAMETERS, FITS
from pipeline.life.comparison import compare
from pipeline.life.laws import LAWS, law_named
from pipeline.project.life import LifeOptions
from pipeline.project.names import nearest

_TABLES = (FITS, FIT_PARAMETERS, LIFE_CURVES, KAPLAN_MEIER, LIFE_TABLES)
_EMPTY_MEANS = {"entry_age": 0.0, "age_upper": None, "count": 1.0}
_TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass(frozen=True)
class LifeFits:
    """Frames of the kind that was given, with the columns of mart.fits, mart.fit_parameters, mart.life_curves,
    mart.kaplan_meier and mart.life_tables."""

    fits: Any
    parameters: Any
    curves: Any
    kaplan_meier: Any
    life_tables: Any
    best: Any

    def __repr__(self) -> str:
        names = list(self.best.columns)
        shown = self.best[[*names[: names.index("law") + 1], "n_failures", "mean_life", "b10_life", "reading"]]
        return f"The best laws. See .best, .fits, .parameters, .curves, .kaplan_meier and .life_tables.\n{shown!r}"


def fit_lives(
    frame: Any, by: str | Sequence[str] = (), laws: str | Sequence[str] = tuple(LAWS), **columns: str
) -> LifeFits:
    """Fits the laws to each group of a pandas or polars frame of lives, as the nightly run does.

    The frame needs `age`, and may have `failed` (else all did), `entry_age`, `age_upper` and `count`. Other names are
    given as keywords: `fit_lives(frame, by="maker", age="hours", failed="event")`.
    """
    by = [by] if isinstance(by, str) else list(by)
    names = [law_named(law).name for law in ([laws] if isinstance(laws, str) else laws)]
    if not names:
        raise ValueError(f"laws is empty. Choose from: {', '.join(LAWS)}.")
    given, rows = _read(frame, by, columns)
    # The user's names could clash with ours, or be read by polars as patterns.
    keys = pl.DataFrame({f"key {place}": column for place, column in enumerate(given)} or {"key": np.zeros(len(rows))})
    numbers = keys.unique().sort(keys.columns, nulls_last=True).with_row_index("group")
    group = keys.join(numbers, on=keys.columns, how="left", nulls_equal=True, maintain_order="left")["group"]
    lives = lives_in(rows.with_columns(group=group), len(numbers))
    _warn_of_doubts(frame, rows, lives.n_lives.sum(), columns)

    comparison = compare(lives, [name for name in LAWS if name in names])
    found = (*fit_frames(comparison, LIFE_FIGURES), *curve_frames(comparison, Detail.of(LifeOptions(), len(numbers))))
    frames = []
    for table, part in zip(_TABLES, found, strict=True):
        declared = [column.name for column in table.columns if column.name in part.columns]
        if clashes := sorted(set(by).intersection(declared)):
            raise ValueError(f'The results have a column "{clashes[0]}" of their own. Rename that group column.')
        labels = [numbers[f"key {place}"].gather(part["group"]).alias(name) for place, name in enumerate(by)]
        frames.append(pl.DataFrame([*labels, *part.select(declared)]))
    frames.append(frames[0].filter("is_best"))
    return LifeFits(*(frames if isinstance(frame, pl.DataFrame) else [part.to_pandas() for part in frames]))


def _read(frame: Any, by: list[str], columns: dict[str, str]) -> tuple[list[pl.Series], pl.DataFrame]:
    roles = ("age", "failed", *_EMPTY_MEANS)
    if not hasattr(frame, "columns") or not hasattr(frame, "shape"):
        raise TypeError(f"fit_lives takes a pandas or polars DataFrame, not a {type(frame).__name__}.")
    for role in columns.keys() - roles:
        raise TypeError(f'fit_lives has no argument "{role}". {nearest(role, [*roles, "by", "laws"])}')
    sources = {role: role for role in roles if role == "age" or role in frame.columns} | columns
    for name in [*by, *sources.values()]:
        if name not in frame.columns:
            raise ValueError(f'The frame has no column "{name}". {nearest(name, map(str, frame.columns))}')
    if not len(frame):
        raise ValueError("The frame has no rows.")
    if not isinstance(frame, pl.DataFrame):
        frame = pl.from_pandas(frame[list(dict.fromkeys([*by, *sources.values()]))])
    return [frame[name] for name in by], pl.DataFrame(
        {role: _values(frame[name], role) for role, name in sources.items()}
    )


def _values(column: pl.Series, role: str) -> pl.Series:
    if role == "failed":
        values = (
            column.cast(pl.String).str.to_lowercase().replace_strict(_TRUTHS, default=None, return_dtype=pl.Boolean)
        )
    elif column.dtype.is_numeric() or column.null_count() == len(column):
        values = column.cast(pl.Float64).fill_nan(None)
    else:
        raise ValueError(f'"{column.name}" holds {column.dtype}, but {role} must be numbers. Convert it first.')
    if role == "count" and len(broken := (values % 1 > 0).arg_true()):
        raise ValueError(f'Row {broken[0]} (counting from 0): "{column.name}" must be a whole number of lives.')
    if role in _EMPTY_MEANS:
        return values if _EMPTY_MEANS[role] is None else values.fill_null(_EMPTY_MEANS[role])
    if values.has_nulls():
        row, wanted = values.is_null().arg_true()[0], "true, false, 1 or 0" if role == "failed" else "a number"
        found = "empty" if column[row] is None else repr(column[row])
        raise ValueError(f'Row {row} (counting from 0): "{column.name}" is {found}, but must be {wanted}.')
    return values


def _warn_of_doubts(frame: Any, rows: pl.DataFrame, n_fitted: float, columns: dict[str, str]) -> None:
    n_given = rows["count"].sum() if "count" in rows.columns else len(rows)
    if not np.isclose(float(n_given), n_fitted, rtol=1e-12):
        warnings.warn(f"Lives of zero length were left out: {float(n_given) - n_fitted:g}.", stacklevel=3)
    suspects = {"failed": {"event", "censored", "status", "observed"}, "entry_age": {"entry"}}
    for role, names in suspects.items():
        if role not in rows.columns and (found := sorted(names.intersection(frame.columns) - set(columns.values()))):
            warnings.warn(f'The frame has no "{role}", and "{found[0]}" was not used. See {role}=.', stacklevel=3)
