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
from pipeline.analyses.life.notebook_columns import read_columns
from pipeline.life.comparison import compare
from pipeline.life.laws import LAWS, law_named
from pipeline.project.life import LifeOptions

_TABLES = (FITS, FIT_PARAMETERS, LIFE_CURVES, KAPLAN_MEIER, LIFE_TABLES)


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

    The frame needs `age`, and may have `failed` (else all did), `entry_age`, `age_upper` and `count`. They are also
    known by the headers of a `lifetimes` file, or given as keywords: `fit_lives(frame, by="maker", age="hours")`.
    """
    by = [by] if isinstance(by, str) else list(by)
    names = [law_named(law).name for law in ([laws] if isinstance(laws, str) else laws)]
    if not names:
        raise ValueError(f"laws is empty. Choose from: {', '.join(LAWS)}.")
    given, rows = read_columns(frame, by, columns)
    # The user's names could clash with ours, or be read by polars as patterns.
    keys = pl.DataFrame({f"key {place}": column for place, column in enumerate(given)} or {"key": np.zeros(len(rows))})
    numbers = keys.unique().sort(keys.columns, nulls_last=True).with_row_index("group")
    group = keys.join(numbers, on=keys.columns, how="left", nulls_equal=True, maintain_order="left")["group"]
    lives = lives_in(rows.with_columns(group=group), len(numbers))
    _warn_of_lives_left_out(rows, lives.n_lives.sum())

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


def _warn_of_lives_left_out(rows: pl.DataFrame, n_fitted: float) -> None:
    n_given = rows["count"].sum() if "count" in rows.columns else len(rows)
    if not np.isclose(float(n_given), n_fitted, rtol=1e-12):
        warnings.warn(f"Lives of zero length were left out: {float(n_given) - n_fitted:g}.", stacklevel=3)
