"""The Weibull distribution: a hazard that is a power of age."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from pipeline.life.laws.base import Array, Law, Values


@dataclass(frozen=True)
class Weibull(Law):
    """P = exp(-(t / scale) ** shape)."""

    shape: Values
    scale: Values

    name = "weibull"
    parameter_names = ("shape", "scale")

    def log_survival(self, t: Array) -> Values:
        return -((t / self.scale) ** self.shape)

    def log_density(self, t: Array) -> Values:
        return self.log_hazard(t) + self.log_survival(t)

    def log_hazard(self, t: Array) -> Values:
        return np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, t / self.scale)

    def age_at(self, cumulative_hazard: Array) -> Values:
        return self.scale * cumulative_hazard ** (1 / self.shape)

    def mean(self) -> Values:
        return self.scale * special.gamma(1 + 1 / self.shape)

    def rescaled(self, factor: Values) -> Self:
        return replace(self, scale=self.scale * factor)
