"""The gamma distribution: for an integer shape, the sum of that many exponential lives."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.special_functions import log_peak, log_upper_gamma


@dataclass(frozen=True)
class Gamma(Law):
    """f = rate (rate t) ** (shape - 1) exp(-rate t) / Γ(shape)."""

    shape: Values
    rate: Values

    name = "gamma"
    parameter_names = ("shape", "rate")

    def log_survival(self, t: Array) -> Values:
        return log_upper_gamma(self.shape, self.rate * t)

    def log_density(self, t: Array) -> Values:
        ratio = t / self.mean()
        return (
            log_peak(self.shape) - np.log(self.mean()) + special.xlogy(self.shape - 1, ratio) - self.shape * (ratio - 1)
        )

    def age_at(self, cumulative_hazard: Array) -> Values:
        young = special.gammaincinv(self.shape, -np.expm1(-cumulative_hazard))
        old = special.gammainccinv(self.shape, np.exp(-cumulative_hazard))
        return np.where(cumulative_hazard < 1, young, old) / self.rate

    def mean(self) -> Values:
        return self.shape / self.rate

    def rescaled(self, factor: Values) -> Self:
        return replace(self, rate=self.rate / factor)
