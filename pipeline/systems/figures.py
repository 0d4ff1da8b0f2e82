"""The figures that describe one life: at the mission time, on average, and as a curve."""

from typing import NamedTuple

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.systems.lives import Life, StructureLife
from pipeline.systems.quadrature import mean_lives

_ROUND = np.array([1.0, 2.0, 5.0, 10.0])
_FEWEST_STEPS = 30
# Below this, P has lost digits to underflow and nothing may be divided by it.
_TINY = 1e-290


class Curve(NamedTuple):
    reliability: Array
    unreliability: Array
    density: Array
    failure_rate: Array


def curve(life: Life, ages: Array) -> Curve:
    p, q, density = (values[0] for values in life.state(ages))
    hazard = _over(density, p)
    if (p < _TINY).any() and isinstance(life, StructureLife) and life.structure.is_series:
        # A long series is all but sure to have failed, yet its hazard is still the sum of its units'.
        units = life.units.state(ages)
        hazard = _over(units.density, units.p).sum(axis=0)[0]
    return Curve(p, q, density, hazard)


def mean_life(life: Life) -> float:
    """NaN where reliability does not fall to zero."""
    return float(mean_lives(life.survival)[0])


def curve_ages(life: Life, mean: float) -> Array:
    """Round steps from zero until 1% are left, or to 16 mean lives where the tail is longer than that."""
    tried = mean * 2 ** np.linspace(0, 4, 33)
    end = tried[min(int(np.sum(life.survival(tried) > 0.01)), len(tried) - 1)]
    step = round_below(end / _FEWEST_STEPS)
    return np.array([float(f"{index * step:.12g}") for index in range(int(np.ceil(end / step)) + 1)])


def round_below(value: float) -> float:
    """The largest of … 0.5, 1, 2, 5, 10 … that is not above the value, give or take its error."""
    candidates = _ROUND * 10.0 ** np.floor(np.log10(value))
    return float(f"{candidates[candidates <= value * (1 + 1e-6)][-1]:.0e}")


@np.errstate(all="ignore")
def _over(density: Array, p: Array) -> Array:
    return np.where(p >= _TINY, density / p, np.nan)
