"""The tables of the repair policies. Ages, intervals and rates are in the life's unit."""

from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

_POLICY = text("policy", "The policy's name in the project file.")
_INTERVAL = number("interval", "The time or use between exchanges.")
_MTBF = number("mtbf", "Mean time between failures under the policy.")
_MTBF_RATIO = number("mtbf_ratio", "mtbf over the law's mean life; above 1 the exchanges make failures rarer.")
_RESTORED_AGE = number("restored_age", "The virtual age of a repaired unit; 0 is as good as new.")
_RATE = number("mean_failure_rate", "The hazard averaged from one new unit to the next.")
_COST_RATE = number("cost_rate", "The cost of exchanges and failures per unit of age; NULL without costs.")

REPAIR_POLICIES = Table(
    "mart.repair_policies",
    "A policy of exchanging units for repaired ones: what it achieves, and its limits.",
    grain=("policy",),
    columns=(
        _POLICY,
        *GROUP,
        *fields("law"),
        text("law_parameters", "The law's parameters as used, which with an estimated depth differ from mart.fits."),
        number("mean_life", "The law's mean: the MTBF with no policy."),
        _INTERVAL,
        _RESTORED_AGE,
        number("restored_age_lower", "The 95% profile-likelihood lower bound of an estimated restored_age."),
        number("restored_age_upper", "Its upper bound; NULL where the overhauls set none."),
        integer("n_overhauls", "The lives after an overhaul that restored_age was estimated from."),
        integer("repairs", "Exchanges for repaired units before one for a new unit; NULL for without end."),
        _RATE,
        _MTBF,
        _MTBF_RATIO,
        flag("is_worthwhile", "Whether the hazard rises and mtbf_ratio is above 1."),
        text("verdict", "worthwhile, not_worthwhile, repair_too_shallow, no_wear_out or unknown."),
        number("boundary_interval", "The interval at which mtbf_ratio falls to 1, at this restored age."),
        number("boundary_age", "The restored age at which mtbf_ratio falls to 1, at this interval."),
        number("limit_age", "The age at which the hazard rises to 1 / mean_life: from there on no interval helps."),
        number("target_mtbf", "The MTBF wanted."),
        number("interval_for_target_mtbf", "The longest interval that meets target_mtbf, at this restored age."),
        number("age_for_target_mtbf", "The shallowest repair that meets target_mtbf, at this interval."),
        number("target_failure_rate", "The mean failure rate wanted."),
        number("interval_for_target_rate", "The longest interval that meets target_failure_rate, at this age."),
        number("age_for_target_rate", "The shallowest repair that meets target_failure_rate, at this interval."),
        _COST_RATE,
        number("cheapest_interval", "The interval with the least cost_rate, at this restored age."),
        number("cheapest_cost_rate", "The cost_rate at cheapest_interval."),
        number("no_policy_cost_rate", "failure_cost over mean_life: the cost of running new units until they fail."),
        *fields("reason"),
    ),
    checks=("mtbf >= 0", "restored_age >= 0"),
)
POLICY_GRIDS = Table(
    "mart.policy_grids",
    "A policy at another interval and depth of repair, for plotting.",
    grain=("policy", "restored_age", "interval"),
    columns=(
        _POLICY,
        *fields("unit"),
        _RESTORED_AGE,
        _INTERVAL,
        flag("is_policy_age", "Whether this is the policy's own restored age."),
        flag("is_policy_interval", "Whether this is the policy's own interval."),
        _RATE,
        _MTBF,
        _MTBF_RATIO,
        _COST_RATE,
    ),
)
POLICY_CURVES = Table(
    "mart.policy_curves",
    "What renewing the units of a group that wears out would do, at one interval, by the group's best law.",
    grain=("group_id", "failure_chance"),
    columns=(
        *GROUP,
        *fields("law"),
        _INTERVAL,
        number("failure_chance", "The chance that a new unit fails within the interval."),
        _MTBF,
        _MTBF_RATIO,
    ),
    checks=("mtbf > 0",),
)
