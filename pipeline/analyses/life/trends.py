"""Each group's failures as a process on its assets: the mean cumulative function, Laplace's test and the power law."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy import special

from pipeline.analyses.framework import MOST_SCANS, Analysis, Context, Results
from pipeline.analyses.life.curve_frames import Detail
from pipeline.analyses.life.fit_tables import FITS
from pipeline.analyses.life.trend_tables import MEAN_CUMULATIVE, TRENDS
from pipeline.analyses.wording import joined
from pipeline.life.comparison import SIGNIFICANCE, SPARSE_FAILURES
from pipeline.life.laws.base import Array
from pipeline.life.ragged import Flags
from pipeline.life.recurrence import Histories, before_fatal_failures, laplace, mean_cumulative, power_law
from pipeline.life.regions import Z

_ROWS_IN_BATCH = 200_000
_CONTRADICTION = 0.01
_OFTEN_DOWN = 0.05
_LEVELS = ("type_group_id", "subsystem_group_id", "component_group_id")


@dataclass(frozen=True)
class _Fleets:
    """Whole asset types. A failure's `place` is its asset's row in `assets`."""

    assets: pl.DataFrame
    failures: pl.DataFrame


@dataclass(frozen=True)
class _AssetType:
    """What the groups of one asset type share."""

    time_axis: str
    is_retired: Flags
    share_down: float

    @classmethod
    def of(cls, assets: pl.DataFrame) -> "_AssetType":
        time = ((pl.col("closes") - pl.col("opens")) * pl.col("quantity")).sum()
        share_down = assets.select(pl.sum("hours_down") / time).item()
        return cls(assets["time_axis"][0], assets["is_retired"].to_numpy(), share_down)


def run(context: Context) -> Results:
    flags = context.query("life/contradictions")
    analyse = partial(_analyse, most_steps=Detail.of(context.project.life, len(context.groups)).steps)
    for trends, curves in context.map(analyse, _batches(context)):
        yield TRENDS, _judged(trends.join(flags, on="group_id", how="left", maintain_order="left"))
        yield MEAN_CUMULATIVE, curves


def _batches(context: Context) -> Iterator[_Fleets]:
    assets = context.query("life/windows")
    sizes = assets.group_by("type_group_id", maintain_order=True).agg(rows=(pl.col("failures") + 20).sum())
    size = max(_ROWS_IN_BATCH, sizes["rows"].sum() // MOST_SCANS)
    for _, types in sizes.group_by(pl.col("rows").cum_sum() // size, maintain_order=True):
        first, last = types["type_group_id"][0], types["type_group_id"][-1]
        some = assets.filter(pl.col("type_group_id").is_between(first, last)).with_row_index("place")
        failures = context.query("life/recurrences", first=first, last=last, watched=some.select("asset_id", "place"))
        if len(failures):
            yield _Fleets(some.drop("asset_id"), failures)


def _histories(fleets: _Fleets) -> Iterator[tuple[int, _AssetType, Histories]]:
    place = fleets.failures["place"].to_numpy()
    opens, closes, quantity = (fleets.assets[name].to_numpy() for name in ("opens", "closes", "quantity"))
    ages = np.clip(opens[place] + fleets.failures["clock"].to_numpy(), opens[place], closes[place])
    failures = fleets.failures.with_columns(age=ages).partition_by("type_group_id", as_dict=True)
    for key, assets in fleets.assets.group_by("type_group_id", maintain_order=True):
        if key not in failures:
            continue
        rows, own = failures[key].sort("age", "place"), slice(assets["place"][0], assets["place"][-1] + 1)
        age, asset = rows["age"].to_numpy(), rows["place"].to_numpy().astype(np.intp) - own.start
        fleet = _AssetType.of(assets)
        for level in _LEVELS:
            ids = rows[level].fill_null(-1).to_numpy()
            for group_id in np.unique(ids[ids >= 0]):
                mine = np.flatnonzero(ids == group_id)
                histories = Histories(opens[own], closes[own], quantity[own], age[mine], asset[mine])
                yield group_id, fleet, histories


def _analyse(fleets: _Fleets, most_steps: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    ids, owners, groups = zip(*_histories(fleets), strict=True)
    cut = [before_fatal_failures(group, fleet.is_retired) for group, fleet in zip(groups, owners, strict=True)]
    beta, std_error, eta = power_law(list(groups))
    trends = {
        "group_id": np.array(ids),
        "time_axis": [fleet.time_axis for fleet in owners],
        "is_often_down": [fleet.share_down > _OFTEN_DOWN for fleet in owners],
        "has_fatal_failures": [group is not None for group in cut],
        "n_assets": [len(group.opens) for group in groups],
        "failures": [len(group.age) for group in groups],
        "laplace_z": [laplace(shorter or group) for shorter, group in zip(cut, groups, strict=True)],
        "beta": beta,
        "beta_lower": beta * np.exp(-Z * std_error / beta),
        "beta_upper": beta * np.exp(Z * std_error / beta),
        "eta": eta,
    }
    steps = [_steps(group, most_steps) for group in groups]
    age, at_risk, mean, variance = np.hstack(steps)
    stretch = np.exp(Z * np.sqrt(variance) / mean)
    owner = np.repeat(np.arange(len(ids)), [part.shape[1] for part in steps])
    curves = {
        "group_id": np.array(ids)[owner],
        "age": age,
        "at_risk": at_risk,
        "mean_failures": mean,
        "mean_failures_lower": mean / stretch,
        "mean_failures_upper": mean * stretch,
        "power_law_failures": np.concatenate([_expected(*at) for at in zip(groups, steps, beta, eta, strict=True)]),
    }
    return pl.DataFrame(trends).fill_nan(None), pl.DataFrame(curves)


def _steps(histories: Histories, most: int) -> Array:
    last_of_ties = np.flatnonzero(histories.age != np.append(histories.age[1:], np.inf))
    if len(last_of_ties) > most:
        last_of_ties = last_of_ties[np.arange(most) * (len(last_of_ties) - 1) // (most - 1)]
    ages = histories.age[last_of_ties]
    return np.array([ages, histories.at_risk[last_of_ties], *mean_cumulative(histories, ages)])


@np.errstate(all="ignore")
def _expected(histories: Histories, steps: Array, beta: float, eta: float) -> Array:
    return (steps[0] / eta) ** beta - (histories.opens.min() / eta) ** beta


def _judged(trends: pl.DataFrame) -> pl.DataFrame:
    z, is_few = pl.col("laplace_z"), pl.col("failures") < SPARSE_FAILURES
    untested = pl.when(is_few | z.is_null()).then(pl.lit("too_little_data"))
    trend = untested.when(pl.col("laplace_p") >= SIGNIFICANCE).then(pl.lit("steady"))
    trends = trends.with_columns(laplace_p=pl.Series(2 * special.ndtr(-np.abs(trends["laplace_z"].to_numpy()))))
    denies_constant = pl.col("is_constant") & ~is_few & (pl.col("laplace_p") < _CONTRADICTION)
    trends = trends.with_columns(contradicts_fit=pl.col("is_contradicted") | denies_constant.fill_null(False))
    judged = trends.with_columns(
        trend=trend.when(z > 0).then(pl.lit("worsening")).otherwise(pl.lit("improving")),
        reason=joined(
            pl.when(is_few).then(pl.lit("Under five failures: too few to judge a trend.")),
            pl.when(pl.col("beta").is_null()).then(pl.lit("The power law's likelihood has no maximum.")),
            pl.when(pl.col("contradicts_fit").is_null()).then(pl.lit("Too few lives to test whether repairs renew.")),
            pl.when(pl.col("time_axis") == "observed").then(
                pl.lit("Some assets' ages are unknown, so the power law starts with the log.")
            ),
            pl.when("has_fatal_failures").then(
                pl.lit("Assets are retired when they fail, so Laplace's test leaves out their last failures.")
            ),
            pl.when("is_often_down").then(
                pl.lit("Long outages count as time at risk here, so a change in their length can pass for a trend.")
            ),
        ),
    )
    return judged.drop("is_contradicted", "is_constant", "has_fatal_failures", "is_often_down")


ANALYSIS = Analysis(run, tables=(TRENDS, MEAN_CUMULATIVE), needs=(FITS.name,))
