"""Model selection: fits several distributions to the same groups, tests each fit and picks the best by AICc."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc

from pipeline.life.confidence import Estimate, Regions, likelihood_ratio_regions
from pipeline.life.fitting import Fits, fit_law
from pipeline.life.goodness_of_fit import Bands, band_test, bands_of, inspection_test
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.nonparametric import TurnbullEstimate, turnbull
from pipeline.life.ragged import Flags

SPARSE_FAILURES = 5
SIGNIFICANCE = 0.05
# A normal distribution with more than this share below age zero predicts negative lives.
MOST_BELOW_ZERO = 0.01
# Past these multiples of the oldest age observed, an age or a mean life is given only as "more than" that one.
AGE_REACH, MEAN_REACH = 3, 10
# AICc values this close are tied, and the first distribution, which is the simpler, is chosen.
_SAME_AICC = 1e-6
# A fixed shape wins small samples by AICc and then gives narrow, wrong intervals. These are best only when named.
FIXED_SHAPES = ("cosine", "rayleigh")


@dataclass(frozen=True)
class Candidate:
    fits: Fits
    regions: Regions
    aicc: Array
    gof_statistic: Array
    gof_freedom: Array
    gof_p: Array


@dataclass(frozen=True)
class Comparison:
    """`lives` are tallied. `best` names each group's best distribution, or is empty."""

    lives: Lives
    turnbull: TurnbullEstimate
    candidates: dict[str, Candidate]
    best: NDArray[np.str_]
    is_sparse: Flags

    @property
    def best_gof_p(self) -> Array:
        """The highest p-value among the distributions: below the significance level, none fits."""
        return np.fmax.reduce([candidate.gof_p for candidate in self.candidates.values()])


@np.errstate(all="ignore")
def compare(lives: Lives, laws: Iterable[str], named: ArrayLike = "") -> Comparison:
    """A group's `named` distribution is its best wherever it can be fitted."""
    lives = lives.tallied()
    nonparametric, bands = turnbull(lives), bands_of(lives)
    candidates = {name: _candidate(fit_law(name, lives), lives, bands, nonparametric) for name in laws}
    scores = np.array([np.where(np.isnan(c.aicc), np.inf, c.aicc) for c in candidates.values()])
    # If all lives are left-truncated the normal ties with the truncated normal, and only the latter's mean is usable.
    scores += [2 * _SAME_AICC * (c.fits.law.unreliability(0.0) > 1e-6) for c in candidates.values()]
    is_fixed = np.isin(list(candidates), FIXED_SHAPES)[:, None]
    scores[is_fixed & (np.isfinite(scores) & ~is_fixed).any(axis=0)] = np.inf
    least = scores.min(axis=0)
    best = np.where(np.isfinite(least), np.array(list(candidates))[(scores <= least + _SAME_AICC).argmax(axis=0)], "")
    is_sparse = lives.n_failures < SPARSE_FAILURES
    if "exponential" in candidates:
        best = np.where(is_sparse & candidates["exponential"].fits.is_ok, "exponential", best)
    for name, candidate in candidates.items():
        best = np.where((np.asarray(named) == name) & candidate.fits.is_ok, name, best)
    return Comparison(lives, nonparametric, candidates, best, is_sparse)


def aicc(log_likelihood: Array | float, n_parameters: int, n_lives: Array | float) -> Array:
    """Akaike's information criterion with the small-sample correction. NaN where there are too few lives."""
    spare = np.where(n_lives > n_parameters + 1, n_lives - n_parameters - 1, np.nan)
    return 2 * n_parameters * n_lives / spare - 2 * log_likelihood


def _candidate(fits: Fits, lives: Lives, bands: Bands, nonparametric: TurnbullEstimate) -> Candidate:
    score = aicc(fits.log_likelihood, len(fits.family.parameter_names), lives.n_lives)
    test = np.array(band_test(fits, bands))
    if len(inspected := np.flatnonzero(lives.lowers.sizes)):
        test[:, inspected] = inspection_test(
            fits.take(inspected), lives.take(inspected), nonparametric.log_likelihood[inspected]
        )
    statistic, freedom = np.where(np.isfinite(test[0]), test, np.nan)
    return Candidate(fits, likelihood_ratio_regions(fits, lives), score, statistic, freedom, chdtrc(freedom, statistic))


def failure_pattern(shape: Estimate, is_sparse: Flags) -> NDArray[np.str_]:
    """From the Weibull shape's confidence interval. `random` needs an interval that excludes both 0.5 and 2."""
    return np.select(
        [is_sparse, shape.upper < 1, shape.lower > 1, (shape.lower > 0.5) & (shape.upper < 2)],
        ["too_little_data", "early_failures", "wear_out", "random"],
        "too_little_data",
    )
