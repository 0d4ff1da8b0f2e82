"""Each section's present availability, delay, cost and decision, with the inputs behind them."""

import numpy as np
import polars as pl

from pipeline.analyses.planning.inputs import COSTS, Inputs
from pipeline.notices import Message
from pipeline.notices.expressions import message_expr, reason_from
from pipeline.planning.sections import decide, performance, permitted_availability
from pipeline.planning.traffic import HOURS_IN_YEAR, Values, states, throughput
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

_CURVE_HOURS = np.array([0, *(round(step * 10.0**power, 3) for power in range(-2, 4) for step in (1, 1.5, 2, 3, 5, 7))])
_SETTLED_AFTER = 10
_FEW = 10
_ENOUGH_FAILURES = 20
_DRIFT = 0.25
_FAR_APART = 3

# The reason for each status that stands for a missing input.
MISSING_INPUTS = {
    "depot": Message("section_depot"),
    "no_failure_rate": Message("section_no_failure_rate"),
    "no_restore_time": Message("section_no_restore_time"),
    "no_traffic": Message("section_no_traffic"),
    "no_delay_cost": Message("section_no_delay_cost"),
    "no_route_time": Message("section_no_route_time"),
}
_SHOWN_INPUTS = (
    *(
        "site",
        "division",
        "region",
        "trains_per_hour",
        "pass_minutes",
        "failures_per_year",
        "restore_hours",
        "blocking_share",
    ),
    *("dangerous_per_year", "required_trains_per_day", "recorded_delay_hours_per_year", "maintenance_cost"),
    *("recovery_cost", "design_availability"),
)

SECTIONS = Table(
    "mart.sections",
    "A site as it is today: its traffic and failures, what they cost, and the decision that follows.",
    grain=("site",),
    columns=(
        *fields("site", "division", "region"),
        text(
            "status",
            "ok, overloaded, closed, depot, no_failure_rate, no_restore_time, no_traffic, no_delay_cost, "
            "no_route_time.",
        ),
        number("trains_per_hour", "The rate of trains."),
        number("pass_minutes", "The mean time that a train occupies the section."),
        number("failures_per_year", "Failures in 8,760 calendar hours."),
        number("failure_rate", "The same, per hour."),
        number("restore_hours", "The mean time to restore."),
        number("blocking_share", "The share of failures that hold up trains."),
        number("dangerous_per_year", "Dangerous failures in 8,760 calendar hours."),
        number("availability", "The actual availability, from the rates of failure and restoration."),
        number("free_probability", "The steady-state probability that the section is working and free."),
        number("occupied_probability", "The steady-state probability that it is working and a train is in it."),
        number("failed_probability", "The steady-state probability that it has failed."),
        number("load", "The share of time that trains and blocking failures need; from 1 the section is overloaded."),
        number("capacity_trains_per_day", "The most trains that can pass in a day, outside the maintenance window."),
        number("required_trains_per_day", "The capacity required."),
        number("throughput_trains_per_hour", "Trains an hour that get through, by this route or another."),
        number("extra_delay_hours", "The delay that failures add to the average train, other routes allowed for."),
        number("extra_trains_waiting", "The trains that failures add to the queue or the other routes, on average."),
        number("modelled_delay_hours_per_year", "Train-hours of delay a year, by the queueing model."),
        number("recorded_delay_hours_per_year", "Train-hours of delay a year, by the failure log."),
        number("annual_damage", "The cost of the modelled delay, a year."),
        number("damage_per_failure", "annual_damage over failures_per_year."),
        number("maintenance_cost", "The yearly cost of maintenance, stated or summed over tasks."),
        number("recovery_cost", "The yearly cost of restoring after failures."),
        number("annual_cost", "maintenance_cost plus recovery_cost."),
        number("total_cost", "annual_cost plus annual_damage."),
        number("permitted_failures_per_year", "The highest rate that the damage budget permits."),
        number("permitted_availability", "The availability at that rate; without a budget, min_availability."),
        number("design_availability", "The availability that the equipment was designed for."),
        text(
            "decision",
            "keep, keep_and_watch, keep_and_economise, keep_and_plan_modernisation, improve_maintenance, modernise, "
            "modernise_and_improve_maintenance; with no design availability, improve_maintenance_or_modernise.",
        ),
        number("decision_probability", "The probability that it is on the stated side of permitted_availability."),
        flag("is_too_close", "Whether that is below decision_confidence, so that the decision is too close to call."),
        *fields("reason"),
    ),
    checks=(
        "availability between 0 and 1",
        "permitted_availability between 0 and 1",
        "abs(free_probability + occupied_probability + failed_probability - 1) < 1e-9",
        "extra_delay_hours >= 0",
        "decision_probability between 0 and 1",
        "status = 'ok' or reason is not null",
    ),
    sums=(
        "failures_per_year, dangerous_per_year, modelled_delay_hours_per_year, recorded_delay_hours_per_year",
        "annual_damage, maintenance_cost, recovery_cost, annual_cost, total_cost",
    ),
)
SECTION_INPUTS = Table(
    "mart.section_inputs",
    "An input of a section's model, and its source.",
    grain=("site", "parameter"),
    columns=(
        *fields("site", "division"),
        text("parameter", "The value's key in [[section]]."),
        number("value", "The value used; NULL where it is unknown."),
        text(
            "source", "section, section_defaults, failure_log, train_log, tasks, system, devices, assumed or unknown."
        ),
        number("logged_value", "What the logs give, whether or not a stated value overrides it."),
        integer("n_observations", "The records behind logged_value."),
    ),
    sums=(),
)
SECTION_CURVES = Table(
    "mart.section_curves",
    "A section's state at a time after it was last seen working and free.",
    grain=("site", "hours"),
    columns=(
        *fields("site", "division"),
        number("hours", "The time since the section was working and free."),
        number("availability", "The probability that it is working."),
        number("free_probability", "The probability that it is working and free; NULL where traffic is unknown."),
        number("occupied_probability", "The probability that it is working and a train is in it."),
        number("failed_probability", "The probability that it has failed."),
    ),
    checks=("availability between 0 and 1",),
    sums=(),
)


def section_rows(inputs: Inputs) -> pl.DataFrame:
    sections = inputs.sections
    result, steady = performance(sections), states(*_rates(inputs), np.inf)
    permitted_rate, permitted = permitted_availability(
        sections, result, inputs["damage_budget"], inputs["budget_confidence"]
    )
    waiting = np.where(sections.trains_per_hour == 0, 0, sections.trains_per_hour * result.extra_delay_hours)
    figures = pl.DataFrame(
        {
            **vars(result),
            "failure_rate": sections.failures_per_year / HOURS_IN_YEAR,
            "free_probability": steady.free,
            "occupied_probability": steady.occupied,
            "failed_probability": steady.failed,
            "throughput_trains_per_hour": throughput(*_rates(inputs), inputs.routes),
            "extra_trains_waiting": waiting,
            "modelled_delay_hours_per_year": waiting * HOURS_IN_YEAR,
            "annual_cost": sections.annual_cost,
            "total_cost": sections.annual_cost + result.annual_damage,
            "permitted_failures_per_year": permitted_rate,
            "permitted_availability": permitted,
            "decision": decide(result.availability, permitted, inputs["design_availability"]),
        }
    ).fill_nan(None)
    decision = pl.col("decision").replace("", None)
    cannot_be_kept = _is_overloaded().fill_null(False) & decision.str.starts_with("keep")
    is_closed = pl.col("is_closed")
    rows = inputs.sites.hstack(figures).with_columns(
        pl.when(~cannot_be_kept, ~is_closed).then(decision),
        pl.when(~is_closed).then(pl.col("permitted_failures_per_year", "permitted_availability")),
    )
    reason = pl.when(is_closed).then(message_expr("section_closed")).otherwise(_reason())
    return rows.select(*_SHOWN_INPUTS, *figures.columns, status=_status(), reason=reason)


def curve_rows(inputs: Inputs) -> pl.DataFrame:
    """Each curve runs until it has reached the steady state."""
    count, points = len(inputs.sites), len(_CURVE_HOURS)
    state = states(*_rates(inputs), _CURVE_HOURS[:, None])
    slowest = np.fmax(inputs["restore_hours"], inputs["pass_minutes"] / 60)
    is_shown = (_CURVE_HOURS[:, None] <= _SETTLED_AFTER * slowest) & ~np.isnan(state.failed)
    rows = inputs.sites.select("site", "division")[np.arange(count).repeat(points)].with_columns(
        hours=np.tile(_CURVE_HOURS, count),
        availability=1 - state.failed.T.ravel(),
        **{f"{name}_probability": values.T.ravel() for name, values in vars(state).items()},
    )
    return rows.filter(is_shown.T.ravel())


def _rates(inputs: Inputs) -> tuple[Values, Values, Values, Values]:
    sections = inputs.sections
    return sections.trains_per_hour, sections.pass_minutes / 60, sections.stopping_rate, sections.restore_hours


def missing_inputs() -> dict[str, pl.Expr]:
    """The condition of each status in `MISSING_INPUTS`, on a site's inputs and its availability."""
    has_rate = pl.col("failures_per_year").is_not_null()
    blocks = pl.col("failures_per_year") * pl.col("blocking_share") > 0
    is_depot = pl.col("is_depot")
    blocked, waiting = (pl.col(key).fill_null(1) for key in ("routes_blocked_share", "waiting_share"))
    cases = {
        "no_failure_rate": ~has_rate,
        "no_restore_time": has_rate & (pl.col("availability").is_null() | (blocks & pl.col("restore_hours").is_null())),
        "no_traffic": pl.col("trains_per_hour").is_null() | pl.col("pass_minutes").is_null(),
        "no_delay_cost": pl.col("delay_cost_per_train_hour").is_null(),
        "no_route_time": (
            ((blocked < 1) & pl.col("reroute_pass_minutes").is_null())
            | ((blocked > 0) & (waiting < 1) & pl.col("failure_pass_minutes").is_null())
        ),
    }
    return {"depot": is_depot, **{code: holds & ~is_depot for code, holds in cases.items()}}


def _is_overloaded() -> pl.Expr:
    return pl.coalesce("load", pl.col("trains_per_hour") * pl.col("pass_minutes") / 60) >= 1


def _status() -> pl.Expr:
    cases = {"closed": pl.col("is_closed"), "overloaded": _is_overloaded(), **missing_inputs()}
    return pl.coalesce(*(pl.when(holds).then(pl.lit(code)) for code, holds in cases.items()), pl.lit("ok"))


def _reason() -> pl.Expr:
    missing, has_availability = missing_inputs(), pl.col("availability").is_not_null()
    has_budget, has_no_limit = pl.col("damage_budget").is_not_null(), pl.col("permitted_availability").is_null()
    has_no_design = pl.col("design_system").is_not_null() & pl.col("design_availability").is_null()
    lacks_a_type = pl.col("type_without_design").is_not_null() & pl.col("design_availability").is_null()
    return reason_from(
        (_is_overloaded(), Message("section_queue_unstable")),
        *((holds, MISSING_INPUTS[status]) for status, holds in missing.items()),
        (pl.col("capacity_trains_per_day") < pl.col("required_trains_per_day"), Message("section_low_capacity")),
        *((pl.col(f"source_{key}") == "assumed", Message("section_cost_not_stated", setting=key)) for key in COSTS),
        (has_no_limit & ~has_budget & ~pl.col("is_depot"), Message("section_no_decision_limit")),
        (has_no_limit & has_budget, Message("section_no_damage_per_failure")),
        (has_no_design, Message("section_no_design_availability")),
        (lacks_a_type, message_expr("section_type_without_design", asset_type=pl.col("type_without_design"))),
        (missing["no_traffic"] & (pl.col("devices") > 1) & has_availability, Message("section_series_system")),
        *_log_caveats(),
    )


def _log_caveats() -> list[tuple[pl.Expr, Message | pl.Expr]]:
    is_rate_logged = pl.col("source_failures_per_year") == "failure_log"
    is_time_logged = pl.col("source_restore_hours") == "failure_log"
    is_traffic_logged = pl.col("source_trains_per_hour") == "train_log"
    failures, outages, untimed = pl.col("n_failures_per_year"), pl.col("n_restore_hours"), pl.col("untimed_stops")
    opened = {"n": pl.col("open_outages"), "hours": pl.col("open_hours").round_sig_figs(3)}
    outlasts_stated = ~is_time_logged & (
        pl.col("open_hours") > _FAR_APART * pl.col("open_outages") * pl.col("restore_hours")
    )
    recent = pl.col("history_per_year")
    has_drifted = (failures >= _ENOUGH_FAILURES) & ((recent / pl.col("failures_per_year") - 1).abs() > _DRIFT)
    modelled, recorded = pl.col("modelled_delay_hours_per_year"), pl.col("recorded_delay_hours_per_year")
    delays_differ = modelled.is_finite() & (recorded > 0) & ((modelled / recorded).log().abs() > np.log(_FAR_APART))
    return [
        (is_rate_logged & (failures < _FEW), message_expr("section_few_failures", n=failures)),
        (is_rate_logged & (pl.col("history_years") < 0.99), Message("section_short_log")),
        (is_time_logged & (pl.col("open_outages") > 0), message_expr("section_open_outages", **opened)),
        (outlasts_stated, message_expr("section_open_outages_left_out", **opened)),
        (is_time_logged & (untimed > 0), message_expr("section_untimed_outages", n=untimed)),
        (is_time_logged & (outages < _FEW), message_expr("section_few_outages", n=outages)),
        (is_rate_logged & has_drifted, message_expr("section_rate_changed", rate=recent.round_sig_figs(3))),
        (is_traffic_logged & (pl.col("logged_hours") < 23), Message("section_short_train_log")),
        (delays_differ, message_expr("section_delay_differs", ratio=(modelled / recorded).round_sig_figs(2))),
    ]
