"""Which columns of a notebook's frame hold the lives, and their values."""

import warnings
from typing import Any

import polars as pl

from pipeline.ingest.parsing.values import flags
from pipeline.schema.names import nearest
from pipeline.schema.vocabulary import MAYBE, Meaning, meanings

_EMPTY_MEANS = {"entry_age": 0.0, "age_upper": None, "count": 1.0}
_ROLES = ("age", "failed", *_EMPTY_MEANS)
_TRUTHS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


def read_columns(frame: Any, by: list[str], columns: dict[str, str]) -> tuple[list[pl.Series], pl.DataFrame]:
    """The columns of `by`, and the lives. A role goes to its keyword, else its own name, else a name as in files."""
    if not hasattr(frame, "columns") or not hasattr(frame, "shape"):
        raise TypeError(f"fit_lives takes a pandas or polars DataFrame, not a {type(frame).__name__}.")
    for role in columns.keys() - _ROLES:
        raise TypeError(f'fit_lives has no argument "{role}". {nearest(role, [*_ROLES, "by", "laws"])}')
    sources = {role: role for role in _ROLES if role in frame.columns} | columns
    free = [name for name in frame.columns if isinstance(name, str) and name not in (*by, *sources.values())]
    found = sorted((meaning, name) for name in free for meaning in meanings(name, "lifetimes"))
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


def _is_in_unit_of(age_name: str, meaning: Meaning) -> bool:
    """Files have their units converted. A frame's results are in the unit of its ages, whatever that is."""
    if meaning.column not in ("entry_age", "age_upper"):
        return meaning.multiple == 1
    of_ages = next(iter(meanings(str(age_name), "lifetimes")), Meaning(MAYBE, 0, "age"))
    return meaning.multiple == of_ages.multiple and len({meaning.unit, of_ages.unit} - {""}) < 2


def _if_suitable(frame: Any, name: str, meaning: Meaning, ages: pl.Series) -> pl.Series | None:
    """A name alone is not enough: "Event" may describe the failure, and "Entry" may number the rows."""
    try:
        column = _column(frame, name)
        if meaning.column in ("failed", "censored"):
            failed = flags(column.cast(pl.String), "failed", is_inverted=meaning.column == "censored").alias(name)
            return failed if failed.null_count() == column.null_count() < len(column) else None
        values = _values(column, meaning.column)
    except (TypeError, ValueError, pl.exceptions.PolarsError):
        return None
    contradicts = {"entry_age": values > ages, "age_upper": values < ages, "count": values < 0}[meaning.column]
    return None if contradicts.any() else column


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
