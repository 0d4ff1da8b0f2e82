"""Trends in each group's recurrent failures: the mean cumulative function, Laplace's test and the power-law process."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from scipy import special

from pipeline.analyses.baseline import SEASONALITY, first_day, window_days
from pipeline.analyses.framework import MOST_SCANS, Analysis, Context, Results
from pipeline.analyses.life.curves import CurveResolution
from pipeline.analyses.life.fits import FITS
from pipeline.analyses.life.frames import NAMED, bounded
from pipeline.life.comparison import SIGNIFICANCE, SPARSE_FAILURES
from pipeline.life.confidence import Z
from pipeline.life.laws.base import Array
from pipeline.life.recurrence import (
    Histories,
    laplace,
    mean_cumulative,
    power_law,
    weighted_centres,
    without_terminal_failures,
)
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

TRENDS = Table(
    "mart.trends",
    "The trend in the failure rate of a group with logged failures, as its assets age.",
    grain=("group_id",),
    columns=(
        *GROUP,
        *fields("n_assets"),
        integer("failures", "The incidents tested: overlapping records and follow-up reports count once."),
        text(
            "time_axis",
            "service: age since entry into service. observed: use since the log opened, ages being unknown.",
        ),
        text("trend", "By Laplace's test at the 5% level: worsening, improving, steady or too_little_data."),
        number("laplace_z", "Standard normal under a constant failure rate; above zero where the rate rises."),
        number("laplace_p", "Its two-sided p-value."),
        *bounded("beta", "The power law expects (age / eta) ** beta failures a device; above 1 the rate rises."),
        number("eta", "The age by which that process expects one failure, in `unit`."),
        flag("contradicts_fit", "mart.fits.is_contradicted, or a trend at the 1% level where the exponential is best."),
        *fields("reason"),
    ),
    checks=("laplace_p between 0 and 1",),
    sums=(),
)
MEAN_CUMULATIVE = Table(
    "mart.mean_cumulative",
    "A step of a group's mean cumulative function, counted from the least age observed. Long curves are thinned.",
    grain=("group_id", "age"),
    columns=(
        *NAMED,
        number("age", "An asset's age at a failure, in `unit`, on the time_axis of mart.trends."),
        number("at_risk", "The devices under observation at that age."),
        *bounded("mean_failures", "The mean number of failures of a device up to the age."),
        number("power_law_failures", "The same by the power-law process."),
    ),
    checks=("mean_failures > 0",),
    sums=(),
)

_ROWS_IN_BATCH = 200_000
_CONTRADICTION = 0.01
_SHUFFLE = 2654435761  # Knuth's multiplicative hash: a fixed order that is unrelated to assets and parts
_LEVELS = ("type_group_id", "subsystem_group_id", "component_group_id")


@dataclass(frozen=True)
class _Batch:
    """The data of whole asset types. A failure's `place` is its asset's row number in `assets`.

    `weights` is the baseline's rate on each day of the log, for the groups where it is not constant.
    """

    assets: pl.DataFrame
    failures: pl.DataFrame
    weights: dict[int, Array]


def run(context: Context) -> Results:
    silences = context.groups.join(context.query("baseline/silences"), on="type_group_id")
    silences = silences.select("group_id", "last_failure_on")
    flags = context.query("life/contradictions").join(silences, on="group_id", how="full", coalesce=True)
    analyse = partial(_analyse, most_steps=CurveResolution.of(context.project.life, len(context.groups)).steps)
    for trends, curves in context.map(analyse, _batches(context)):
        yield TRENDS, _with_verdicts(trends.join(flags, on="group_id", how="left", maintain_order="left"))
        yield MEAN_CUMULATIVE, curves


def _batches(context: Context) -> Iterator[_Batch]:
    assets = context.query("life/windows")
    if assets.is_empty():
        return
    shares = dict(context.query("life/daily_weights").iter_rows())
    seasonal = context.table(SEASONALITY.name).filter("is_seasonal").sort("month_of_year")
    factors = dict(seasonal.group_by("group_id").agg("factor").iter_rows())
    days = np.arange(window_days(context)) + first_day(context)
    month = days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    sizes = assets.group_by("type_group_id", maintain_order=True).agg(rows=(pl.col("failures") + 20).sum())
    size = max(_ROWS_IN_BATCH, sizes["rows"].sum() // MOST_SCANS)
    for _, types in sizes.group_by(pl.col("rows").cum_sum() // size, maintain_order=True):
        first, last = types["type_group_id"][0], types["type_group_id"][-1]
        some = assets.filter(pl.col("type_group_id").is_between(first, last)).with_row_index("place")
        failures = context.query(
            "life/recurrences", first=first, last=last, observed_assets=some.select("asset_id", "place")
        )
        failures = _incidents(failures)
        if failures["new_type_group_id"].count():
            groups = context.groups.filter(pl.col("type_group_id").is_between(first, last))
            weights = {
                group_id: np.take(factors.get(group_id, np.ones(12)), month) * shares.get(type_id, 1)
                for group_id, type_id in groups.select("group_id", "type_group_id").iter_rows()
                if group_id in factors or type_id in shares
            }
            yield _Batch(some.drop("asset_id"), failures, weights)


def _incidents(failures: pl.DataFrame) -> pl.DataFrame:
    """The failures in the window. `new_` columns have the groups in which each is the first of its incident."""
    incident_id = pl.col("incident_id")
    repeated = failures.filter(incident_id != pl.col("failure_id"))["incident_id"]
    is_shared = incident_id.is_in(repeated.implode())
    alone = failures.filter(~is_shared).with_columns(pl.col(_LEVELS).name.prefix("new_"))
    is_first = {level: pl.struct(incident_id, level).is_first_distinct() for level in _LEVELS}
    shared = failures.filter(is_shared).sort("failure_id")
    shared = shared.with_columns(pl.when(is_first[level]).then(level).alias(f"new_{level}") for level in _LEVELS)
    kept = pl.concat([alone, shared]).filter("in_window", pl.col("clock").is_not_null())
    return kept.drop("subsystem_group_id", "component_group_id", "incident_id", "in_window")


def _with_ages(failures: pl.DataFrame, start_age: Array, end_age: Array) -> pl.DataFrame:
    """Failures that share a day or month are spread evenly over it, since all at one end would look like a trend."""
    start, end = (pl.lit(pl.Series(ages)).gather("place") for ages in (start_age, end_age))
    age = start + pl.col("clock")
    if (failures["spread"] > 0).any():
        failures = failures.sort(pl.col("failure_id") * _SHUFFLE % 2**32)
        share = ((pl.int_range(pl.len()) + 0.5) / pl.len()).over("new_type_group_id", "middle", "spread")
        failures = failures.with_columns(middle=age)
        age += pl.col("spread") * (share - 0.5)
    return failures.with_columns(age=age.clip(start, end))


def _histories(batch: _Batch) -> Iterator[tuple[dict[str, Any], Histories]]:
    """Each group with failures: its row of mart.trends without the power law, and its histories."""
    start_age, end_age, quantity = (batch.assets[name].to_numpy() for name in ("start_age", "end_age", "quantity"))
    failures = _with_ages(batch.failures, start_age, end_age).partition_by("type_group_id", as_dict=True)
    for key, assets in batch.assets.group_by("type_group_id", maintain_order=True):
        if key not in failures:
            continue
        rows, own = failures[key].sort("age", "place"), slice(assets["place"][0], assets["place"][-1] + 1)
        age, asset = rows["age"].to_numpy(), rows["place"].to_numpy().astype(np.intp) - own.start
        of_type = {"n_assets": len(assets), "time_axis": assets["time_axis"][0]}
        is_retired, opens, closes = (assets[name].to_numpy() for name in ("is_retired", "opens", "closes"))
        for level in _LEVELS:
            ids = rows[f"new_{level}"].fill_null(-1).to_numpy()
            for group_id in np.unique(ids[ids >= 0]):
                mine = np.flatnonzero(ids == group_id)
                histories = Histories(start_age[own], end_age[own], quantity[own], age[mine], asset[mine])
                censored = without_terminal_failures(histories, is_retired)
                weights = batch.weights.get(group_id)
                centre = 0.5 if weights is None else weighted_centres(weights, opens, closes)
                test = {
                    "laplace_z": laplace(censored or histories, centre),
                    "has_terminal_failures": censored is not None,
                    "is_adjusted": weights is not None,
                }
                yield {"group_id": int(group_id), "failures": len(mine)} | of_type | test, histories


def _analyse(batch: _Batch, most_steps: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    rows, groups = zip(*_histories(batch), strict=True)
    beta, std_error, eta = power_law(list(groups))
    lower, upper = beta * np.exp(-Z * std_error / beta), beta * np.exp(Z * std_error / beta)
    trends = pl.DataFrame(rows).with_columns(beta=beta, beta_lower=lower, beta_upper=upper, eta=eta)
    steps = [_steps(group, most_steps) for group in groups]
    age, at_risk, mean, variance = np.hstack(steps)
    stretch = np.exp(Z * np.sqrt(variance) / mean)
    curves = {
        "group_id": np.repeat(trends["group_id"], [part.shape[1] for part in steps]),
        "age": age,
        "at_risk": at_risk,
        "mean_failures": mean,
        "mean_failures_lower": mean / stretch,
        "mean_failures_upper": mean * stretch,
        "power_law_failures": np.concatenate([_expected(*at) for at in zip(groups, steps, beta, eta, strict=True)]),
    }
    return trends.fill_nan(None), pl.DataFrame(curves)


def _steps(histories: Histories, most: int) -> Array:
    last_of_ties = np.flatnonzero(histories.age != np.append(histories.age[1:], np.inf))
    if len(last_of_ties) > most:
        last_of_ties = last_of_ties[np.arange(most) * (len(last_of_ties) - 1) // (most - 1)]
    ages = histories.age[last_of_ties]
    return np.array([ages, histories.at_risk[last_of_ties], *mean_cumulative(histories, ages)])


@np.errstate(all="ignore")
def _expected(histories: Histories, steps: Array, beta: float, eta: float) -> Array:
    return (steps[0] / eta) ** beta - (histories.start_age.min() / eta) ** beta


def _with_verdicts(trends: pl.DataFrame) -> pl.DataFrame:
    z, is_few = pl.col("laplace_z"), pl.col("failures") < SPARSE_FAILURES
    silent_since = pl.col("last_failure_on")
    untested = pl.when(is_few | z.is_null()).then(pl.lit("too_little_data"))
    trend = untested.when(pl.col("laplace_p") >= SIGNIFICANCE).then(pl.lit("steady"))
    trends = trends.with_columns(laplace_p=pl.Series(2 * special.ndtr(-np.abs(trends["laplace_z"].to_numpy()))))
    denies_constant = pl.col("is_constant") & ~is_few & (pl.col("laplace_p") < _CONTRADICTION)
    trends = trends.with_columns(contradicts_fit=pl.col("is_contradicted") | denies_constant.fill_null(False))
    judged = trends.with_columns(
        trend=trend.when(z > 0).then(pl.lit("worsening")).otherwise(pl.lit("improving")),
        reason=reason_from(
            (is_few, Message("trend_sparse")),
            ((z < 0) & silent_since.is_not_null(), message_expr("trend_after_silence", day=silent_since)),
            (pl.col("beta").is_null(), Message("trend_no_maximum")),
            (pl.col("contradicts_fit").is_null(), Message("trend_renewal_untested")),
            (pl.col("time_axis") == "observed", Message("trend_ages_unknown")),
            (pl.col("has_terminal_failures"), Message("trend_terminal_failures")),
            (pl.col("is_adjusted"), Message("trend_adjusted")),
        ),
    )
    return judged.drop("is_contradicted", "is_constant", "has_terminal_failures", "is_adjusted", "last_failure_on")


ANALYSIS = Analysis(run, tables=(TRENDS, MEAN_CUMULATIVE), needs=(FITS.name, SEASONALITY.name))
