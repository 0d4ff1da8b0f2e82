"""The tables of conclusions."""

from pipeline.analyses.life.frames import bounded
from pipeline.warehouse.tables import GROUP, Table, fields, flag, integer, number, text

GROUP_RELIABILITY = Table(
    "mart.group_reliability",
    "A group's conclusion about a new part. Its intervals allow for the choice of model; mart.fits is the evidence.",
    grain=("group_id",),
    columns=(
        *GROUP,
        text(
            "model",
            "renewal, frailty, kijima_1, kijima_2, steady_state, new_at_start, constant_rate, mixture or "
            "kaplan_meier; NULL without failures.",
        ),
        text("law", "The distribution of a new part's life: one of mart.fits, or weibull_mixture."),
        text("pattern", "How the hazard changes with age: wear_out, random, early_failures or unknown."),
        text("evidence", "How well the log supports the conclusion: strong, weak or none."),
        integer("n_failures", "The failures that the conclusion rests on."),
        *bounded(
            "b10_life",
            "The age by which a tenth of new parts fail, in `unit`. NULL if it is far beyond oldest_age.",
        ),
        *bounded("mean_life", "A new part's mean life, in `unit`. NULL, likewise, if it is far beyond oldest_age."),
        number("oldest_age", "The greatest age that a part is known to have reached."),
        *bounded("repair_factor", "Kijima's q: 0 if a repair renews, 1 if it removes no age. NULL unless it matters."),
        number("heterogeneity", "The variance of the assets' hazard multipliers, of mean 1. NULL unless it matters."),
        number("repeat_share", "The share of the group's failure records that are follow-up reports."),
        number("observed_mean", "The mean of the lives that the group's own failures ended. It ignores censoring."),
        number("observed_sd", "Their standard deviation."),
        flag("is_contradicted", "Whether the log rejects the model, so that no renewal advice rests on it."),
        text("confirmed_by", "The library that refitted this distribution in this run and agreed: see meta.fit_audit."),
        *fields("reason"),
    ),
    checks=(
        "pattern in ('wear_out', 'random', 'early_failures', 'unknown')",
        "evidence in ('strong', 'weak', 'none')",
        "b10_life between b10_life_lower and b10_life_upper",
        "mean_life between mean_life_lower and mean_life_upper",
        "b10_life_lower >= 0",
        "repair_factor between repair_factor_lower and repair_factor_upper",
    ),
    sums=(),
)
RELIABILITY_PARAMETERS = Table(
    "mart.reliability_parameters",
    "A parameter of the distribution that mart.group_reliability concludes for a new part.",
    grain=("group_id", "parameter"),
    columns=(
        *GROUP,
        *fields("law"),
        text("parameter", "The parameter's name."),
        number("estimate", "Its maximum-likelihood estimate."),
    ),
    checks=("estimate is not null",),
    sums=(),
)
RELIABILITY_COVARIANCES = Table(
    "meta.reliability_covariances",
    "An entry of the covariance matrix of a concluded distribution that is not one of mart.fits.",
    grain=("group_id", "entry"),
    columns=(
        *fields("group_id"),
        integer("entry", "The entry's position, from 0, row by row."),
        number("covariance", "Of the parameters' logarithms; for a mixture's share, of its log odds."),
    ),
    sums=(),
)
