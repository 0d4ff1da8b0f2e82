"""The tables that say how reliable a system is."""

from pipeline.warehouse.tables import Table, fields, flag, integer, number, text

SYSTEM = text("system", "The system's name; for an automatic system, its asset type's.")
RELIABILITY = number("reliability", "The chance that the system lasts its mission time.")
UNRELIABILITY = number("unreliability", "The chance that it does not, which keeps its digits however small it is.")
FAILURE_RATE = number("failure_rate", "The system's hazard at the mission time, per unit of age.")
MEAN_LIFE = number("mean_life", "The system's mean time to its first failure: the integral of reliability from zero.")
PROBABILITIES = ("reliability between 0 and 1", "unreliability between 0 and 1")

SYSTEMS = Table(
    "mart.systems",
    "A system of the project file, or the automatic series system of an asset type.",
    grain=("system",),
    columns=(
        SYSTEM,
        text("origin", "stated for a system of the project file, automatic for an asset type's own."),
        text("asset_type", "The asset type of an automatic system; NULL for a stated one."),
        text("structure", "The structure, as written."),
        integer("n_units", "The physical units in the structure. A standby, an average or a nested system is one."),
        *fields("unit"),
        number("mission_time", "The age at which reliability and importance are given, in `unit`."),
        flag("mission_time_is_default", "Whether none was stated, so a round age just below the mean life was taken."),
        RELIABILITY,
        number(
            "reliability_lower", "The lower 95% bound on reliability from the fits' uncertainty; NULL without fits."
        ),
        number(
            "reliability_upper", "The upper 95% bound on reliability from the fits' uncertainty; NULL without fits."
        ),
        UNRELIABILITY,
        FAILURE_RATE,
        MEAN_LIFE,
        number("mean_life_lower", "The lower 95% bound on mean_life from the fits' uncertainty; NULL without fits."),
        number("mean_life_upper", "The upper 95% bound on mean_life from the fits' uncertainty; NULL without fits."),
        number("observed_mtbf", "For an automatic system, its asset type's exposure over failures, in `unit`."),
        integer("n_draws", "The seeded draws of the fitted laws behind the bounds; NULL where no block is fitted."),
        number("availability", "The structure applied to the blocks' availabilities; NULL unless each has one."),
        number("base_reliability", "What the structure alone gives: the reliability with every unit at 0.5."),
        number("qualitative_gain", "What the units' own reliability adds: reliability less base_reliability."),
        integer("cut_set_order", "The order up to which mart.cut_sets lists every minimal cut set."),
        *fields("reason"),
    ),
    checks=(
        *PROBABILITIES,
        "availability between 0 and 1",
        "failure_rate >= 0",
        "mean_life >= 0",
        "reason is not null or (reliability + failure_rate + mean_life + availability) is not null",
    ),
)
SYSTEM_BLOCKS = Table(
    "mart.system_blocks",
    "A block of a system, and what stands behind it tonight.",
    grain=("system", "block"),
    columns=(
        SYSTEM,
        text("block", "The block's name."),
        text(
            "kind",
            "stated, fitted, fixed, system or assembly. An automatic system also has observed_rate (failures over "
            "exposure, where there is no fit) and never_failed.",
        ),
        *fields("group_id", "unit", "law"),
        text("parameters", "The law's parameters, to six digits."),
        number("mean_life", "The mean of the block's law, in `unit`."),
        number("availability", "The block's availability: stated, from restore_hours, or observed in its group."),
        number("cost", "The stated cost of one duplicate."),
        *fields("reason"),
    ),
)
SYSTEM_CURVES = Table(
    "mart.system_curves",
    "A system at an age, in round steps until about 1% of systems are left.",
    grain=("system", "age"),
    columns=(
        SYSTEM,
        number("age", "The age, in the system's unit."),
        number("reliability", "The chance that the system reaches this age."),
        number("unreliability", "The chance that it has failed by this age."),
        number("density", "The density of the system's life at this age."),
        number("failure_rate", "The system's hazard at this age."),
        *fields("reason"),
    ),
    checks=PROBABILITIES,
)
CUT_SETS = Table(
    "mart.cut_sets",
    "A minimal cut set: units whose joint failure stops the system, none of them needlessly.",
    grain=("system", "cut_set"),
    columns=(
        SYSTEM,
        integer("cut_set", "The set's place in its system, the likeliest first."),
        integer("n_blocks", "The set's order: how many units it has."),
        text("blocks", "The units, separated by commas."),
        number("probability", "The chance that all of them have failed by the mission time."),
        number("share", "That chance over the system's unreliability. Sets overlap, so shares may add up to over one."),
        *fields("reason"),
    ),
    checks=("probability between 0 and 1",),
)
