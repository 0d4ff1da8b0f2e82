"""What every model gives: the distribution of a new part, with its uncertainty.

A point holds the logarithms of a distribution's parameters, and the log odds of a share, on its last axis.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

from pipeline.life.confidence import Z
from pipeline.life.laws import LAWS, Law
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.models.weibull_mixture import WeibullMixture

FAMILIES = LAWS | {WeibullMixture.name: WeibullMixture}
LOG_SHAPES = np.log([0.05, 50])

_STEP = 1e-4
_DRAW_LIMIT = 3.0


@dataclass(frozen=True)
class ModelFit:
    """By group; NaN where there is no fit. `figures` has b10_life and mean_life with limits, and a model's own."""

    law_name: str
    log_likelihood: Array
    point: Array
    covariance: Array
    figures: dict[str, Array] = field(default_factory=dict)

    @property
    def law(self) -> Law:
        return law_at(self.law_name, self.point)


@np.errstate(all="ignore")
def law_at(law_name: str, point: Array) -> Law:
    family = FAMILIES[law_name]
    pairs = zip(family.parameter_names, np.moveaxis(point, -1, 0), strict=True)
    return family(**{name: expit(values) if name == "share" else np.exp(values) for name, values in pairs})


def draws(law: Law, covariance: Array, rng: np.random.Generator, n: int) -> Law:
    """Samples from the asymptotic distribution of one estimate, given the covariance of its point."""
    point = np.array([logit(value) if name == "share" else np.log(value) for name, value in law.parameters.items()])
    errors = rng.multivariate_normal(np.zeros(len(point)), covariance, n, method="eigh", check_valid="ignore")
    return law_at(law.name, point + np.clip(errors, -_DRAW_LIMIT, _DRAW_LIMIT))


@np.errstate(all="ignore")
def wald_figures(law_name: str, point: Array, covariance: Array, z: Array | float = Z) -> dict[str, Array]:
    """B10, the mean and any shape, each with limits at `z` standard errors on the log scale."""
    quantities: dict[str, Callable[[Law], Array]] = {
        "b10_life": lambda law: law.quantile(0.1),
        "mean_life": lambda law: law.mean(),
    }
    if law_name == "weibull":
        quantities["shape"] = lambda law: law.parameters["shape"]
    steps = _STEP * np.eye(point.shape[-1] + 1, point.shape[-1], -1)
    figures: dict[str, Array] = {}
    for name, quantity in quantities.items():
        values = quantity(law_at(law_name, point[..., None, :] + steps))
        value, slope = values[..., 0], np.log(values[..., 1:] / values[..., :1]) / _STEP
        stretch = np.exp(z * np.sqrt(np.einsum("...i,...ij,...j", slope, covariance, slope)))
        figures |= {name: value, f"{name}_lower": value / stretch, f"{name}_upper": value * stretch}
    return figures


@np.errstate(all="ignore")
def log_likelihood(law: Law, lives: Lives) -> Array:
    """Of independent lives. The distribution's parameters are by group."""
    failures, lowers = lives.failures, lives.lowers
    value = failures.total(failures.weights * law.map_parameters(failures.spread).log_density(failures.values))
    for ages, sign in ((lives.survivors, 1), (lives.entries, -1)):
        if len(ages.values):
            value += sign * ages.total(ages.weights * law.map_parameters(ages.spread).log_survival(ages.values))
    if len(lowers.values):
        reached, ended = (law.map_parameters(lowers.spread).log_survival(x.values) for x in (lowers, lives.uppers))
        value += lowers.total(lowers.weights * (reached + np.log(-np.expm1(ended - reached))))
    return value
