"""The tables that come from the forecast."""

from pipeline.warehouse.tables import GROUP, Table, day, fields, flag, integer, number, text

_HORIZON = integer("horizon_days", "How many days the forecast covers.")
_FORECAST = (
    number("expected", "The mean number of failures."),
    number("lower", "The lower end of the 90% prediction interval."),
    number("upper", "Its upper end; never below expected."),
    text("method", "ages: the units' present ages are used; rate: use and the recent rate alone."),
    integer("last_period", "Failures in as many days just before; NULL where the log is shorter than that."),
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
        number("expected_exposure", "The use assumed over the horizon: that of the last 84 days, kept up, in `unit`."),
        *fields("reason"),
    ),
    checks=_IN_ORDER,
)
BACKTESTS = Table(
    "mart.forecast_backtests",
    "A forecast made from an earlier date with what was known then, beside what happened.",
    grain=("group_id", "origin", "horizon_days"),
    columns=(
        *GROUP,
        day("origin", "The last day that the forecast knew."),
        _HORIZON,
        *_FORECAST,
        integer("actual", "The failures that followed."),
        flag("is_covered", "Whether actual lies between lower and upper."),
    ),
    checks=_IN_ORDER,
)
ACCURACY = Table(
    "mart.forecast_accuracy",
    "The back-test's result for a level of groups and a horizon, beside that of same as last period.",
    grain=("level", "horizon_days"),
    columns=(
        text("level", "asset, subsystem or component; `all` pools them."),
        _HORIZON,
        integer("n_origins", "The earlier dates forecast from. Their horizons may overlap."),
        integer("n_forecasts", "The forecasts made."),
        number("coverage", "The share of 90% intervals that held the actual count."),
        number("expected", "The failures forecast, summed."),
        integer("actual", "The failures that followed, summed."),
        number("mean_absolute_error", "Of the forecasts, in failures."),
        number("last_period_mean_absolute_error", "Of same as last period."),
        number("root_mean_squared_error", "Of the forecasts, in failures."),
        number("last_period_root_mean_squared_error", "Of same as last period."),
        number("error_ratio", "The first root mean squared error over the second: below 1 the forecast did better."),
    ),
    checks=("coverage between 0 and 1",),
)
ASSET_RISKS = Table(
    "mart.asset_risks",
    "An asset in service, ranked by its chance of failing in the next 30 days.",
    grain=("asset",),
    columns=(
        integer("risk_rank", "1 is the likeliest to fail."),
        *fields("asset", "asset_type", "site", "division"),
        integer("quantity", "How many devices the asset stands for; the chance is that any of them fails."),
        number("failure_chance", "The chance of at least one failure in the next 30 days."),
        number("proneness", "Its rate over that of its type at like ages and use, shrunk toward 1."),
        *fields("failures", "reason"),
    ),
    checks=("failure_chance between 0 and 1",),
)
SPARES = Table(
    "mart.spares",
    "The stock that covers a component's failures over its lead time. A whole asset has one only if "
    "the project names it.",
    grain=("group_id",),
    columns=(
        *GROUP,
        integer("n_active_devices", "The devices in service."),
        number("lead_time_days", "The days from ordering a spare to having it."),
        number("probability", "The chance wanted that the stock lasts."),
        number("expected_demand", "The failures forecast over the lead time."),
        integer("spares", "The stock needed, allowing for the forecast's error and the variation between periods."),
        integer("poisson_spares", "The stock by the textbook, which takes demand as Poisson with a known mean."),
        *fields("reason"),
    ),
    checks=("spares >= 0",),
)
