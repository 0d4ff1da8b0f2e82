"""Draws each group's conclusion from its fits and its lives."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from pipeline.analyses.baseline import SEASONALITY
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.life.audit import FIT_AUDIT
from pipeline.analyses.life.conclusions.grading import graded
from pipeline.analyses.life.conclusions.group_data import GroupData
from pipeline.analyses.life.conclusions.selection import select_models
from pipeline.analyses.life.conclusions.tables import GROUP_RELIABILITY, RELIABILITY_COVARIANCES, RELIABILITY_PARAMETERS
from pipeline.analyses.life.fits import FIT_PARAMETERS, FITS
from pipeline.analyses.life.frames import group_batches, named_laws
from pipeline.life.models.model_fit import FAMILIES
from pipeline.notices import Message

_FAILURES_IN_PROJECT, _FEWEST_SAMPLED = 500_000, 500
_EXAMPLES = 3


def run(context: Context) -> Results:
    share = _FAILURES_IN_PROJECT // max(len(context.groups), 1)
    most_failures = context.project.life.repair_model_failures or max(share, _FEWEST_SAMPLED)
    if not (parts := list(context.map(partial(conclude, most_failures=most_failures), _batches(context)))):
        return
    rows = pl.concat(parts, how="diagonal_relaxed")
    confirmed = context.table(FIT_AUDIT.name).filter(verdict="agrees")
    confirmed = confirmed.select("group_id", "law", model=pl.lit("renewal"), confirmed_by="library")
    rows = rows.join(confirmed, on=["group_id", "law", "model"], how="left", maintain_order="left")
    yield GROUP_RELIABILITY, rows.select(column.name for column in GROUP_RELIABILITY.columns if column.name in rows)

    names = {name: list(family.parameter_names) for name, family in FAMILIES.items()}
    parameter = pl.col("law").replace_strict(names, return_dtype=pl.List(pl.String))
    estimates = rows.drop_nulls("law").select("group_id", "law", parameter=parameter, estimate="parameters")
    yield RELIABILITY_PARAMETERS, estimates.explode("parameter", "estimate")
    matrices = rows.select("group_id", "covariance", entry=pl.int_ranges(pl.col("covariance").list.len())).drop_nulls()
    yield RELIABILITY_COVARIANCES, matrices.explode("covariance", "entry")

    if len(zeros := rows.filter(pl.col("n_age_zero") > 0).sort("n_age_zero", "group_label", descending=[True, False])):
        examples = "; ".join(zeros["group_label"].head(_EXAMPLES))
        context.notify(Message("failures_at_age_zero", n=zeros["n_age_zero"].sum(), examples=examples))


def conclude(data: GroupData, most_failures: int = _FAILURES_IN_PROJECT) -> pl.DataFrame:
    """A row for each group: the columns of mart.group_reliability, among others."""
    return graded(data, select_models(data, most_failures))


def _batches(context: Context) -> Iterator[GroupData]:
    named = pl.col("group_id").replace_strict(named_laws(context), default=None, return_dtype=pl.String)
    groups = context.query("conclusions/groups").with_columns(named=named)
    fits, parameters = context.query("conclusions/fits"), context.table(FIT_PARAMETERS.name)
    for batch in group_batches(context, "conclusions/lives"):
        keys = pl.DataFrame({"group_id": batch.ids, "group": pl.int_range(len(batch.ids), eager=True)})
        some_groups, some_fits, some_parameters = (
            keys.join(frame, on="group_id", maintain_order="left") for frame in (groups, fits, parameters)
        )
        yield GroupData(some_groups, batch.rows, some_fits, some_parameters, context.project.life.models)


ANALYSIS = Analysis(
    run,
    tables=(GROUP_RELIABILITY, RELIABILITY_PARAMETERS, RELIABILITY_COVARIANCES),
    needs=(FITS.name, FIT_PARAMETERS.name, FIT_AUDIT.name, SEASONALITY.name),
)
