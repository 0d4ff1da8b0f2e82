"""Tonight's forecast, the same forecast from earlier dates, and the spares and risks that follow from it."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.analyses.maintenance import backtest, spares
from pipeline.analyses.maintenance.fleet import age_batches, failures_before, read_fleet, window_days
from pipeline.analyses.maintenance.forecast_tables import ACCURACY, ASSET_RISKS, BACKTESTS, FORECASTS, SPARES
from pipeline.maintenance import counts, risks
from pipeline.maintenance.ageing import RISK_DAYS, AgeForecast, AssetHazards, ForecastOrigin, age_forecasts
from pipeline.maintenance.fleet import Fleet
from pipeline.maintenance.forecast import Forecast, forecast, forecast_origin, history
from pipeline.maintenance.timeline import earlier_origins

HORIZONS = (RISK_DAYS, 90, 365)
# A log this short leaves few months to test on, so its back-test has weeks as well.
_SHORT_LOG_DAYS = 120
# A group costs about as much to forecast as this many lives.
_LIVES_IN_GROUP = 200
_FEW_FAILURES = 5
_NO_USE = "No use of this asset type is recorded in the window, so it has no rate."


def run(context: Context) -> Results:
    if context.groups.is_empty():
        return
    days, assets = window_days(context), context.query("forecasts/assets")
    if not days or assets.is_empty():
        rows = context.groups.select("group_id", reason=pl.lit("There is no failure log to forecast from."))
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
    by_ages, hazards = _ages(context, assets, fleet, points)
    histories = (history(fleet, point, ages) for point, ages in zip(points, by_ages, strict=True))
    *earlier, tonight = context.map(forecast, histories)

    published = _published(context, points[-1], tonight)
    yield FORECASTS, published
    yield SPARES, spares.stock(context, lead_times, horizons[days], tonight, published)
    yield ASSET_RISKS, _asset_risks(assets, fleet, points[-1], tonight, hazards)
    if earlier:
        tests = backtest.outcomes(context, points[:-1], earlier)
        yield BACKTESTS, tests
        yield ACCURACY, backtest.accuracy(context, tests)


def _ages(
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


def _published(context: Context, point: ForecastOrigin, tonight: Forecast) -> pl.DataFrame:
    days = point.origin
    dates = np.unique([days, *(max(days - horizon, 0) for horizon in HORIZONS)])
    so_far = dict(zip(dates, failures_before(context, dates), strict=True))
    is_silent = context.groups["group_id"].is_in(context.query("forecasts/silences")["group_id"].implode()).to_numpy()
    frames = []
    for row, horizon in enumerate(HORIZONS):
        mean = tonight.mean[row]
        lower, upper = counts.prediction_interval(mean, tonight.variance[row])
        last_period = so_far[days] - so_far[days - horizon] if horizon <= days else np.nan
        reasons = {
            _NO_USE: np.isnan(mean),
            "No unit of this group is in service and in recent use.": point.use == 0,
            "The log has fallen silent. If exports are missing, the forecast is too low.": is_silent,
            "No failure so far; the forecast is only what so much use cannot rule out.": so_far[days] == 0,
            f"Fewer than {_FEW_FAILURES} failures so far.": so_far[days] < _FEW_FAILURES,
            "Its failures began suddenly, so the time before them is left out.": tonight.is_newly_logged,
            "The last period had far more failures. If they go on, this is too low.": last_period > 2 * upper + 1,
            "The horizon is longer than the log.": horizon > days,
        }
        reason = np.select(list(reasons.values()), list(reasons), "")
        frames.append(
            context.groups.select("group_id").with_columns(
                horizon_days=horizon,
                as_of=context.as_of,
                expected=mean,
                lower=lower,
                upper=upper,
                method=np.where(tonight.uses_ages, "ages", "rate"),
                last_period=last_period,
                expected_exposure=point.use * horizon,
                reason=pl.Series(reason).replace("", None),
            )
        )
    return pl.concat(frames)


def _asset_risks(
    assets: pl.DataFrame, fleet: Fleet, point: ForecastOrigin, tonight: Forecast, hazards: AssetHazards
) -> pl.DataFrame:
    chance, proneness = risks.asset_risks(fleet, point, tonight, hazards, assets["failures"].to_numpy())
    return (
        assets.select("asset", "asset_type", "site", "division", "quantity", "failures")
        .with_columns(failure_chance=chance, proneness=proneness)
        .filter(fleet.is_in_service(point.origin))
        .fill_nan(None)
        .with_columns(reason=pl.when(pl.col("failure_chance").is_null()).then(pl.lit(_NO_USE)))
        .sort("failure_chance", "proneness", "asset", descending=[True, True, False], nulls_last=True)
        .with_row_index("risk_rank", offset=1)
    )


ANALYSIS = Analysis(run, tables=(FORECASTS, BACKTESTS, ACCURACY, ASSET_RISKS, SPARES))
