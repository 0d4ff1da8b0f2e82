"""A mixture of two Weibull distributions. It is concluded where no single distribution fits, and cannot be named."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values
from pipeline.life.laws.weibull import Weibull

_BISECTIONS = 56


@dataclass(frozen=True)
class WeibullMixture(Law):
    """P = share P1 + (1 - share) P2, each part being a Weibull distribution."""

    share: Values
    shape_1: Values
    scale_1: Values
    shape_2: Values
    scale_2: Values

    name = "weibull_mixture"
    parameter_names = ("share", "shape_1", "scale_1", "shape_2", "scale_2")

    @property
    def parts(self) -> tuple[Weibull, Weibull]:
        return Weibull(self.shape_1, self.scale_1), Weibull(self.shape_2, self.scale_2)

    def _log_mean(self, first: Values, second: Values) -> Values:
        return np.logaddexp(np.log(self.share) + first, np.log1p(-self.share) + second)

    def log_survival(self, t: Array) -> Values:
        first, second = (part.log_survival(t) for part in self.parts)
        fall = self.share * np.expm1(first) + (1 - self.share) * np.expm1(second)
        return np.where(fall > -0.5, np.log1p(fall), self._log_mean(first, second))

    def log_density(self, t: Array) -> Values:
        return self._log_mean(*(part.log_density(t) for part in self.parts))

    @np.errstate(all="ignore")
    def age_at(self, cumulative_hazard: Array) -> Values:
        """By bisection between the parts' own ages."""
        first, second = (part.age_at(cumulative_hazard) for part in self.parts)
        low, high = np.clip(np.minimum(first, second), 1e-300, None), np.maximum(first, second)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low) * np.sqrt(high)
            is_young = -self.log_survival(middle) < cumulative_hazard
            low, high = np.where(is_young, middle, low), np.where(is_young, high, middle)
        return high[()]

    def mean(self) -> Values:
        first, second = self.parts
        return self.share * first.mean() + (1 - self.share) * second.mean()

    def rescaled(self, factor: Values) -> Self:
        return replace(self, scale_1=self.scale_1 * factor, scale_2=self.scale_2 * factor)
