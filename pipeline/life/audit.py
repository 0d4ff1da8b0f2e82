"""Refits a distribution with scipy or lifelines. Neither our likelihoods nor our solver take part."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from pipeline.life.laws import law_named
from pipeline.life.laws.base import Array
from pipeline.life.lifelines_fits import lifelines_fit

AUDITED_LAWS = ("exponential", "weibull", "normal", "truncated_normal", "lognormal", "gamma", "rayleigh", "cosine")

_LIKELIHOOD_TOLERANCE = 1e-6
_GAP_TOLERANCE = 0.02
_MOST_EVALUATIONS = 400
# Stands for the standard error of a parameter that has none, as a share of its value.
_NOMINAL_ERROR = 0.1

Parameters = Mapping[str, float]


@dataclass(frozen=True)
class AuditResult:
    """`verdict` is agrees, disagrees, or inconclusive where the library stops at a lower likelihood."""

    verdict: str
    estimates: Parameters
    log_likelihood: float
    largest_gap: float


@np.errstate(all="ignore")
def audit_fit(
    library: str,
    lives: pl.DataFrame,
    law: str,
    estimates: Parameters,
    std_errors: Mapping[str, float | None],
    log_likelihood: float,
) -> AuditResult:
    """`lives` has age, failed, entry_age, age_upper and count. The gap between parameters is in standard errors."""
    likelihood = _log_likelihood(lives, law)
    refit = lifelines_fit(lives, law) if library == "lifelines" else _scipy_fit(lives, law, likelihood)
    if refit is None:
        return AuditResult("inconclusive", {}, np.nan, np.nan)
    theirs, their_value = refit
    gap = max(abs(theirs[name] - x) / (std_errors[name] or _NOMINAL_ERROR * abs(x)) for name, x in estimates.items())
    allowed = _LIKELIHOOD_TOLERANCE * abs(log_likelihood) + _GAP_TOLERANCE**2
    if gap <= _GAP_TOLERANCE and abs(their_value - log_likelihood) <= allowed:
        return AuditResult("agrees", theirs, their_value, gap)
    at_ours = likelihood(estimates)
    # scipy's tails underflow sooner than ours.
    is_unjudged = not np.isfinite(at_ours) or (their_value < at_ours and abs(at_ours - log_likelihood) <= allowed)
    return AuditResult("inconclusive" if is_unjudged else "disagrees", theirs, their_value, gap)


def _scipy_fit(
    lives: pl.DataFrame, law: str, likelihood: Callable[[Parameters], float]
) -> tuple[Parameters, float] | None:
    """scipy's own `fit` takes neither left truncation nor counts, so its optimiser is called on its distributions."""
    from scipy import optimize

    ends = lives.select(pl.coalesce((pl.col("age") + pl.col("age_upper")) / 2, "age")).to_series().to_numpy()
    mean = lives["count"].to_numpy() @ ends / lives.filter("failed")["count"].sum()
    # The cosine distribution ends at π / 2 mean lives, and must start out wider than the data.
    unit = max(mean, ends.max()) if law == "cosine" else mean
    family = law_named(law)

    def parameters_at(point: Array) -> Parameters:
        values = dict(zip(family.parameter_names, np.exp(point), strict=True))
        if law == "truncated_normal":  # where sigma is large, the likelihood is nearly quadratic in mu / sigma²
            values["mu"] = (1 + point[0]) * (1 + values["sigma"] ** 2) / 2
        elif family.signed_parameters:
            values["mu"] = point[0] + (law == "normal")
        return {name: float(value) for name, value in family(**values).rescaled(unit).parameters.items()}

    def loss(point: Array) -> float:
        value = likelihood(parameters_at(point))
        return -value if np.isfinite(value) else np.inf

    n = len(family.parameter_names)
    simplex = np.vstack([np.zeros(n), -0.5 * np.eye(n)])
    options = {"initial_simplex": simplex, "xatol": 1e-2, "fatol": 1e-6, "maxfev": _MOST_EVALUATIONS}
    found = optimize.minimize(loss, simplex[0], method="Nelder-Mead", options=options)
    return (parameters_at(found.x), -float(found.fun)) if np.isfinite(found.fun) else None


def _log_likelihood(lives: pl.DataFrame, law: str) -> Callable[[Parameters], float]:
    age, failed, entry, count = (lives[name].to_numpy() for name in ("age", "failed", "entry_age", "count"))
    upper = lives["age_upper"].cast(pl.Float64).to_numpy()
    within = failed & (upper > age)
    exact, late = failed & ~within, (entry > 0) | (law == "truncated_normal")
    # An interval from age zero is left censoring, which takes in a normal distribution's mass below zero.
    starts = np.where((age == 0) & ~late, -np.inf, np.maximum(age, entry))
    ages = np.concatenate([starts[~exact], entry[late], upper[within]])
    weights, places = np.concatenate([count[~exact], -count[late]]), within[~exact].nonzero()[0]

    def at(parameters: Parameters) -> float:
        distribution, keys = _distributions()[law](**parameters)
        log_survival = distribution.logsf(ages, **keys) if len(ages) else ages
        ending = np.log(-np.expm1(log_survival[len(weights) :] - log_survival[places]))
        density = count[exact] @ distribution.logpdf(age[exact], **keys)
        return float(density + weights @ log_survival[: len(weights)] + count[within] @ ending)

    return at


@cache
def _distributions() -> dict[str, Callable[..., tuple[Any, dict[str, float]]]]:
    """By our name and parameters, scipy's distribution and its arguments. Freezing one would take a millisecond."""
    from scipy import stats

    class Cosine(stats.rv_continuous):
        def _pdf(self, x: Array) -> Array:
            return np.sin(x)

        def _cdf(self, x: Array) -> Array:
            return 1 - np.cos(x)

    def normal(mu: float, sigma: float) -> tuple[Any, dict[str, float]]:
        return stats.norm, {"loc": mu, "scale": sigma}

    cosine = Cosine(a=0, b=np.pi / 2)
    return {
        "exponential": lambda rate: (stats.expon, {"scale": np.reciprocal(rate)}),
        "weibull": lambda shape, scale: (stats.weibull_min, {"c": shape, "scale": scale}),
        "normal": normal,
        "truncated_normal": normal,  # with every life left-truncated, at zero or later
        "lognormal": lambda mu, sigma: (stats.lognorm, {"s": sigma, "scale": np.exp(mu)}),
        "gamma": lambda shape, rate: (stats.gamma, {"a": shape, "scale": np.reciprocal(rate)}),
        "rayleigh": lambda sigma: (stats.rayleigh, {"scale": sigma}),
        "cosine": lambda mean: (cosine, {"scale": mean}),
    }
