"""The failure forecast, its back-test from earlier origins, and the spares and asset risks that follow from it."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import cast

import numpy as np
import polars as pl

from pipeline.analyses.baseline import exposure_parts, failures_before, window_days
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance import spares
from pipeline.analyses.maintenance.fleet import age_batches, read_fleet
from pipeline.life.laws.base import Array
from pipeline.maintenance import counts, risks
from pipeline.maintenance.ageing import RISK_DAYS, AgeForecast, AssetHazards, ForecastOrigin, age_forecasts
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.forecast import Forecast, forecast, forecast_origin, history
from pipeline.maintenance.timeline import earlier_origins
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr
from pipeline.warehouse.tables import GROUP, Table, day, fields, flag, integer, number, text

HORIZONS = (RISK_DAYS, 90, 365)
# A log this short leaves few months to test on, so its back-test has weeks as well.
_SHORT_LOG_DAYS = 120
# A group costs about as much to forecast as this many lives.
_LIVES_IN_GROUP = 200
_FEW_FAILURES = 5
_YEAR = 365
_MOST_UNLOGGED = 0.05

_HORIZON = integer("horizon_days", "How many days the forecast covers.")
_FORECAST = (
    number("expected", "The mean number of failures."),
    number("lower", "The lower end of the 90% prediction interval."),
    number("upper", "Its upper end; never below expected."),
    text("method", "ages: the units' present ages are used; rate: use and the recent rate alone."),
    integer("last_period", "Failures in as many days just before; NULL where the log is shorter than that."),
    integer("last_year", "Failures in the same period a year before; NULL where the log is shorter than a year."),
)
_IN_ORDER = ("lower <= expected", "expected <= upper", "lower >= 0")

FORECASTS = Table(
    "mart.forecasts",
    "The failures expected in a group in the days after the as-of date.",
    grain=("group_id", "horizon_days"),
    columns=(
        *GROUP,
        _HORIZON,
        *fields("as_of"),
        *_FORECAST,
        number("expected_exposure", "The use assumed over the horizon: the pace of the last 84 days, in `unit`."),
        *fields("reason"),
    ),
    checks=_IN_ORDER,
    sums=("expected, last_period, last_year within level, horizon_days",),
)
BACKTESTS = Table(
    "mart.forecast_backtests",
    "A forecast made from an earlier date with the data known then, beside the actual count.",
    grain=("group_id", "origin", "horizon_days"),
    columns=(
        *GROUP,
        day("origin", "The last day of the data used."),
        _HORIZON,
        *_FORECAST,
        integer("actual", "The failures that followed."),
        flag("is_covered", "Whether actual lies between lower and upper."),
    ),
    checks=_IN_ORDER,
    sums=("expected, last_period, last_year, actual within level, origin, horizon_days",),
)
ACCURACY = Table(
    "mart.forecast_accuracy",
    "The back-test's scores for a level and a horizon, beside those of the naive forecast (same as last period).",
    grain=("level", "horizon_days"),
    columns=(
        text("level", "asset, subsystem or component; `all` pools them."),
        _HORIZON,
        integer("n_origins", "The earlier dates forecast from. Their horizons may overlap."),
        integer("n_forecasts", "The forecasts made."),
        number("coverage", "The share of 90% intervals that covered the actual count."),
        number("expected", "The failures forecast, summed."),
        integer("actual", "The failures that followed, summed."),
        number("mean_absolute_error", "Of the forecasts, in failures."),
        number("last_period_mean_absolute_error", "Of the naive forecast."),
        number("root_mean_squared_error", "Of the forecasts, in failures."),
        number("last_period_root_mean_squared_error", "Of the naive forecast."),
        number("error_ratio", "The first root mean squared error over the second: below 1 the forecast did better."),
        number(
            "last_year_error_ratio", "The same against the same period last year, where the log reaches so far back."
        ),
    ),
    checks=("coverage between 0 and 1",),
    sums=(),
)
ASSET_RISKS = Table(
    "mart.asset_risks",
    "An asset in service, ranked by its probability of failing in the next 30 days.",
    grain=("asset",),
    columns=(
        integer("risk_rank", "1 is the likeliest to fail."),
        *fields("asset", "asset_type", "site", "division"),
        integer("quantity", "How many devices the asset stands for; failure_chance is for any of them."),
        number("failure_chance", "The probability of at least one failure in the next 30 days."),
        number("proneness", "Its frailty: its rate over its type's at the same ages and use, shrunk toward 1."),
        *fields("failures", "reason"),
    ),
    checks=("failure_chance between 0 and 1",),
    sums=("quantity, failures",),
)


def run(context: Context) -> Results:
    if context.groups.is_empty():
        return
    days, assets = window_days(context), context.query("forecasts/assets")
    if not days or assets.is_empty():
        rows = context.groups.select("group_id", reason=message_expr("forecast_no_log"))
        yield FORECASTS, rows.join(pl.DataFrame({"horizon_days": HORIZONS}), how="cross")
        return

    lead_times = spares.lead_times(context)
    horizons = {}
    for origin in earlier_origins(days, int((context.groups["n_lives"] + _LIVES_IN_GROUP).sum())):
        tested = (7, *HORIZONS) if days < _SHORT_LOG_DAYS else HORIZONS
        if possible := [horizon for horizon in tested if horizon <= min(origin, days - origin)]:
            horizons[origin] = possible
    horizons[days] = [*HORIZONS, *sorted(set(lead_times["lead_time_days"]) - set(HORIZONS))]

    fleet = read_fleet(context, assets, horizons)
    points = [forecast_origin(fleet, origin, ahead) for origin, ahead in horizons.items()]
    by_ages, hazards = _age_forecasts(context, assets, fleet, points)
    histories = (history(fleet, point, ages) for point, ages in zip(points, by_ages, strict=True))
    *earlier, current = context.map(forecast, histories)

    so_far = _cumulative_failures(context, points)
    forecast_rows = _forecast_rows(context, points[-1], current, so_far)
    yield FORECASTS, forecast_rows
    yield spares.SPARES, spares.stock(context, lead_times, horizons[days], current, forecast_rows)
    yield ASSET_RISKS, _asset_risks(assets, fleet, points[-1], current, hazards)
    if earlier:
        tests = _backtests(context, points[:-1], earlier, so_far)
        yield BACKTESTS, tests
        yield ACCURACY, _accuracy(context, tests)


def _age_forecasts(
    context: Context, assets: pl.DataFrame, fleet: Fleet, points: Sequence[ForecastOrigin]
) -> tuple[list[AgeForecast], AssetHazards]:
    by_ages = [AgeForecast.none(fleet.n_groups, len(point.failures), len(point.horizons)) for point in points]
    hazards = AssetHazards(*np.zeros((2, len(assets))), *np.zeros((2, fleet.n_groups)))
    counts_for_assets = points[-1].is_finest & ~fleet.is_within(points[-1].is_finest)
    groups, batches = age_batches(context, assets, fleet, points, counts_for_assets)
    for rows, (found, by_asset) in zip(groups, context.map(age_forecasts, batches), strict=True):
        for whole, part in zip(by_ages, found, strict=True):
            for name, values in vars(part).items():
                vars(whole)[name][..., rows] = values
        hazards.past[:] += by_asset.past
        hazards.coming[:] += by_asset.coming
        hazards.past_rate[rows], hazards.coming_rate[rows] = by_asset.past_rate, by_asset.coming_rate
    return by_ages, hazards


def _cumulative_failures(context: Context, points: Sequence[ForecastOrigin]) -> dict[int, Array]:
    """Each group's failures before the days that bound a forecast's period, the one before, and that of last year."""
    days = [
        day
        for point in points
        for horizon in point.horizons
        for day in point.origin + np.array([0, -horizon, horizon, -_YEAR, horizon - _YEAR])
    ]
    dates = np.unique(np.clip(days, 0, points[-1].origin)).astype(int)
    return dict(zip(dates, failures_before(context, dates), strict=True))


def _naive_forecasts(so_far: dict[int, Array], origin: int, horizon: float) -> dict[str, Array]:
    unknown = np.full(len(so_far[origin]), np.nan)
    starts = {"last_period": origin - int(horizon), "last_year": origin - _YEAR}
    return {name: so_far[day + int(horizon)] - so_far[day] if day >= 0 else unknown for name, day in starts.items()}


def _forecast_rows(
    context: Context, point: ForecastOrigin, current: Forecast, so_far: dict[int, Array]
) -> pl.DataFrame:
    days = point.origin
    is_unlogged, is_silent = (
        context.groups["type_group_id"].is_in(context.query(query)["type_group_id"].implode()).to_numpy()
        for query in ("forecasts/unlogged", "baseline/silences")
    )
    frames = []
    for row, horizon in enumerate(HORIZONS):
        mean = current.mean[row]
        lower, upper = counts.prediction_interval(mean, current.variance[row])
        naive = _naive_forecasts(so_far, days, horizon)
        reasons = {
            Message("forecast_no_usage"): np.isnan(mean),
            Message("forecast_not_in_service"): point.use == 0,
            Message("forecast_log_silent"): is_unlogged,
            Message("forecast_no_failures"): so_far[days] == 0,
            Message("forecast_few_failures", n=_FEW_FAILURES): so_far[days] < _FEW_FAILURES,
            Message("forecast_after_silence"): is_silent,
            Message("forecast_sudden_start"): current.is_newly_logged,
            Message("forecast_below_last_period"): naive["last_period"] > 2 * upper + 1,
            Message("forecast_long_horizon"): horizon > days,
        }
        reason = np.select(list(reasons.values()), [message.encode() for message in reasons], "")
        frames.append(
            context.groups.select("group_id").with_columns(
                horizon_days=horizon,
                as_of=context.as_of,
                expected=mean,
                lower=lower,
                upper=upper,
                method=np.where(current.uses_ages, "ages", "rate"),
                **naive,
                expected_exposure=point.use * horizon,
                reason=pl.Series(reason).replace("", None),
            )
        )
    return pl.concat(frames)


def _asset_risks(
    assets: pl.DataFrame, fleet: Fleet, point: ForecastOrigin, current: Forecast, hazards: AssetHazards
) -> pl.DataFrame:
    probability, proneness = risks.asset_risks(fleet, point, current, hazards, assets["failures"].to_numpy())
    return (
        assets.select("asset", "asset_type", "site", "division", "quantity", "failures")
        .with_columns(failure_chance=probability, proneness=proneness)
        .filter(fleet.is_in_service(point.origin))
        .fill_nan(None)
        .with_columns(reason=pl.when(pl.col("failure_chance").is_null()).then(message_expr("forecast_no_usage")))
        .sort("failure_chance", "proneness", "asset", descending=[True, True, False], nulls_last=True)
        .with_row_index("risk_rank", offset=1)
    )


def _backtests(
    context: Context, points: Sequence[ForecastOrigin], forecasts: Sequence[Forecast], so_far: dict[int, Array]
) -> pl.DataFrame:
    """A group is included only after its first failure, since before then it was not known to exist.

    It is left out where the log has gone silent, since what followed is not known.
    """
    dates = np.array(list(so_far))
    whole, logged, _ = exposure_parts(context, dates)
    unlogged = dict(zip(dates, whole - logged, strict=True))
    frames = []
    for point, made in zip(points, forecasts, strict=True):
        before = so_far[point.origin]
        for horizon, mean, variance in zip(point.horizons, made.mean, made.variance, strict=True):
            frame = context.groups.select("group_id").with_columns(
                origin=cast(date, context.observed_from) + timedelta(point.origin - 1),
                horizon_days=horizon,
                expected=mean,
                variance=variance,
                method=np.where(made.uses_ages, "ages", "rate"),
                **_naive_forecasts(so_far, point.origin, horizon),
                actual=so_far[point.origin + int(horizon)] - before,
            )
            missing = unlogged[point.origin + int(horizon)] - unlogged[point.origin]
            frames.append(frame.filter((before > 0) & (mean > 0) & (missing <= _MOST_UNLOGGED * point.use * horizon)))
    tests = pl.concat(frames).fill_nan(None)
    lower, upper = counts.prediction_interval(tests["expected"].to_numpy(), tests.drop_in_place("variance").to_numpy())
    return tests.with_columns(lower=lower, upper=upper).with_columns(
        is_covered=pl.col("actual").is_between("lower", "upper")
    )


def _accuracy(context: Context, tests: pl.DataFrame) -> pl.DataFrame:
    by_level = tests.join(context.groups.select("group_id", "level"), on="group_id", maintain_order="left")
    error, naive_error = pl.col("expected") - pl.col("actual"), pl.col("last_period") - pl.col("actual")
    seasonal_error = pl.col("last_year") - pl.col("actual")
    return (
        pl.concat([by_level, by_level.with_columns(level=pl.lit("all"))])
        .group_by("level", "horizon_days")
        .agg(
            n_origins=pl.n_unique("origin"),
            n_forecasts=pl.len(),
            coverage=pl.mean("is_covered"),
            expected=pl.sum("expected"),
            actual=pl.sum("actual"),
            mean_absolute_error=error.abs().mean(),
            last_period_mean_absolute_error=naive_error.abs().mean(),
            root_mean_squared_error=(error**2).mean().sqrt(),
            last_period_root_mean_squared_error=(naive_error**2).mean().sqrt(),
            last_year_error_ratio=(
                (error**2).filter(seasonal_error.is_not_null()).sum() / (seasonal_error**2).sum()
            ).sqrt(),
        )
        .with_columns(error_ratio=pl.col("root_mean_squared_error") / pl.col("last_period_root_mean_squared_error"))
        .sort("level", "horizon_days")
    )


ANALYSIS = Analysis(run, tables=(FORECASTS, BACKTESTS, ACCURACY, ASSET_RISKS, spares.SPARES))
