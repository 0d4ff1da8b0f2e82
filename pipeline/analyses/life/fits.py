"""Every law fitted to the lives of every group, with the curves and life tables of the same lives."""

from functools import partial
from itertools import pairwise

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.batches import GroupRows, group_batches
from pipeline.analyses.life.curve_frames import Detail, curve_frames
from pipeline.analyses.life.curve_tables import KAPLAN_MEIER, LIFE_CURVES, LIFE_TABLES
from pipeline.analyses.life.fit_frames import LIFE_FIGURES, fit_frames, lives_in, stacked
from pipeline.analyses.life.fit_tables import FIT_COORDINATES, FIT_PARAMETERS, FITS
from pipeline.analyses.wording import joined
from pipeline.life.comparison import Comparison, compare
from pipeline.life.laws import LAWS
from pipeline.life.renewal_test import renewal_z

_TABLES = (FITS, FIT_PARAMETERS, FIT_COORDINATES, LIFE_CURVES, KAPLAN_MEIER, LIFE_TABLES)
_Z_OF_ONE_PERCENT = 2.5758
_FAILURES_FOR_RENEWAL_TEST = 10
_CONTRADICTED = "Lives change as the assets age, so no one law describes them: see mart.trends."


def run(context: Context) -> Results:
    fit = partial(_fit_batch, detail=Detail.of(context.project.life, len(context.groups)))
    for frames in context.map(fit, group_batches(context, "life/fit_lives")):
        yield from zip(_TABLES, frames, strict=True)


def _fit_batch(batch: GroupRows, detail: Detail) -> list[pl.DataFrame]:
    comparison = compare(lives_in(batch.rows, len(batch.ids)), LAWS)
    fits, parameters = fit_frames(comparison, LIFE_FIGURES)
    fits = fits.with_columns(renewal_z=pl.lit(_renewal(batch)).gather("group"))
    is_contradicted = pl.col("renewal_z").abs() > _Z_OF_ONE_PERCENT
    caution = pl.when(is_contradicted & (pl.col("status") == "ok")).then(pl.lit(_CONTRADICTED))
    fits = fits.with_columns(is_contradicted=is_contradicted, reason=joined(caution, pl.col("reason")))
    frames = fits, parameters, _coordinates(comparison), *curve_frames(comparison, detail)
    return [batch.keyed(frame) for frame in frames]


def _renewal(batch: GroupRows) -> pl.Series:
    """Lives from files of lifetimes have no place in an asset's history."""
    rows = batch.rows.select("group", "age", "failed", "entry_age", "start_clock").drop_nulls()
    if not rows["group"].is_sorted():
        rows = rows.sort("group")
    group, *columns = (column.to_numpy() for column in rows)
    scores = np.full(len(batch.ids), np.nan)
    for place, (start, stop) in enumerate(pairwise(np.searchsorted(group, np.arange(len(scores) + 1)))):
        age, failed, entry_age, began_at = (column[start:stop] for column in columns)
        if np.count_nonzero(failed) >= _FAILURES_FOR_RENEWAL_TEST:
            scores[place] = renewal_z(age, failed, entry_age, began_at)
    # The last digits depend on the order of the rows.
    return pl.Series(scores.round(4) + 0.0, nan_to_null=True)


def _coordinates(comparison: Comparison) -> pl.DataFrame:
    names, parts = [column.name for column in FIT_COORDINATES.columns[2:]], []
    for law, candidate in comparison.candidates.items():
        fits = candidate.fits
        columns = dict(zip(names, np.vstack([fits.point, fits.anchor, fits.covariance]), strict=True))
        parts.append({"group": np.arange(len(fits.status)), "law": law} | columns)
    return stacked(parts).drop_nulls()


ANALYSIS = Analysis(run, tables=_TABLES)
