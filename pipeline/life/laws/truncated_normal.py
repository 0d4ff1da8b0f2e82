"""The normal distribution truncated at age zero."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.special_functions import log_normal_density, normal_hazard


@dataclass(frozen=True)
class TruncatedNormal(Law):
    """P = Φ((mu - t) / sigma) / Φ(mu / sigma). mu and sigma are the parameters before truncation."""

    mu: Values
    sigma: Values

    name = "truncated_normal"
    parameter_names = ("mu", "sigma")
    signed_parameters = ("mu",)

    def log_survival(self, t: Array) -> Values:
        cut, width = -self.mu / self.sigma, t / self.sigma
        difference = special.log_ndtr(-cut - width) - special.log_ndtr(-cut)
        is_young = width < 1e-4
        if not np.any(is_young):
            return difference
        # The difference cancels at small ages, where Simpson's rule on the hazard is exact to rounding.
        simpson = normal_hazard(cut) + 4 * normal_hazard(cut + width / 2) + normal_hazard(cut + width)
        return np.where(is_young, -width / 6 * simpson, difference)

    def log_density(self, t: Array) -> Values:
        kept = special.log_ndtr(self.mu / self.sigma)
        return log_normal_density((t - self.mu) / self.sigma) - np.log(self.sigma) - kept

    def log_hazard(self, t: Array) -> Values:
        return np.log(normal_hazard((t - self.mu) / self.sigma) / self.sigma)

    def age_at(self, cumulative_hazard: Array) -> Values:
        kept = special.log_ndtr(self.mu / self.sigma)
        return np.maximum(self.mu - self.sigma * special.ndtri_exp(kept - cumulative_hazard), 0.0)

    def mean(self) -> Values:
        return self.mu + self.sigma * normal_hazard(-self.mu / self.sigma)

    def rescaled(self, factor: Values) -> Self:
        return replace(self, mu=self.mu * factor, sigma=self.sigma * factor)

    def uplifted(self, factor: Values) -> Self:
        """Raises mu only. Below sigma / 2, where mu hardly affects the mean, rescales the distribution instead."""
        return replace(self, mu=self.mu * factor, sigma=self.sigma * np.where(2 * self.mu >= self.sigma, 1, factor))
