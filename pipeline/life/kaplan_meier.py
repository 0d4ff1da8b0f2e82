"""The product-limit estimate of survival, with late entry."""

from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Indices, Ragged
from pipeline.life.regions import Z


@dataclass(frozen=True)
class KaplanMeier:
    """A value for each of the ages in `steps`, whose weights are the failures there. `variance` is that of ln P."""

    steps: Ragged
    at_risk: Array
    survival: Array
    variance: Array

    @np.errstate(all="ignore")
    def bounds(self, rows: Indices) -> tuple[Array, Array]:
        """Greenwood's 95% bounds on the scale of ln H, which keeps them between 0 and 1."""
        survival = self.survival[rows]
        stretch = np.exp(Z * np.sqrt(self.variance[rows]) / -np.log(survival))
        return survival**stretch, survival ** (1 / stretch)

    def before(self, rows: Indices) -> Array:
        """Survival just before these steps."""
        return np.where(np.isin(rows, self.steps.starts), 1.0, self.survival[rows - 1])

    def last_rows(self, ages: Ragged) -> Indices:
        """The last step at or before each age, or -1."""
        rank = self.steps.rank(ages, "right")
        return np.where(rank > 0, ages.spread(self.steps.starts) + rank - 1, -1)

    def quantile(self, share: float) -> Array:
        """By group, the first age by which the share has failed; NaN where it never has."""
        ages = np.where(1 - self.survival >= share - 1e-12, self.steps.values, np.nan)
        return self.steps.reduce(np.fmin, ages, np.nan)

    def outline(self, most: int) -> Indices:
        """At most so many steps of each group, spread evenly on a probability plot, so the tails keep every point."""
        n = self.steps.sizes[:, None]
        odds = np.exp(np.log(np.maximum(n, 1)) * np.linspace(-1, 1, most))
        places = np.arange(most)
        chosen = np.floor((n - most + 1) * odds / (1 + odds)).astype(np.intp) + places
        chosen = np.where(n > most, chosen, places)
        return (self.steps.starts[:, None] + chosen)[places < n]


@np.errstate(all="ignore")
def kaplan_meier(lives: Lives) -> KaplanMeier:
    """Takes tallied exact ages. A unit censored at a failure's age is at risk; one that enters then is not."""
    steps = lives.failures
    risk = steps.spread(lives.n_lives - lives.entries.count) - (steps.running_weights - steps.weights)
    risk += lives.entries.weight_below(steps) - lives.survivors.weight_below(steps)
    left = np.where(risk - steps.weights > 1e-7, risk - steps.weights, 0)
    log_survival, variance = steps.running(np.array([np.log(left / risk), steps.weights / (risk * left)]))
    return KaplanMeier(steps, risk, np.exp(log_survival), variance)
