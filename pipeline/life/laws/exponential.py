"""The exponential distribution: a constant hazard."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values


@dataclass(frozen=True)
class Exponential(Law):
    """P = exp(-rate t)."""

    rate: Values

    name = "exponential"
    parameter_names = ("rate",)

    def log_survival(self, t: Array) -> Values:
        return -self.rate * t

    def log_density(self, t: Array) -> Values:
        return np.log(self.rate) - self.rate * t

    def log_hazard(self, t: Array) -> Values:
        return np.log(self.rate) + np.zeros_like(t)

    def age_at(self, cumulative_hazard: Array) -> Values:
        return cumulative_hazard / self.rate

    def mean(self) -> Values:
        return 1 / self.rate

    def rescaled(self, factor: Values) -> Self:
        return replace(self, rate=self.rate / factor)
