"""The lognormal distribution: the logarithm of the life is normal."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.special_functions import log_normal_density


@dataclass(frozen=True)
class Lognormal(Law):
    """P = Φ((mu - ln t) / sigma)."""

    mu: Values
    sigma: Values

    name = "lognormal"
    parameter_names = ("mu", "sigma")
    signed_parameters = ("mu",)

    def log_survival(self, t: Array) -> Values:
        return special.log_ndtr((self.mu - np.log(t)) / self.sigma)

    def log_density(self, t: Array) -> Values:
        log_age = np.log(t)
        density = log_normal_density((log_age - self.mu) / self.sigma) - np.log(self.sigma) - log_age
        return np.where(t > 0, density, -np.inf)

    def age_at(self, cumulative_hazard: Array) -> Values:
        return np.exp(self.mu - self.sigma * special.ndtri_exp(-cumulative_hazard))

    def mean(self) -> Values:
        return np.exp(self.mu + self.sigma**2 / 2)

    def rescaled(self, factor: Values) -> Self:
        return replace(self, mu=self.mu + np.log(factor))
