"""The tables that say which part of a system to improve, duplicate or restore first."""

from pipeline.analyses.systems.system_tables import (
    FAILURE_RATE,
    MEAN_LIFE,
    PROBABILITIES,
    RELIABILITY,
    SYSTEM,
    UNRELIABILITY,
)
from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

_PLAN = (
    integer("n_duplicated", "How many units get one active duplicate each."),
    text("blocks", "Those units, separated by commas."),
    RELIABILITY,
    UNRELIABILITY,
    number("gain", "The quantitative gain: reliability with the duplicates less reliability without them."),
    number("cost", "What the duplicates cost; NULL where one of the blocks has no stated cost."),
    flag("is_optimal", "Whether the plan is proven the best. If not, it is the best that a bounded search found."),
    *fields("reason"),
)

IMPORTANCE = Table(
    "mart.importance",
    "A unit of a system, and how much it matters at the mission time. R is the system's reliability, p the unit's.",
    grain=("system", "block"),
    columns=(
        SYSTEM,
        text("block", "The unit: a block's name, name#2 for its second copy, or a whole standby or average."),
        number("block_reliability", "p: the chance that the unit lasts the mission time."),
        number("structural_weight", "The Birnbaum importance with every p at 0.5."),
        number("birnbaum", "Significance: R with the unit working less R with it failed."),
        number("contribution", "p times birnbaum: what R regains when the failed unit is restored."),
        number("relative_contribution", "The unit's share of the system's contributions."),
        number("duplication_gain", "p (1 - p) birnbaum: what one active duplicate of the unit adds to R."),
        number("criticality", "(1 - p) birnbaum / (1 - R): the share of unreliability that a perfect unit removes."),
        number("fussell_vesely", "The chance that a minimal cut set with the unit has failed, if the system has."),
        number("risk_achievement_worth", "Unreliability with the unit failed, over unreliability."),
        number("risk_reduction_worth", "Unreliability over unreliability with the unit perfect."),
        integer("restoration_order", "1 for the unit to restore first: by contribution, then by criticality."),
        number(
            "weakest_link_probability",
            "The share of the fits' draws in which the unit has the highest criticality; NULL without fits.",
        ),
        *fields("reason"),
    ),
    checks=("birnbaum between 0 and 1 + 1e-9", "criticality between 0 and 1", "fussell_vesely between 0 and 1"),
)
SENSITIVITY = Table(
    "mart.sensitivity",
    "A system once the mean life of one block, or of all, is raised.",
    grain=("system", "block", "uplift_percent"),
    columns=(
        SYSTEM,
        text("block", "The block that is raised, in all its copies; or `all blocks`."),
        integer("uplift_percent", "By how much: the time scale, or mu alone for a normal law whose mean rests on it."),
        RELIABILITY,
        MEAN_LIFE,
        number("relative_importance", "The relative gain in the system's mean life."),
        *fields("reason"),
    ),
    checks=PROBABILITIES[:1],
)
DUPLICATION_PLANS = Table(
    "mart.duplication_plans",
    "The best units of a system to duplicate, for a number of duplicates.",
    grain=("system", "n_duplicated"),
    columns=(SYSTEM, *_PLAN),
    checks=PROBABILITIES,
)
BUDGET_PLANS = Table(
    "mart.budget_plans",
    "The best units to duplicate in a system that has a budget.",
    grain=("system",),
    columns=(SYSTEM, number("budget", "The most that the duplicates may cost."), *_PLAN),
    checks=PROBABILITIES,
)
REDUNDANCY_SCHEMES = Table(
    "mart.redundancy_schemes",
    "A system of the project file with a number of spares, arranged by one of the four schemes.",
    grain=("system", "spares", "scheme"),
    columns=(
        SYSTEM,
        integer("spares", "The spares of the whole system, or of each unit."),
        text("scheme", "whole_active, element_active, whole_standby or element_standby; none, with no spares."),
        RELIABILITY,
        UNRELIABILITY,
        FAILURE_RATE,
        MEAN_LIFE,
        number("mean_life_ratio", "mean_life over the mean life with no spares."),
        *fields("reason"),
    ),
    checks=PROBABILITIES,
)
