"""The tables that run along age: curves, Kaplan-Meier steps and life tables."""

from pipeline.analyses.life.fit_tables import IS_BEST, bounded
from pipeline.warehouse.tables import Table, fields, integer, number

NAMED = fields("group_id", "group_label", "unit")

LIFE_CURVES = Table(
    "mart.life_curves",
    "A fitted law at an age, beside the Kaplan-Meier estimate. Large projects get only each group's best law.",
    grain=("group_id", "law", "age"),
    columns=(
        *NAMED,
        *fields("law"),
        IS_BEST,
        number("age", "The age, in `unit`: the same for all laws of a group, up to the oldest observed."),
        *bounded("survival", "P: the share that outlives the age, by the law."),
        number("unreliability", "Q: the share failed by the age, by the law."),
        number("density", "f: failures per `unit` of age, as a share of all units."),
        *bounded("hazard", "λ: failures per `unit` of age, as a share of the survivors."),
        number("observed_survival", "P by Kaplan-Meier, times the law's P at mart.kaplan_meier.from_age."),
    ),
    checks=("survival between 0 and 1", "survival between survival_lower and survival_upper", "hazard >= 0"),
)
KAPLAN_MEIER = Table(
    "mart.kaplan_meier",
    "A step of a group's survival curve, with no law assumed. Long curves keep their tails and thin their middle.",
    grain=("group_id", "age"),
    columns=(
        *NAMED,
        number("age", "An age at failure, in `unit`. Failures in an interval stand at its end (Turnbull's estimate)."),
        number("at_risk", "The units observed just before the age."),
        number("failed", "The failures at the age."),
        *bounded("survival", "P just after the age. Overlapping intervals give no bounds."),
        number("plotting_position", "Q halfway down the step: the point's height on a probability plot."),
        number("from_age", "0, or the first entry age where all lives enter late: P is then that of units so old."),
    ),
    checks=("survival between 0 and 1", "plotting_position between 0 and 1"),
)
LIFE_TABLES = Table(
    "mart.life_tables",
    "A band of age in the actuarial life table of a group that has failures.",
    grain=("group_id", "band"),
    columns=(
        *NAMED,
        integer("band", "The band's number, from 1."),
        number("age_from", "The band's start, not included, in `unit`."),
        number("age_to", "The band's end, included."),
        number("entering", "The units observed at the band's start."),
        number("late_entries", "The units first observed inside the band."),
        number("failed", "The failures in the band; shared out where intervals overlap."),
        number("censored", "The units last seen working inside the band or at its end."),
        number("at_risk", "entering, with half of those that enter or leave inside the band."),
        number("survival", "P at the band's end; NULL, like the columns after it, where no unit was observed in it."),
        number("unreliability", "Q at the band's end."),
        number("density", "f over the band, per `unit`."),
        number("hazard", "λ over the band, per `unit`."),
        number("restricted_mean_life", "The mean life with every life cut at age_to; NULL after a band not observed."),
    ),
    checks=("survival between 0 and 1", "hazard >= 0"),
)
