"""The tables of targets, and of the options among which they were chosen."""

from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

BASIS = text("basis", "What the target rests on: damage_limit, availability_floor, total_cost or history.")
MEASURES = text("measures", "The names of the measures, joined by commas; empty where there are none.")

_RESULT = (
    MEASURES,
    number("availability", "The availability with these measures."),
    number("failures_per_year", "The failures a year with them."),
    number("restore_hours", "The mean time to restore with them."),
    number("dangerous_per_year", "The dangerous failures a year with them."),
    number("capacity_trains_per_day", "The capacity with them."),
    number("recovery_cost", "The yearly cost of restoring with them; the best one, where a measure gives a range."),
    number("added_cost", "What the measures add to today's annual cost."),
    number("annual_cost", "The yearly cost of maintenance, recovery and the measures."),
    number("annual_damage", "The cost of delay a year."),
    number("damage_per_failure", "annual_damage over failures_per_year."),
    number("total_cost", "annual_cost plus annual_damage."),
    text("missed_limit", "The key of the limit that is missed by most, or overloaded; NULL where all are met."),
    number("missed_value", "The value reached, in that limit's terms."),
    number("limit_value", "That limit."),
)

TARGETS = Table(
    "mart.targets",
    "A site's target on one basis; for assets with no site, an asset type's. If none is feasible, the nearest miss.",
    grain=("site", "asset_type", "basis"),
    columns=(
        *fields("site", "division"),
        text("asset_type", "The type of the assets that have no site; NULL for a site."),
        BASIS,
        text("status", "ok, infeasible, too_many_sets, no_dangerous_rate, or a lack as in mart.sections."),
        flag("is_feasible", "Whether the target meets its limits; NULL where too little is known to say."),
        flag("is_proposed", "Whether this is the target that mart.proposed_plan takes."),
        *_RESULT,
        *fields("reason"),
    ),
    checks=(
        "availability between 0 and 1",
        "failures_per_year >= 0",
        "coalesce(is_feasible, false) or reason is not null",
    ),
)
TARGET_OPTIONS = Table(
    "mart.target_options",
    "A set of measures that was weighed for a target: doing nothing, each measure alone, and the leading sets.",
    grain=("site", "basis", "position"),
    columns=(
        *fields("site", "division"),
        BASIS,
        integer("position", "The option's place among those listed, from 1 for the best."),
        text("option_kind", "nothing, single or set."),
        text("outcome", "chosen, dearer, tied, infeasible, or nearest_miss where no option is feasible."),
        flag("is_feasible", "Whether the option meets the limits."),
        number("cost_over_chosen", "How much more than the chosen option it costs, in what the basis minimises."),
        *_RESULT,
        text("reason", "Why the option won or lost."),
    ),
    checks=("availability between 0 and 1", "not is_feasible or cost_over_chosen >= 0"),
)
