"""The normal distribution, which has some of its mass below age zero."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.special_functions import log_normal_density, normal_hazard


@dataclass(frozen=True)
class Normal(Law):
    """P = Φ((mu - t) / sigma), so P(0) < 1: `unreliability(0)` is the mass below zero."""

    mu: Values
    sigma: Values

    name = "normal"
    parameter_names = ("mu", "sigma")
    signed_parameters = ("mu",)
    earliest_age = -np.inf

    def log_survival(self, t: Array) -> Values:
        return special.log_ndtr((self.mu - t) / self.sigma)

    def log_density(self, t: Array) -> Values:
        return log_normal_density((t - self.mu) / self.sigma) - np.log(self.sigma)

    def log_hazard(self, t: Array) -> Values:
        return np.log(normal_hazard((t - self.mu) / self.sigma) / self.sigma)

    def age_at(self, cumulative_hazard: Array) -> Values:
        return self.mu - self.sigma * special.ndtri_exp(-cumulative_hazard)

    def mean(self) -> Values:
        return self.mu + 0 * self.sigma

    def rescaled(self, factor: Values) -> Self:
        return replace(self, mu=self.mu * factor, sigma=self.sigma * factor)

    def uplifted(self, factor: Values) -> Self:
        """Raises mu only. If mu is not positive, rescales the whole distribution instead."""
        return replace(self, mu=self.mu * factor, sigma=self.sigma * np.where(self.mu > 0, 1, factor))
