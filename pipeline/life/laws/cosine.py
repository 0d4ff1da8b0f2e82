"""The cosine distribution: wear-out with a finite maximum age."""

from typing import Self

import numpy as np

from pipeline.life.laws.base import Array, Law, Values


class Cosine(Law):
    """P = cos(t / mean) up to the age π mean / 2, and zero from there on."""

    name = "cosine"
    parameter_names = ("mean",)

    # Not a data class: its parameter has the name of a method.
    def __init__(self, mean: Values) -> None:
        self._mean = mean

    def __repr__(self) -> str:
        return f"Cosine(mean={self._mean!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cosine) and self._mean == other._mean

    def __hash__(self) -> int:
        return hash(self._mean)

    @property
    def parameters(self) -> dict[str, Values]:
        return {"mean": self._mean}

    def log_survival(self, t: Array) -> Values:
        angle = t / self._mean
        return np.where(angle >= np.pi / 2, -np.inf, -0.5 * np.log1p(np.tan(angle) ** 2))

    def log_density(self, t: Array) -> Values:
        angle = t / self._mean
        return np.where(angle > np.pi / 2, -np.inf, np.log(np.sin(angle) / self._mean))

    def log_hazard(self, t: Array) -> Values:
        angle = t / self._mean
        return np.where(angle >= np.pi / 2, np.inf, np.log(np.tan(angle) / self._mean))

    def age_at(self, cumulative_hazard: Array) -> Values:
        return self._mean * np.arctan(np.sqrt(np.expm1(2 * cumulative_hazard)))

    def mean(self) -> Values:
        return self._mean

    def rescaled(self, factor: Values) -> Self:
        return type(self)(self._mean * factor)
