"""A life's reliability curve, and its mean life by numerical integration of P from zero to infinity."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.systems.lives import Life, StructureLife

_ROUND = np.array([1.0, 2.0, 5.0, 10.0])
_FEWEST_STEPS = 30
# Below this, P has lost digits to underflow and nothing may be divided by it.
_TINY = 1e-290

Curves = Callable[[Array], Array]

# ln t of the first scan of a curve: dense over usual ages, and sparse out to 1e-30 and 1e60.
SCAN = np.array([-69, -50, -35, -25, -18, -13, -9, -6, *range(-4, 22, 2), 24, 29, 35, 43, 55, 70, 90, 112, 138], float)

_CELLS_AT_ONCE = 2_000_000
_MOST_HALVINGS = 45
_MOST_PANELS = 600


class Curve(NamedTuple):
    reliability: Array
    unreliability: Array
    density: Array
    failure_rate: Array


def curve(life: Life, ages: Array) -> Curve:
    p, q, density = (values[0] for values in life.state(ages))
    hazard = _over(density, p)
    if (p < _TINY).any() and isinstance(life, StructureLife) and life.structure.is_series:
        # P of a long series underflows, but its hazard is still the sum of its units' hazards.
        units = life.units.state(ages)
        hazard = _over(units.density, units.p).sum(axis=0)[0]
    return Curve(p, q, density, hazard)


def mean_life(life: Life) -> float:
    """NaN where reliability does not fall to zero."""
    return float(mean_lives(life.survival)[0])


def curve_ages(life: Life, mean: float, limit: float = np.inf) -> Array:
    """Round steps from zero until P is 1%, or to at most 16 mean lives or `limit`."""
    tried = mean * 2 ** np.linspace(0, 4, 33)
    end = min(tried[min(int(np.sum(life.survival(tried) > 0.01)), len(tried) - 1)], limit)
    step = round_below(end / _FEWEST_STEPS)
    return np.array([float(f"{index * step:.12g}") for index in range(int(np.ceil(end / step)) + 1)])


def round_below(value: float) -> float:
    """The largest of … 0.5, 1, 2, 5, 10 … that is not above the value, allowing for integration error."""
    if value == 0:
        return 0.0
    candidates = _ROUND * 10.0 ** np.floor(np.log10(value))
    return float(f"{candidates[candidates <= value * (1 + 1e-6)][-1]:.0e}")


@np.errstate(all="ignore")
def _over(density: Array, p: Array) -> Array:
    return np.where(p >= _TINY, density / p, np.nan)


def _clenshaw_curtis(n: int) -> tuple[Array, Array]:
    """Points and weights on [0, 1]."""
    points = -np.cos(np.pi * np.arange(n + 1) / n)
    moments = [1 / (1 - degree**2) if degree % 2 == 0 else 0.0 for degree in range(n + 1)]
    return (points + 1) / 2, np.linalg.solve(np.polynomial.chebyshev.chebvander(points, n).T, moments).astype(float)


def _rule(n: int) -> tuple[Array, Array]:
    """Points and two columns of weights: for the integral, and for its difference from the rule of half the order."""
    points, weights = _clenshaw_curtis(n)
    excess = weights.copy()
    excess[::2] -= _clenshaw_curtis(n // 2)[1]
    return points, np.column_stack([weights, excess])


_POINTS, _WEIGHTS = _rule(16)


def mean_lives(survival: Curves, tolerance: float = 1e-7) -> Array:
    """Integrates many curves. `survival` maps ages to a row for each curve. NaN where a curve does not fall to zero.

    Adaptive Clenshaw-Curtis quadrature in ln t. The curves are monotone and each panel's ends are among its points, so
    no sudden drop is missed. The actual error is far below the tolerance.
    """
    ages = np.exp(SCAN)
    scanned = survival(ages)
    widths = np.diff(ages)
    floor = (scanned[:, 1:] @ widths)[:, None]
    is_finite = (scanned[:, -1] * ages[-1] <= tolerance * floor[:, 0]) & np.isfinite(floor[:, 0])
    is_open = ((scanned[:, :-1] - scanned[:, 1:]) * widths > 0.01 * tolerance * floor)[is_finite].any(axis=0)
    total = scanned[:, 0] * ages[0] + (scanned[:, :-1] + scanned[:, 1:])[:, ~is_open] @ widths[~is_open] / 2
    starts, lengths = SCAN[:-1][is_open], np.diff(SCAN)[is_open]
    for _ in range(_MOST_HALVINGS):
        if not len(starts) or len(starts) > _MOST_PANELS:
            break
        areas, errors = _panels(survival, starts, lengths, len(total))
        is_rough = (errors > tolerance * (total + areas.sum(axis=1))[:, None]) & is_finite[:, None]
        is_open = is_rough.any(axis=0)
        total += areas[:, ~is_open].sum(axis=1)
        halves = lengths[is_open] / 2
        starts, lengths = np.concatenate([starts[is_open], starts[is_open] + halves]), np.tile(halves, 2)
    return np.where(is_finite & (len(starts) == 0), total, np.nan)


def mean_lives_of_draws(survival: Curves, centre: float) -> Array:
    """A faster `mean_lives` for curves near one whose mean is `centre`. The error is small beside their spread.

    It uses the trapezoidal rule in ln t, which converges fast on smooth curves, and else falls back on `mean_lives`.
    """
    step, ages = 0.5, centre * np.exp(np.arange(-7, 3.1, 0.5))
    values = survival(ages) * ages
    for _ in range(3):
        # Before the first age P is taken as constant, so the terms there form a geometric series.
        fine, coarse = (n * step * (values[:, ::n].sum(axis=1) + values[:, 0] / np.expm1(n * step)) for n in (1, 2))
        allowed = np.minimum(0.3 * fine.std(), 0.02 * fine)
        if not (values[:, -1] < 0.01 * allowed).all():
            break
        if (np.abs(fine - coarse) < allowed).all():
            return fine
        step /= 2
        middles, places = ages[:-1] * np.exp(step), np.arange(1, len(ages))
        ages, values = np.insert(ages, places, middles), np.insert(values, places, survival(middles) * middles, axis=1)
    return mean_lives(survival, 1e-4)


def _panels(survival: Curves, starts: Array, lengths: Array, n_curves: int) -> tuple[Array, Array]:
    sums = []
    width = max(_CELLS_AT_ONCE // (n_curves * len(_POINTS)), 1)
    for first in range(0, len(starts), width):
        some = slice(first, first + width)
        ages = np.exp(starts[some, None] + lengths[some, None] * _POINTS)
        values = survival(ages.ravel()).reshape(n_curves, *ages.shape) * (ages * lengths[some, None])
        sums.append(np.einsum("cpi,iw->wcp", values, _WEIGHTS))
    areas, errors = np.concatenate(sums, axis=2)
    return areas, np.abs(errors)
