"""How deep a repair goes, by likelihood: a life that follows an overhaul is one that enters at the restored age.

The law is stated, or is fitted together with that age. The nightly fits take an overhaul for a renewal,
which biases them whenever it is not one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pipeline.life.fitting import fit_law
from pipeline.life.laws import Law, make_law
from pipeline.life.laws.base import Array
from pipeline.life.lives import lives_of
from pipeline.life.ragged import Flags
from pipeline.life.regions import Z

# Half the 95% point of chi-squared with one degree of freedom.
_DROP_AT_BOUND = Z**2 / 2
# The restored ages scanned, as multiples of the oldest age seen or the law's mean, whichever is greater.
_SCAN = np.array([0, 0.02, 0.06, 0.15, 0.3, 0.5, 0.8, 1.3, 2, 4])


@dataclass(frozen=True)
class RepairedLives:
    """Ages count from the start of each life. `age_upper` is NaN unless the unit failed between `age` and it."""

    entry_age: Array
    age: Array
    age_upper: Array
    count: Array
    failed: Flags
    follows_overhaul: Flags


@dataclass(frozen=True)
class Depth:
    """The bounds are 95%, by profile likelihood. `upper` is infinite where the lives set none."""

    law: Law
    restored_age: float
    lower: float
    upper: float
    log_likelihood: float


@np.errstate(all="ignore")
def log_likelihood(law: Law, restored_age: float, lives: RepairedLives) -> float:
    shift = restored_age * lives.follows_overhaul
    entry, age = lives.entry_age + shift, lives.age + shift
    is_banded = lives.failed & ~np.isnan(lives.age_upper)
    is_exact, is_late = lives.failed & ~is_banded, lives.follows_overhaul | (entry > 0)
    terms = law.log_survival(age)
    terms[is_exact] = law.log_density(age[is_exact])
    if is_banded.any():
        terms[is_banded] += np.log(-np.expm1(law.log_survival((lives.age_upper + shift)[is_banded]) - terms[is_banded]))
    terms[is_late] -= law.log_survival(entry[is_late])
    total = float(terms @ lives.count)
    return total if np.isfinite(total) else -np.inf


def _refitted(name: str, restored_age: float, lives: RepairedLives) -> Law | None:
    """The likeliest law of that name at this restored age, if there is one."""
    # Even a perfect repair gives a working unit, which matters to a law with mass below zero.
    shift = max(restored_age, 1e-12 * lives.age.max()) * lives.follows_overhaul
    shifted = lives_of(lives.age + shift, lives.failed, lives.entry_age + shift, lives.age_upper + shift, lives.count)
    fits = fit_law(name, shifted)
    if not fits.is_ok[0]:
        return None
    return make_law(name, **{parameter: values[0] for parameter, values in fits.law.parameters.items()})


def _bound(drop: Callable[[float], float], best: float, outward: Array, without: float) -> float:
    """The outermost age at which the likelihood is within reach of its maximum."""
    ages = [best, *outward]
    last = max(at for at, age in enumerate(ages) if drop(age) < _DROP_AT_BOUND)
    if last == len(ages) - 1:
        return without
    inner, outer = ages[last : last + 2]
    return float(brentq(lambda age: min(drop(age), 50) - _DROP_AT_BOUND, inner, outer, xtol=1e-4 * max(inner, outer)))


@np.errstate(all="ignore")
def estimate_depth(law: Law | str, lives: RepairedLives) -> Depth | None:
    """A law given by its name is fitted too.

    None where the likelihood has no maximum: it is flat, zero, or still rising at the oldest age scanned.
    """
    laws: dict[float, Law] = {}

    @cache
    def profile(age: float) -> float:
        if (fitted := _refitted(law, age, lives) if isinstance(law, str) else law) is None:
            return -np.inf
        laws[age] = fitted
        return log_likelihood(fitted, age, lives)

    ages = _SCAN * max(lives.age.max(), 0 if isinstance(law, str) else float(law.mean()))
    heights = np.array([profile(age) for age in ages])
    top = int(heights.argmax())
    is_cut_short = top == len(ages) - 1 or (isinstance(law, str) and np.isinf(heights[top + 1]))
    if is_cut_short or not heights[top] - heights.min() > 1e-4:
        return None
    bounds = (ages[max(top - 1, 0)], ages[top + 1])
    found = minimize_scalar(lambda age: -max(profile(age), -1e300), bounds=bounds, options={"xatol": 1e-4 * bounds[1]})
    best = float(max(ages[top], found.x, key=profile))

    def drop(age: float) -> float:
        return profile(best) - profile(age)

    if isinstance(law, str):
        ages = ages[np.isfinite(heights)]  # an age at which the fit ran off rules nothing out
    lower, upper = _bound(drop, best, ages[ages < best][::-1], 0.0), _bound(drop, best, ages[ages > best], np.inf)
    return Depth(laws[best], best, lower, upper, profile(best))


def constant_hazard_likelihood(lives: RepairedLives) -> float:
    """The greatest log-likelihood without ageing, under which no depth of repair matters."""
    law = _refitted("exponential", 0.0, lives)
    return log_likelihood(law, 0.0, lives) if law else -np.inf
