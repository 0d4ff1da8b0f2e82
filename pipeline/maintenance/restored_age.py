"""Maximum likelihood estimation of the virtual age to which an overhaul restores a unit.

A life after an overhaul is left-truncated at that age. The distribution is either given or fitted jointly with the age.
The fits in mart.fits treat an overhaul as a renewal, which biases them if the repair is imperfect.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from pipeline.life.confidence import Z
from pipeline.life.fitting import fit_law
from pipeline.life.laws import Law, make_law
from pipeline.life.laws.base import Array
from pipeline.life.lives import lives_of
from pipeline.life.ragged import Flags

# Half the 95% point of chi-squared with one degree of freedom.
_DROP_AT_BOUND = Z**2 / 2
# The restored ages scanned, as multiples of the oldest age seen or the mean life, whichever is greater.
_SCAN = np.array([0, 0.02, 0.06, 0.15, 0.3, 0.5, 0.8, 1.3, 2, 4])


@dataclass(frozen=True)
class RepairedLives:
    """Ages count from the start of each life. `age_upper` is NaN unless the failure is interval-censored."""

    entry_age: Array
    age: Array
    age_upper: Array
    count: Array
    failed: Flags
    follows_overhaul: Flags


@dataclass(frozen=True)
class RestoredAgeFit:
    """`lower` and `upper` are the 95% profile likelihood confidence interval; `upper` may be infinite."""

    law: Law
    restored_age: float
    lower: float
    upper: float
    log_likelihood: float


@np.errstate(all="ignore")
def log_likelihood(law: Law, restored_age: float, lives: RepairedLives) -> float:
    shift = restored_age * lives.follows_overhaul
    entry, age = lives.entry_age + shift, lives.age + shift
    is_interval_censored = lives.failed & ~np.isnan(lives.age_upper)
    is_exact, is_truncated = lives.failed & ~is_interval_censored, lives.follows_overhaul | (entry > 0)
    terms = law.log_survival(age)
    terms[is_exact] = law.log_density(age[is_exact])
    if is_interval_censored.any():
        terms[is_interval_censored] += np.log(
            -np.expm1(law.log_survival((lives.age_upper + shift)[is_interval_censored]) - terms[is_interval_censored])
        )
    terms[is_truncated] -= law.log_survival(entry[is_truncated])
    total = float(terms @ lives.count)
    return total if np.isfinite(total) else -np.inf


def _refitted(name: str, restored_age: float, lives: RepairedLives) -> Law | None:
    """The maximum likelihood fit of the named distribution at this restored age, if there is one."""
    # Even a perfect repair gives a working unit, which matters to a distribution with mass below zero.
    shift = max(restored_age, 1e-12 * lives.age.max()) * lives.follows_overhaul
    shifted = lives_of(lives.age + shift, lives.failed, lives.entry_age + shift, lives.age_upper + shift, lives.count)
    fits = fit_law(name, shifted)
    if not fits.is_ok[0]:
        return None
    return make_law(name, **{parameter: values[0] for parameter, values in fits.law.parameters.items()})


def _confidence_limit(drop: Callable[[float], float], best: float, outward: Array, unbounded: float) -> float:
    """The outermost age at which the profile log-likelihood is within the critical drop of its maximum."""
    ages = [best, *outward]
    last = max(at for at, age in enumerate(ages) if drop(age) < _DROP_AT_BOUND)
    if last == len(ages) - 1:
        return unbounded
    inner, outer = ages[last : last + 2]
    return float(brentq(lambda age: min(drop(age), 50) - _DROP_AT_BOUND, inner, outer, xtol=1e-4 * max(inner, outer)))


@np.errstate(all="ignore")
def estimate_restored_age(law: Law | str, lives: RepairedLives) -> RestoredAgeFit | None:
    """A distribution given by name is fitted too.

    None if the likelihood has no maximum: it is flat, zero, or still rising at the oldest age scanned.
    """
    laws: dict[float, Law] = {}

    @cache
    def profile(age: float) -> float:
        if (fitted := _refitted(law, age, lives) if isinstance(law, str) else law) is None:
            return -np.inf
        laws[age] = fitted
        return log_likelihood(fitted, age, lives)

    ages = _SCAN * max(lives.age.max(), 0 if isinstance(law, str) else float(law.mean()))
    likelihoods = np.array([profile(age) for age in ages])
    top = int(likelihoods.argmax())
    is_cut_short = top == len(ages) - 1 or (isinstance(law, str) and np.isinf(likelihoods[top + 1]))
    if is_cut_short or not likelihoods[top] - likelihoods.min() > 1e-4:
        return None
    bounds = (ages[max(top - 1, 0)], ages[top + 1])
    found = minimize_scalar(lambda age: -max(profile(age), -1e300), bounds=bounds, options={"xatol": 1e-4 * bounds[1]})
    best = float(max(ages[top], found.x, key=profile))

    def drop(age: float) -> float:
        return profile(best) - profile(age)

    if isinstance(law, str):
        ages = ages[np.isfinite(likelihoods)]  # a fit that diverged does not exclude its age
    lower, upper = (
        _confidence_limit(drop, best, ages[ages < best][::-1], 0.0),
        _confidence_limit(drop, best, ages[ages > best], np.inf),
    )
    return RestoredAgeFit(laws[best], best, lower, upper, profile(best))


def constant_hazard_likelihood(lives: RepairedLives) -> float:
    """The maximum log-likelihood of the exponential distribution, for which the restored age has no effect."""
    law = _refitted("exponential", 0.0, lives)
    return log_likelihood(law, 0.0, lives) if law else -np.inf
