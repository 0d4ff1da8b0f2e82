"""The base class of life distributions. P is the survival function, Q = 1 - P, f the density and H = -ln P."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
# A scalar if every argument was a scalar, else an array.
Values = Any


class Law(ABC):
    """A distribution of time to failure. A subclass is a frozen data class whose fields are its parameters.

    Parameters may be arrays that broadcast with the ages, so one object can hold many distributions of a family.
    """

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]]
    signed_parameters: ClassVar[tuple[str, ...]] = ()
    earliest_age: ClassVar[float] = 0.0

    @abstractmethod
    def log_survival(self, t: Array) -> Values:
        """ln P at ages from `earliest_age` on, precise both near zero and far in the tail."""

    @abstractmethod
    def log_density(self, t: Array) -> Values:
        """ln f at ages from `earliest_age` on."""

    @abstractmethod
    def age_at(self, cumulative_hazard: Array) -> Values:
        """The inverse of the cumulative hazard H."""

    @abstractmethod
    def mean(self) -> Values: ...

    @abstractmethod
    def rescaled(self, factor: Values) -> Self:
        """The distribution of `factor` times the life, as in a change of unit."""

    def log_hazard(self, t: Array) -> Values:
        return self.log_density(t) - self.log_survival(t)

    def uplifted(self, factor: Values) -> Self:
        """The distribution with its mean raised by `factor`, for sensitivity analysis."""
        return self.rescaled(factor)

    @property
    def parameters(self) -> dict[str, Values]:
        return {name: getattr(self, name) for name in self.parameter_names}

    def map_parameters(self, change: Callable[[Values], Values]) -> Self:
        return type(self)(**{name: change(value) for name, value in self.parameters.items()})

    @np.errstate(all="ignore")
    def cumulative_hazard(self, t: ArrayLike) -> Values:
        return 0.0 - self.log_survival(np.maximum(np.asarray(t, dtype=float), self.earliest_age))

    def survival(self, t: ArrayLike) -> Values:
        return np.exp(-self.cumulative_hazard(t))

    def unreliability(self, t: ArrayLike) -> Values:
        return -np.expm1(-self.cumulative_hazard(t))

    @np.errstate(all="ignore")
    def density(self, t: ArrayLike) -> Values:
        t = np.asarray(t, dtype=float)
        return np.where((t < self.earliest_age) | np.isinf(t), 0.0, np.exp(self.log_density(t)))[()]

    @np.errstate(all="ignore")
    def hazard(self, t: ArrayLike) -> Values:
        t = np.asarray(t, dtype=float)
        return np.where(t < self.earliest_age, 0.0, np.exp(self.log_hazard(t)))[()]

    @np.errstate(all="ignore")
    def quantile(self, q: ArrayLike) -> Values:
        """The age by which the share q has failed."""
        return self.age_at(-np.log1p(-np.asarray(q, dtype=float)))

    @np.errstate(all="ignore")
    def conditional_survival(self, t1: ArrayLike, t2: ArrayLike) -> Values:
        """P(t2) / P(t1): the probability of reaching t2, given survival to t1. Zero where P(t1) is zero."""
        before, after = self.cumulative_hazard(t1), self.cumulative_hazard(t2)
        return np.where(np.isinf(before), 0.0, np.exp(before - after))[()]
