"""Several laws fitted to the same groups: which is best, whether it fits, and what it says in plain words."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.life.estimates import Estimate
from pipeline.life.fitting import Fits, fit_law
from pipeline.life.goodness import Bands, band_test, bands_of, inspection_test, p_value
from pipeline.life.laws.base import Array
from pipeline.life.lives import Lives
from pipeline.life.ragged import Flags
from pipeline.life.regions import Regions, regions_of
from pipeline.life.turnbull import Resolved, resolved

SPARSE_FAILURES = 5
SIGNIFICANCE = 0.05
# Laws this close in AICc are one law up to rounding, and the first, which is the simpler, is taken.
_SAME_AICC = 1e-6
# These laws assume their shape, so they fit a narrow range of ages by their tail alone, with a mean far from it.
_FIXED_SHAPES = ("cosine", "rayleigh")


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
    """`lives` are tallied. `best` names each group's best law, or is empty."""

    lives: Lives
    resolved: Resolved
    candidates: dict[str, Candidate]
    best: NDArray[np.str_]

    @property
    def is_sparse(self) -> Flags:
        return self.lives.n_failures < SPARSE_FAILURES

    @property
    def best_gof_p(self) -> Array:
        """The highest p-value among the laws: below the significance level, no law fits."""
        return np.fmax.reduce([candidate.gof_p for candidate in self.candidates.values()])


@np.errstate(all="ignore")
def compare(lives: Lives, laws: Iterable[str]) -> Comparison:
    lives = lives.tallied()
    free, bands = resolved(lives), bands_of(lives)
    candidates = {name: _candidate(fit_law(name, lives), lives, bands, free) for name in laws}
    scores = np.array([np.where(np.isnan(c.aicc), np.inf, c.aicc) for c in candidates.values()])
    # Where all lives enter late the plain normal law ties with the cut one, and only that has a usable mean.
    scores += [2 * _SAME_AICC * (c.fits.law.unreliability(0.0) > 1e-6) for c in candidates.values()]
    is_astray = np.array([name in _FIXED_SHAPES for name in candidates])[:, None] & np.array(
        [c.fits.law.mean() < lives.failing_ages[0] for c in candidates.values()]
    )
    scores[is_astray & (np.isfinite(scores) & ~is_astray).any(axis=0)] = np.inf
    least = scores.min(axis=0)
    best = np.where(np.isfinite(least), np.array(list(candidates))[(scores <= least + _SAME_AICC).argmax(axis=0)], "")
    if "exponential" in candidates:
        best = np.where(
            (lives.n_failures < SPARSE_FAILURES) & candidates["exponential"].fits.is_ok, "exponential", best
        )
    return Comparison(lives, free, candidates, best)


def aicc(log_likelihood: Array | float, n_parameters: int, n_lives: Array | float) -> Array:
    """NaN where the lives are too few for it."""
    spare = np.where(n_lives > n_parameters + 1, n_lives - n_parameters - 1, np.nan)
    return 2 * n_parameters * n_lives / spare - 2 * log_likelihood


def _candidate(fits: Fits, lives: Lives, bands: Bands, free: Resolved) -> Candidate:
    score = aicc(fits.log_likelihood, len(fits.family.parameter_names), lives.n_lives)
    test = np.array(band_test(fits, bands))
    if len(inspected := np.flatnonzero(lives.lowers.sizes)):
        test[:, inspected] = inspection_test(
            fits.take(inspected), lives.take(inspected), free.log_likelihood[inspected]
        )
    statistic, freedom = np.where(np.isfinite(test[0]), test, np.nan)
    return Candidate(fits, regions_of(fits, lives), score, statistic, freedom, p_value(statistic, freedom))


def reading(shape: Estimate, is_sparse: Flags) -> NDArray[np.str_]:
    """From the bounds on the Weibull shape. Random needs more than a lack of evidence: 0.5 and 2 must be ruled out."""
    return np.select(
        [is_sparse, shape.upper < 1, shape.lower > 1, (shape.lower > 0.5) & (shape.upper < 2)],
        ["too_little_data", "early_failures", "wear_out", "random"],
        "too_little_data",
    )
