"""The renewal function for units of known age that are replaced at failure or preventively.

The first axis of every array is the group. Lives are Weibull: H = (age / scale) ^ shape.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array

_FIRST_STEPS = 10
_DAYS_IN_STEP = 4
# Planned renewals come at one age, and finer steps are needed to place it.
_FINER_FOR_PLANS = 4


@dataclass(frozen=True)
class Cohorts:
    """Units of similar age, by group and cohort. `planned_hazard` is the cumulative hazard of preventive renewal."""

    units: Array
    age: Array
    use_per_day: Array
    planned_hazard: Callable[[Array], Array] | None = None


def _renewal_probabilities(ages: Array, shape: Array, scale: Array, cohorts: Cohorts) -> tuple[Array, Array]:
    """The probabilities of a failure, and of any renewal, between successive ages (last axis), given the first age."""
    hazard = (ages / scale[:, None, None]) ** shape[:, None, None]
    survival = np.exp(hazard[..., :1] - hazard)
    failing = -np.diff(survival)
    if cohorts.planned_hazard is None:
        return failing, failing
    planned = cohorts.planned_hazard(ages)
    kept = np.exp(planned[..., :1] - planned)
    return failing * (kept[..., 1:] + kept[..., :-1]) / 2, -np.diff(survival * kept)


def _solve_renewal_equation(source: Array, ending: Array) -> Array:
    """x(t) = source(t) + ∫ x(t - s) d ending(s) by the trapezium rule. Steps are rows; x(0) = 0 is the first."""
    weights = (ending[:-1] + ending[1:]) / 2
    solution = np.zeros((len(source) + 1, source.shape[1]))
    for step in range(1, len(solution)):
        earlier = np.einsum("ij,ij->j", weights[: step - 1], solution[step - 1 : 0 : -1])
        solution[step] = (source[step - 1] + earlier) / (1 - ending[0] / 2)
    return solution


def _interpolate(table: Array, position: Array) -> Array:
    """Interpolates each group's column of the table at fractional rows."""
    row = np.minimum(position.astype(np.intp), len(table) - 2)
    cell = row + len(table) * np.arange(table.shape[1])[:, None, None]
    values = table.T.ravel()
    return values[cell] + (position - row) * np.diff(values, append=0)[cell]


def project(
    cohorts: Cohorts, shape: Array, scale: Array, days: float, with_variance: bool = True
) -> tuple[Array, Array]:
    """The mean and variance of each group's failures in the coming days. Without `with_variance`, the mean twice."""
    use = cohorts.use_per_day * days
    finer = 1 if cohorts.planned_hazard is None else _FINER_FOR_PLANS
    steps = int(max(8, days / _DAYS_IN_STEP) * finer**0.5)
    step = use.max(axis=1) / steps
    failing, ending = (
        np.ascontiguousarray(chance[:, 0].T)
        for chance in _renewal_probabilities(step[:, None, None] * np.arange(steps + 1), shape, scale, cohorts)
    )
    from_new = _solve_renewal_equation(failing.cumsum(axis=0), ending)

    # The grid for a unit's first renewal, as fractions of the horizon. It starts fine, since an old unit fails early.
    shares = np.linspace(0, 1, _FIRST_STEPS * finer + 1) ** 1.5
    first_failing, first_ending = _renewal_probabilities(
        cohorts.age[..., None] + use[..., None] * shares, shape, scale, cohorts
    )
    left = (use / step[:, None])[..., None] * (1 - (shares[1:] + shares[:-1]) / 2)
    later = _interpolate(from_new, left)
    means = np.sum(first_failing + first_ending * later, axis=-1)
    mean = np.sum(cohorts.units * means, axis=1)
    if not with_variance:
        return mean, mean

    # Pairs of failures, E[N (N - 1)], obey the same equation: a failure pairs with each that follows it.
    midway = (from_new[1:] + from_new[:-1]) / 2
    followers = np.array([np.einsum("ij,ij->j", failing[: at + 1], midway[at::-1]) for at in range(steps)])
    pairs = np.sum(
        2 * first_failing * later + first_ending * _interpolate(_solve_renewal_equation(2 * followers, ending), left),
        axis=-1,
    )
    return mean, np.sum(cohorts.units * np.maximum(pairs + means - means**2, 0), axis=1)
