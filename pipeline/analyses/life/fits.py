"""Every law fitted to the lives of every group."""

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.batches import GroupRows, group_rows
from pipeline.analyses.life.fit_frames import LIFE_FIGURES, fit_frames, lives_in, stacked
from pipeline.analyses.life.fit_tables import FIT_COORDINATES, FIT_PARAMETERS, FITS
from pipeline.life.comparison import Comparison, compare
from pipeline.life.laws import LAWS

_TABLES = (FITS, FIT_PARAMETERS, FIT_COORDINATES)


def run(context: Context) -> Results:
    batches = (
        group_rows(context, first, last, context.query("fit_lives", first=first, last=last))
        for first, last in context.group_batches()
    )
    for frames in context.map(_fit_batch, batches):
        yield from zip(_TABLES, frames, strict=True)


def _fit_batch(batch: GroupRows) -> list[pl.DataFrame]:
    comparison = compare(lives_in(batch.rows, len(batch.ids)), LAWS)
    return [batch.keyed(frame) for frame in (*fit_frames(comparison, LIFE_FIGURES), _coordinates(comparison))]


def _coordinates(comparison: Comparison) -> pl.DataFrame:
    names, frames = [column.name for column in FIT_COORDINATES.columns[2:]], []
    for law, candidate in comparison.candidates.items():
        fits = candidate.fits
        columns = dict(zip(names, np.vstack([fits.point, fits.anchor, fits.covariance]), strict=True))
        frames.append(pl.DataFrame(columns).with_row_index("group").with_columns(law=pl.lit(law)).filter(fits.is_ok))
    return stacked(frames)


ANALYSIS = Analysis(run, tables=_TABLES)
