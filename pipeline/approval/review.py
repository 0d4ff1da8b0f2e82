"""What a manager is told on approval: how the plan differs from the proposal, and which targets are unlikely."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from pipeline.approval.matching import OwnFigures, Place
from pipeline.maintenance.counts import probability_above
from pipeline.notices.formatting import format_number
from pipeline.planning.failure_limits import RATE_FOR_NONE, Spread
from pipeline.planning.progress import Outages, compare_downtime
from pipeline.planning.traffic import HOURS_IN_YEAR
from pipeline.report.results import Record

# A target is very unlikely if fewer than this share of years would reach it, on either side.
UNLIKELY = 0.05
_MOST_NAMED = 5


def differences(plan: pl.DataFrame, own: OwnFigures) -> list[str]:
    """The places with figures of their own, and then the sums that follow them. `plan` has the proposal beside it."""
    stated = own.failures_per_year.keys() | own.availability.keys()
    is_changed = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(f"proposed_{name}")) for name in ("failures_per_year", "availability")
    )
    rows = plan.filter(is_changed, pl.col("scope") != "asset_type").to_dicts()
    shown = [row for row in rows if row["scope"] != "share" or _place(row) in stated]
    shown.sort(key=lambda row: ("share", "site", "division", "region", "whole").index(row["scope"]))
    return [f"{row['label']}: {', '.join(_changes(row))}" for row in shown]


def _place(row: Record) -> Place:
    return Place(*(row[name] for name in Place._fields))


def _changes(row: Record) -> Iterator[str]:
    if row["failures_per_year"] != row["proposed_failures_per_year"]:
        yield f"{_count(row['proposed_failures_per_year'])} -> {_count(row['failures_per_year'])} failures a year"
        yield f"limit {_count(row['proposed_failure_limit'])} -> {_count(row['failure_limit'])}"
    if row["availability"] != row["proposed_availability"]:
        yield f"availability {_percent(row['proposed_availability'])} -> {_percent(row['availability'])}"


def _count(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def _percent(value: float | None) -> str:
    return "none" if value is None else format_number(value, ".4%", "en").rstrip("%").rstrip("0").rstrip(".") + "%"


def _chance(probability: float) -> str:
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def _source(row: Record) -> str:
    return "history with the proposal's measures gives" if row["has_measures"] else "history gives"


def unlikely_targets(plan: pl.DataFrame, own: OwnFigures, sections: pl.DataFrame) -> Iterator[str]:
    """Judges the changed figures by today's level, or by the proposal's where it has measures to get there.

    `plan` has the proposal's spread, which is history's.
    """
    has_measures = pl.col("site").is_in(plan.filter(pl.col("measures") != "")["site"].implode()).fill_null(False)
    today = sections.select("site", "status", today="availability", today_restore_hours="restore_hours")
    rows = plan.join(today, on="site", how="left", maintain_order="left").with_columns(has_measures=has_measures)
    is_changed = pl.col("failures_per_year") != pl.col("proposed_failures_per_year")
    for row in rows.filter(is_changed, pl.col("scope").is_in(["site", "share"])).to_dicts():
        if _place(row) in own.failures_per_year:
            yield from _unlikely_count(row)
    for row in rows.filter(pl.col("availability") > pl.col("proposed_availability"), scope="site").to_dicts():
        yield from _unlikely_availability(row)


def _unlikely_count(row: Record) -> Iterator[str]:
    target, proposed, current = (row[f"{kind}failures_per_year"] for kind in ("", "proposed_", "current_"))
    is_cut = target < proposed
    # A laxer target is judged by the higher level, since the measures may not be taken.
    level = (proposed if row["has_measures"] else current) if is_cut else max(current, proposed)
    mean = level or RATE_FOR_NONE
    variance = row["dispersion"] * mean + (row["rate_error"] * mean) ** 2
    if is_cut and (chance := 1 - float(probability_above(math.floor(target), mean, variance))) < UNLIKELY:
        yield (
            f"{row['label']}: {_count(target)} failures a year is very unlikely. The chance of so few is "
            f"{_chance(chance)}, since {_source(row)} {_count(level)}."
        )
    # Any failure at all is unlikely at a quiet site, so a target of one is not lax.
    elif not is_cut and target > 1 and probability_above(math.ceil(target) - 1, mean, variance) < UNLIKELY / 5:
        yield (
            f"{row['label']}: {_count(target)} failures a year is far above the {_count(level)} to be expected, and "
            "so many are very unlikely. Check the figure."
        )


def _unlikely_availability(row: Record) -> Iterator[str]:
    is_as_proposed = row["has_measures"] or row["today"] is None
    level = row["proposed_availability" if is_as_proposed else "today"]
    restore_hours = row["restore_hours" if is_as_proposed else "today_restore_hours"]
    usual, allowed = ((1 / share - 1) * HOURS_IN_YEAR for share in (level, row["availability"]))
    if not (usual and restore_hours):
        return
    if row["status"] == "depot":
        # Its availability is that of one vehicle, and its downtime that of them all.
        hours = row["proposed_failures_per_year"] * restore_hours
        usual, allowed = hours, hours * allowed / usual
    # Restoration times are taken as exponential. A year without an outage meets any target.
    outages = Outages(np.array([restore_hours]), np.ones(1), np.array([np.inf]))
    spread = Spread(np.array([row["dispersion"]]), np.zeros(1), np.ones(1))
    exceeded, _ = compare_downtime(np.array([usual]), np.array([allowed]), outages, spread)
    chance = max(1 - exceeded[0], math.exp(-usual / restore_hours))
    if chance < UNLIKELY:
        yield (
            f"{row['label']}: an availability of {_percent(row['availability'])} is very unlikely. The chance of "
            f"reaching it is {_chance(chance)}, since {_source(row)} {_percent(level)}."
        )


def outdated_proposal(own: OwnFigures) -> Iterator[str]:
    if own.outdated:
        places = list(dict.fromkeys(place for place, _ in own.outdated))
        yield (
            f"The file shows another proposal than the last run's for {_some(places)} ({own.outdated[0][1].cell}). "
            "It is older, or was changed outside the marked columns. Those rows get the last run's proposal."
        )


def dropped_figures(earlier: pl.DataFrame, own: OwnFigures) -> Iterator[str]:
    """`earlier` is the year's last version. Its own figures do not carry over, and the manager may expect them to."""
    places: list[Place] = []
    is_site = (pl.col("scope") == "site") | ((pl.col("scope") == "share") & pl.col("site").is_null())
    for name, stated in (("failures_per_year", own.failures_per_year), ("availability", own.availability)):
        covered = {place.site or place for place in stated}
        changed = earlier.filter(
            is_site, pl.col("adjusted_from").is_not_null(), pl.col(name).ne_missing(pl.col(f"proposed_{name}"))
        )
        places += [place for place in map(_place, changed.to_dicts()) if (place.site or place) not in covered]
    if places:
        version, names = earlier["version"][0], _some(list(dict.fromkeys(places)))
        yield f"Version {version} had figures of its own for {names}. This version has the proposal there."


def changed_rule(earlier: pl.DataFrame, plan: pl.DataFrame) -> Iterator[str]:
    if len(earlier) and earlier["counting_rule"][0] != plan["counting_rule"][0]:
        yield f"This version counts other failures than version {earlier['version'][0]}: [plan_counts] has changed."


def _some(places: list[Place]) -> str:
    more = f" and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else ""
    return ", ".join(map(str, places[:_MOST_NAMED])) + more
