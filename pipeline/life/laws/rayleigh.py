"""The Rayleigh distribution: a hazard proportional to age."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values


@dataclass(frozen=True)
class Rayleigh(Law):
    """P = exp(-t² / (2 sigma²))."""

    sigma: Values

    name = "rayleigh"
    parameter_names = ("sigma",)

    def log_survival(self, t: Array) -> Values:
        return -0.5 * (t / self.sigma) ** 2

    def log_density(self, t: Array) -> Values:
        return self.log_hazard(t) + self.log_survival(t)

    def log_hazard(self, t: Array) -> Values:
        return np.log(t / self.sigma) - np.log(self.sigma)

    def age_at(self, cumulative_hazard: Array) -> Values:
        return self.sigma * np.sqrt(2 * cumulative_hazard)

    def mean(self) -> Values:
        return self.sigma * np.sqrt(np.pi / 2)

    def rescaled(self, factor: Values) -> Self:
        return replace(self, sigma=self.sigma * factor)
