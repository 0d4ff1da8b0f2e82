"""Sections as they are today: the rows of mart.sections and mart.section_curves."""

import numpy as np
import polars as pl

from pipeline.analyses.planning.inputs import Inputs
from pipeline.analyses.wording import figure, reason_from
from pipeline.planning.sections import decide, performance, permitted_failures
from pipeline.planning.traffic import HOURS_IN_YEAR, Routes, States, Values, states, steady_availability, throughput

# What a figure lacks, and the remedy.
LACKS = {
    "depot": "Its assets age by use, so it is taken for a depot. A [[section]] gives it an availability.",
    "no_failure_rate": "No failure log covers the site: load one, or state failures_per_year.",
    "no_restore_time": "No outage has a known length: map restored_at, or state restore_hours.",
    "no_traffic": "Traffic is unknown: load a train log, or state trains_per_hour and pass_minutes.",
    "no_delay_cost": "Damage needs delay_cost_per_train_hour.",
    "no_dangerous_rate": "The limit on dangerous failures needs is_dangerous in the log, or dangerous_per_year.",
}
_CLOSED = "Its assets have all left service. The figures are of its past, and it gets no decision and no measures."

_CURVE_HOURS = np.array([0, *(round(step * 10.0**power, 3) for power in range(-2, 4) for step in (1, 1.5, 2, 3, 5, 7))])
_SETTLED_AFTER = 10
_FEW = 10
_ENOUGH_FAILURES = 20
_DRIFT = 0.25
_FAR_APART = 3

_SHOWN_INPUTS = (
    *("site", "division", "trains_per_hour", "pass_minutes", "failures_per_year", "restore_hours", "blocking_share"),
    *("dangerous_per_year", "required_trains_per_day", "recorded_delay_hours_per_year", "maintenance_cost"),
    *("recovery_cost", "design_availability"),
)


def section_rows(inputs: Inputs) -> pl.DataFrame:
    sections = inputs.sections
    result, steady = performance(sections), _states(inputs, np.inf)
    permitted_rate = permitted_failures(inputs["damage_budget"], result.damage_per_failure, inputs["budget_confidence"])
    with np.errstate(invalid="ignore"):
        by_budget = steady_availability(
            permitted_rate * sections.stopping_share / HOURS_IN_YEAR, sections.restore_hours
        )
    permitted = np.where(np.isnan(inputs["damage_budget"]), sections.min_availability, by_budget)
    waiting = np.where(sections.trains_per_hour == 0, 0, sections.trains_per_hour * result.extra_delay_hours)
    figures = pl.DataFrame(
        {
            **vars(result),
            "failure_rate": sections.failures_per_year / HOURS_IN_YEAR,
            "free_probability": steady.free,
            "occupied_probability": steady.occupied,
            "failed_probability": steady.failed,
            "throughput_trains_per_hour": _throughput(inputs),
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
    reason = pl.when(is_closed).then(pl.lit(_CLOSED)).otherwise(_reason())
    return rows.select(*_SHOWN_INPUTS, *figures.columns, status=_status(), reason=reason)


def curve_rows(inputs: Inputs) -> pl.DataFrame:
    """Each curve runs until it has settled."""
    count, points = len(inputs.sites), len(_CURVE_HOURS)
    state = _states(inputs, _CURVE_HOURS[:, None])
    slowest = np.fmax(inputs["restore_hours"], inputs["pass_minutes"] / 60)
    is_shown = (_CURVE_HOURS[:, None] <= _SETTLED_AFTER * slowest) & ~np.isnan(state.failed)
    rows = inputs.sites.select("site", "division")[np.arange(count).repeat(points)].with_columns(
        hours=np.tile(_CURVE_HOURS, count),
        availability=1 - state.failed.T.ravel(),
        **{f"{name}_probability": values.T.ravel() for name, values in vars(state).items()},
    )
    return rows.filter(is_shown.T.ravel())


def _rates(inputs: Inputs) -> tuple[Values, ...]:
    sections = inputs.sections
    return sections.trains_per_hour, sections.pass_minutes / 60, sections.stopping_rate, sections.restore_hours


def _states(inputs: Inputs, hours: Values) -> States:
    train_rate, pass_hours, failure_rate, restore_hours = _rates(inputs)
    return states(train_rate, pass_hours, failure_rate, restore_hours, hours)


def _throughput(inputs: Inputs) -> Values:
    def hours(way: str) -> Values:
        return (np.nan_to_num(inputs[f"{way}_setup_minutes"]) + inputs[f"{way}_pass_minutes"]) / 60

    blocked, waiting = (np.nan_to_num(inputs[key], nan=1.0) for key in ("routes_blocked_share", "waiting_share"))
    train_rate, pass_hours, failure_rate, restore_hours = _rates(inputs)
    routes = Routes(blocked, waiting, hours("failure"), hours("reroute"))
    return throughput(train_rate, pass_hours, failure_rate, restore_hours, routes)


def lacks() -> dict[str, pl.Expr]:
    """The conditions of `LACKS`, on a site's inputs and its availability."""
    has_rate = pl.col("failures_per_year").is_not_null()
    blocks = pl.col("failures_per_year") * pl.col("blocking_share") > 0
    is_depot = pl.col("is_depot")
    cases = {
        "no_failure_rate": ~has_rate,
        "no_restore_time": has_rate & (pl.col("availability").is_null() | (blocks & pl.col("restore_hours").is_null())),
        "no_traffic": pl.col("trains_per_hour").is_null() | pl.col("pass_minutes").is_null(),
        "no_delay_cost": pl.col("delay_cost_per_train_hour").is_null(),
    }
    return {"depot": is_depot, **{code: holds & ~is_depot for code, holds in cases.items()}}


def _is_overloaded() -> pl.Expr:
    return pl.coalesce("load", pl.col("trains_per_hour") * pl.col("pass_minutes") / 60) >= 1


def _status() -> pl.Expr:
    cases = {"closed": pl.col("is_closed"), "overloaded": _is_overloaded(), **lacks()}
    return pl.coalesce(*(pl.when(holds).then(pl.lit(code)) for code, holds in cases.items()), pl.lit("ok"))


def _reason() -> pl.Expr:
    modelled, recorded = pl.col("modelled_delay_hours_per_year"), pl.col("recorded_delay_hours_per_year")
    lately = pl.col("history_per_year") / pl.col("failures_per_year")
    has_budget, has_no_permitted = pl.col("damage_budget").is_not_null(), pl.col("permitted_availability").is_null()
    return reason_from(
        (
            _is_overloaded(),
            "The section is overloaded: its queue grows without end, so delay and damage have no value, "
            "and it cannot be kept as it is.",
        ),
        *((holds, LACKS[code]) for code, holds in lacks().items()),
        (
            pl.col("capacity_trains_per_day") < pl.col("required_trains_per_day"),
            "Capacity is below required_trains_per_day.",
        ),
        (
            ~lacks()["no_traffic"]
            & pl.col("availability").is_not_null()
            & pl.col("throughput_trains_per_hour").is_null(),
            "Throughput needs failure_pass_minutes or reroute_pass_minutes.",
        ),
        *(
            (pl.col(f"source_{key}") == "assumed", f"No {key} is stated, so the costs leave it out.")
            for key in ("maintenance_cost", "recovery_cost")
        ),
        (has_no_permitted & ~has_budget & ~pl.col("is_depot"), "A decision needs damage_budget or min_availability."),
        (has_no_permitted & has_budget, "A decision by damage_budget needs the damage per failure."),
        (
            pl.col("design_system").is_not_null() & pl.col("design_availability").is_null(),
            "The design_system has no availability: see mart.systems.",
        ),
        (
            lacks()["no_traffic"] & (pl.col("devices") > 1) & pl.col("availability").is_not_null(),
            "Availability takes the site as one unit, which any of its assets stops.",
        ),
        (
            (pl.col("source_failures_per_year") == "failure_log") & (pl.col("n_failures_per_year") < _FEW),
            pl.format("The rate rests on few failures ({}).", pl.col("n_failures_per_year").cast(pl.Int64)),
        ),
        (
            (pl.col("source_failures_per_year") == "failure_log") & (pl.col("history_years") < 0.99),
            "The log covers less than a year of the site.",
        ),
        (
            (pl.col("source_restore_hours") == "failure_log") & (pl.col("untimed_stops") > 0),
            pl.format(
                "Outages that are open or of unknown length ({}) are taken at the others' mean.", "untimed_stops"
            ),
        ),
        (
            (pl.col("source_restore_hours") == "failure_log") & (pl.col("n_restore_hours") < _FEW),
            pl.format("The time to restore rests on few outages ({}).", pl.col("n_restore_hours").cast(pl.Int64)),
        ),
        (
            (pl.col("source_failures_per_year") == "failure_log")
            & (pl.col("n_failures_per_year") >= _ENOUGH_FAILURES)
            & ((lately - 1).abs() > _DRIFT),
            pl.format(
                "Recent years on today's exposure give {} failures a year; state failures_per_year to plan on that.",
                figure(pl.col("history_per_year"), 3),
            ),
        ),
        (
            (pl.col("source_trains_per_hour") == "train_log") & (pl.col("logged_hours") < 23),
            "The train log covers less than a day, and its rate is taken for all hours.",
        ),
        (
            modelled.is_finite() & (recorded > 0) & ((modelled / recorded).log().abs() > np.log(_FAR_APART)),
            pl.format("Modelled delay is {} times the recorded delay.", figure(modelled / recorded, 2)),
        ),
    )
