"""A fleet's time split into ready, under repair and planned work; its vehicles ready against those required."""

import polars as pl

from pipeline.analyses.depots.fleets import find_fleets
from pipeline.analyses.depots.states import fleet_states, in_hours, outage_types
from pipeline.analyses.framework import Analysis, Context, Results
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.planning.reserve import LARGEST_MULTIPLE, FleetStates, reserve_needed
from pipeline.warehouse.tables import Table, fields, integer, number, text

# A shortage as rare as the stated risk must have had this many chances to show in the log.
_FEWEST_SHORTAGES = 5

_RESERVES = {
    "fleet_id": pl.UInt32,
    "expected_share_short": pl.Float64,
    "reserve_needed": pl.Int64,
    "reserve_if_independent": pl.Int64,
}
_FLEET = (
    *fields("division"),
    text("site", "The vehicles' home depot; NULL for a [[fleet]] over several sites, or for vehicles without one."),
    text("asset_type", "Their type; NULL for a [[fleet]] of several types, which have rows of their own too."),
)
_TIME = (
    number("service_hours", "Vehicle-hours in service: ready_hours + repair_hours + planned_hours."),
    number("ready_hours", "Vehicle-hours neither under repair nor under planned work."),
    number("repair_hours", "Vehicle-hours out of service through failures, overlaps counted once."),
    number("estimated_hours", "The part of repair_hours that stands for outages of unknown length."),
    number("planned_hours", "Vehicle-hours under planned work and not under repair."),
    number("availability", "As in the indicators: 1 − failure downtime of known length / service_hours."),
    number("technical_availability", "ready_hours / service_hours, which counts planned work as well."),
    integer("required", "The vehicles needed in service, by [[fleet]]."),
    number("mean_in_service", "The mean number of vehicles in service, over the time that the fleet had any."),
    number("mean_ready", "The mean number of them that were ready."),
    integer("least_ready", "The fewest that were ready at once."),
    number("share_short", "The share of that time for which fewer than `required` were ready."),
)
_CHECKS = (
    "abs(ready_hours + repair_hours + planned_hours - service_hours) <= 1e-6 * service_hours",
    "technical_availability between 0 and 1",
    "technical_availability <= availability + 1e-9",
    "share_short between 0 and 1",
)

FLEET_READINESS = Table(
    "mart.fleet_readiness",
    "A depot's vehicles of one type over the whole window: their time, their readiness and the reserve needed.",
    grain=("site", "asset_type"),
    columns=(
        *_FLEET,
        integer("n_assets", "Today's fleet: the vehicles in service at the end of the window, by their quantity."),
        *_TIME,
        number("expected_share_short", "share_short for a fleet of today's size, with the window's outages."),
        number("probability", "The share of the time for which the reserve must keep `required` vehicles ready."),
        integer(
            "reserve_needed", "The vehicles needed over `required` for that: a fleet of required + reserve_needed."
        ),
        integer("vehicles_to_add", "The vehicles needed over today's fleet for that; 0 where it is large enough."),
        integer("reserve_if_independent", "reserve_needed if vehicles were out independently of one another."),
        *fields("unknown_outages", "reason"),
    ),
    checks=(*_CHECKS, "reserve_needed >= 0", "expected_share_short between 0 and 1"),
    sums=(
        "n_assets, service_hours, ready_hours, repair_hours where site is not null and asset_type is not null",
        "estimated_hours, planned_hours, unknown_outages where site is not null and asset_type is not null",
        "vehicles_to_add where site is not null and asset_type is not null",
    ),
)
FLEET_MONTHS = Table(
    "mart.fleet_months",
    "A fleet of mart.fleet_readiness in a month.",
    grain=("site", "asset_type", "month"),
    columns=(*_FLEET, *fields("month"), *_TIME),
    checks=_CHECKS,
    sums=(
        "service_hours, ready_hours, repair_hours, estimated_hours where site is not null and asset_type is not null",
        "planned_hours where site is not null and asset_type is not null",
    ),
)


def run(context: Context) -> Results:
    fleets, members = find_fleets(context)
    if fleets.is_empty():
        return
    types = outage_types(context)
    fleets = fleets.join(context.query("depots/fleets", members=members, types=types), on="fleet_id")
    states = fleet_states(context, members, types).join(fleets.select("fleet_id", "required"), on="fleet_id")
    months = _monthly_sums(states)
    whole = months.drop("month").group_by("fleet_id").agg(pl.exclude("least_ready").sum(), pl.min("least_ready"))
    rows = _time_split(whole, fleets).join(_reserves(states, fleets), on="fleet_id", how="left")
    rows = rows.with_columns(
        vehicles_to_add=(pl.col("required") + pl.col("reserve_needed") - pl.col("n_assets")).clip(0),
        probability=pl.when(pl.col("required").is_not_null()).then("probability"),
        reason=_reason(),
    )
    yield FLEET_READINESS, rows.sort("fleet_id").select(column.name for column in FLEET_READINESS.columns)
    by_month = _time_split(months.sort("fleet_id", "month"), fleets)
    yield FLEET_MONTHS, by_month.select(column.name for column in FLEET_MONTHS.columns)


def _monthly_sums(states: pl.DataFrame) -> pl.DataFrame:
    """The times are in whole microseconds, so their sums do not depend on the order of the rows."""
    ready = pl.col("in_service") - pl.col("out")
    vehicles = {
        "hours": pl.lit(1),
        "service_hours": pl.col("in_service"),
        "timed_hours": pl.col("timed"),
        "repair_hours": pl.col("repair"),
        "out_hours": pl.col("out"),
        "short_hours": ready < pl.col("required"),
    }
    times = {name: count.cast(pl.Int128) * pl.col("duration") for name, count in vehicles.items()}
    rows = states.select("fleet_id", "month", least_ready=ready, **times)
    return rows.group_by("fleet_id", "month").agg(pl.sum(*times), pl.min("least_ready"))


def _time_split(sums: pl.DataFrame, fleets: pl.DataFrame) -> pl.DataFrame:
    sums = sums.with_columns(ready_hours=pl.col("service_hours") - pl.col("out_hours"))
    sums, hours = sums.with_columns(in_hours(pl.col(pl.Int128))), pl.col("hours")
    service, repair, is_timed = pl.col("service_hours"), pl.col("repair_hours"), pl.col("is_timed")
    shows_overlaps = is_timed & ~pl.col("is_coarse")
    return sums.join(fleets, on="fleet_id", maintain_order="left").with_columns(
        pl.when(is_timed).then(pl.col("ready_hours", "repair_hours")),
        estimated_hours=pl.when(is_timed).then((repair - pl.col("timed_hours")).round(6)),
        planned_hours=(pl.col("out_hours") - repair).round(6).abs(),
        availability=pl.when("has_downtime").then((1 - pl.col("timed_hours") / service).clip(0)),
        technical_availability=pl.when(is_timed).then(pl.col("ready_hours") / service),
        mean_in_service=service / hours,
        mean_ready=pl.when(is_timed).then(pl.col("ready_hours") / hours),
        least_ready=pl.when(shows_overlaps).then("least_ready"),
        share_short=pl.when(shows_overlaps, pl.col("required").is_not_null()).then(pl.col("short_hours") / hours),
    )


def _reserves(states: pl.DataFrame, fleets: pl.DataFrame) -> pl.DataFrame:
    asked = fleets.filter("is_timed", pl.col("required").is_not_null()).rows_by_key("fleet_id", named=True, unique=True)
    levels = (
        states.filter(pl.col("fleet_id").is_in(list(asked)))
        .group_by("fleet_id", "in_service", "out")
        .agg(in_hours(pl.sum("duration")))
    )
    rows = []
    for (fleet_id,), own in levels.sort("in_service", "out").partition_by("fleet_id", as_dict=True).items():
        fleet = asked[fleet_id]
        in_service, out, hours = own.drop("fleet_id").to_numpy().T
        observed, goal = FleetStates(in_service, out, hours / hours.sum()), (fleet["required"], fleet["probability"])
        shortage = observed.independent_shortage if fleet["is_coarse"] else observed.shortage
        reserves = (reserve_needed(each, *goal) for each in (shortage, observed.independent_shortage))
        rows.append((fleet_id, shortage(fleet["n_assets"], fleet["required"]), *reserves))
    return pl.DataFrame(rows, _RESERVES, orient="row")


def _reason() -> pl.Expr:
    is_timed, unknown, reserve = pl.col("is_timed"), pl.col("unknown_outages"), pl.col("reserve_needed")
    is_asked = is_timed & pl.col("required").is_not_null()
    # The fleet's state is new about once in the length of a stop.
    chances = (1 - pl.col("probability")) * pl.col("hours") * pl.col("stops") / pl.col("out_hours")
    untimed = message_expr("fleet_untimed_outages", n=unknown, hours=pl.col("estimated_hours"))
    return reason_from(
        (~is_timed, Message("fleet_no_repair_times")),
        (is_timed & (unknown > 0), untimed),
        (pl.col("untimed_jobs") > 0, message_expr("fleet_untimed_work", n=pl.col("untimed_jobs"))),
        (is_timed & (pl.col("timed_jobs") + pl.col("untimed_jobs") == 0), Message("fleet_no_planned_work")),
        (pl.col("unregistered") > 0, message_expr("fleet_unregistered", n=pl.col("unregistered"))),
        (pl.col("has_log_gap"), Message("fleet_log_gap")),
        (pl.col("required").is_null(), Message("fleet_not_required")),
        (is_timed & pl.col("is_coarse"), Message("fleet_coarse_dates")),
        (is_asked & reserve.is_null(), Message("fleet_no_reserve", times=LARGEST_MULTIPLE)),
        (~pl.col("is_coarse") & (reserve > pl.col("reserve_if_independent") + 1), Message("fleet_outages_together")),
        (is_asked & (chances.fill_nan(0) < _FEWEST_SHORTAGES), Message("fleet_short_log")),
    )


ANALYSIS = Analysis(run, tables=(FLEET_READINESS, FLEET_MONTHS))
