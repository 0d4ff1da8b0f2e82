"""The tables of fitted laws, for lives and for restoration times."""

from pipeline.warehouse.tables import GROUP, Column, Table, fields, flag, integer, number, text


def bounded(name: str, description: str) -> tuple[Column, ...]:
    return (
        number(name, description),
        number(f"{name}_lower", f"The 95% lower bound on {name}; NULL where the data set none."),
        number(f"{name}_upper", f"The 95% upper bound on {name}; NULL where the data set none."),
    )


def _estimated(name: str, description: str) -> tuple[Column, ...]:
    return (*bounded(name, description), number(f"{name}_std_error", f"The standard error of {name}."))


_STATUS = text("status", "ok, no_failures, no_maximum or failed. Only ok carries figures.")
IS_BEST = flag("is_best", "Whether this is the group's best law: least AICc, or the exponential where sparse.")
_JUDGEMENT = (
    number("log_likelihood", "The maximum, with all constants, on the original scale."),
    number("aicc", "Akaike's criterion, corrected for the number of observations; NULL where they are too few."),
    number("delta_aicc", "aicc less the group's least. Laws within 2 describe the data about equally well."),
    IS_BEST,
    flag("is_sparse", "Whether the group has under five events, too few to choose a law."),
    number("gof_statistic", "χ² of the goodness-of-fit test."),
    integer("gof_freedom", "Its degrees of freedom."),
    number("gof_p", "Its p-value: below 0.05 the law is rejected. NULL where no valid test exists."),
    flag("no_law_fits", "Whether the test rejects every law for the group; NULL where none could be tested."),
    text("bounds_method", "wald, or likelihood_ratio below 50 events and for the cosine law."),
)
_PARAMETER = (
    *GROUP,
    *fields("law"),
    text("parameter", "The parameter's name."),
    number("estimate", "The maximum-likelihood estimate."),
    number("std_error", "From the observed information; NULL where a cosine law's maximum is a corner."),
    number("lower", "The 95% lower bound; NULL where the data set none."),
    number("upper", "The 95% upper bound; NULL where the data set none."),
    text("bounds_method", "wald, or likelihood_ratio below 30 events and for the cosine law."),
    IS_BEST,
    *fields("reason"),
)
_FIT_CHECKS = (
    "(status = 'ok') = (log_likelihood is not null)",
    "status = 'ok' or not is_best",
    "gof_p between 0 and 1",
)
_PARAMETER_CHECKS = ("estimate is not null", 'estimate between "lower" and "upper"', "std_error >= 0")

FITS = Table(
    "mart.fits",
    "A life law fitted to a group's rows of core.lifetimes.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        _STATUS,
        integer("n_lives", "The lives fitted, censored ones included."),
        integer("n_failures", "Those that ended in a failure."),
        *_JUDGEMENT,
        *_estimated("mean_life", "The law's mean, in `unit`."),
        *_estimated("b10_life", "The age by which a tenth have failed, in `unit`."),
        number("oldest_age", "The greatest age observed. What the law says of later ages is extrapolation."),
        number("mass_below_zero", "The share of the plain normal law that lies below age zero; 0 for other laws."),
        text("reading", "The group's, from its Weibull shape: early_failures, random, wear_out or too_little_data."),
        number("renewal_z", "Standard normal if repairs renew; above zero where an asset's later lives are shorter."),
        flag("is_contradicted", "Whether renewal_z shows at the 1% level that no one law describes all the lives."),
        *fields("reason"),
    ),
    checks=(*_FIT_CHECKS, "n_failures <= n_lives"),
)
FIT_PARAMETERS = Table(
    "mart.fit_parameters",
    "A parameter of a fit whose status is ok.",
    grain=("group_id", "law", "parameter"),
    columns=_PARAMETER,
    checks=_PARAMETER_CHECKS,
)
FIT_COORDINATES = Table(
    "meta.fit_coordinates",
    "A fit in the solver's own coordinates, from which other analyses draw its uncertainty.",
    grain=("group_id", "law"),
    columns=(
        *fields("group_id", "law"),
        number("level_value", "How far failure has gone at the group's typical age."),
        number("steepness", "The logarithm of how sharply failure sets in; 0 for a law of one parameter."),
        number("anchor_centre", "The typical age, on the law's scale."),
        number("anchor_width", "The second figure that the coordinates are measured from."),
        number("level_variance", "The variance of level_value."),
        number("covariance", "The covariance of level_value and steepness."),
        number("steepness_variance", "The variance of steepness."),
    ),
)
RESTORATION_FITS = Table(
    "mart.restoration_fits",
    "A law fitted to the restoration times of a group that has any. They are in hours, whatever its `unit`.",
    grain=("group_id", "law"),
    columns=(
        *GROUP,
        *fields("law"),
        _STATUS,
        integer("n_outages", "The outages fitted: those of known length above zero, and open ones as censored."),
        integer("n_restored", "Those that have ended."),
        *_JUDGEMENT,
        *_estimated("mean_hours", "The law's mean restoration time."),
        *_estimated("median_hours", "The time within which half are restored, by the law."),
        *_estimated("p90_hours", "The time within which nine in ten are restored, by the law."),
        number("observed_median_hours", "The median by Kaplan-Meier, with no law."),
        number("observed_p90_hours", "The 90th percentile by Kaplan-Meier, with no law."),
        text("reading", "The chance to finish as an outage goes on: falls, steady, rises or too_little_data."),
        *fields("reason"),
    ),
    checks=(*_FIT_CHECKS, "median_hours <= p90_hours"),
)
RESTORATION_PARAMETERS = Table(
    "mart.restoration_parameters",
    "A parameter of a law of restoration time, for times in hours.",
    grain=("group_id", "law", "parameter"),
    columns=_PARAMETER,
    checks=_PARAMETER_CHECKS,
)
