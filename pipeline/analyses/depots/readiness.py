"""A fleet's time split into ready, under repair and planned work; its vehicles ready against those required."""

from typing import Any

import polars as pl

from pipeline.analyses.depots.fleets import find_fleets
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
    states = context.query("depots/states", members=members, types=types).join(fleets, on="fleet_id")
    states = states.sort("fleet_id", "month", "in_service", "n_out")
    rows = _time_split(states, fleets, "fleet_id").join(_reserves(states), on="fleet_id", how="left")
    rows = rows.with_columns(
        vehicles_to_add=(pl.col("required") + pl.col("reserve_needed") - pl.col("n_assets")).clip(0),
        probability=pl.when(pl.col("required").is_not_null()).then("probability"),
        reason=_reason(),
    )
    for table, frame in ((FLEET_READINESS, rows), (FLEET_MONTHS, _time_split(states, fleets, "fleet_id", "month"))):
        yield table, frame.sort(table.grain, nulls_last=True).select(column.name for column in table.columns)


def outage_types(context: Context) -> pl.DataFrame:
    stated_hours = context.project.untimed_outage_hours
    return context.query("depots/types", stated_hours=None if stated_hours == "auto" else stated_hours)


def _time_split(states: pl.DataFrame, fleets: pl.DataFrame, *keys: str) -> pl.DataFrame:
    hours, ready = pl.col("hours"), pl.col("in_service") - pl.col("n_out")
    sums = states.group_by(keys).agg(
        _total(pl.col("hours", "timed_hours", "repair_hours")),
        service_hours=_total(hours * pl.col("in_service")),
        ready_hours=_total(hours * ready),
        out_hours=_total(hours * pl.col("n_out")),
        short_hours=_total(hours * (ready < pl.col("required"))),
        least_ready=ready.min(),
    )
    service, repair, is_timed = pl.col("service_hours"), pl.col("repair_hours"), pl.col("is_timed")
    shows_overlaps = is_timed & ~pl.col("is_coarse")
    return sums.join(fleets, on="fleet_id").with_columns(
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


def _total(values: pl.Expr) -> pl.Expr:
    """Added in the rows' order, so that every run gives the same digits."""
    return values.fill_null(0).cum_sum().last()


def _reserves(states: pl.DataFrame) -> pl.DataFrame:
    asked = states.filter("is_timed", pl.col("required").is_not_null())
    rows = []
    for (fleet_id,), own in asked.partition_by("fleet_id", as_dict=True).items():
        fleet: dict[str, Any] = own.row(0, named=True)
        levels = own.group_by("in_service", "n_out", maintain_order=True).agg(_total(pl.col("hours")))
        in_service, out, hours = levels.to_numpy().T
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
