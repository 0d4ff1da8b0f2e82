"""Goodness-of-fit tests that are valid under censoring and left truncation.

Ages are cut into bands at failures. Under the true distribution, the total cumulative hazard in a band with n failures
is gamma with shape n, and its cube root is nearly normal. The directions that a change of parameters could explain
are projected out of those residuals (the Dzhaparidze-Nikulin statistic), and the sum of squares of the rest is χ².
"""

from dataclasses import dataclass

import numpy as np

from pipeline.life.binning import bin_ages
from pipeline.life.fitting import Fits
from pipeline.life.laws.base import Array, Law
from pipeline.life.lives import Lives
from pipeline.life.ragged import Indices, Ragged

LEAST_FAILURES = 8
_FEWEST_BANDS, _MOST_BANDS = 4, 10
_FAILURES_PER_INSPECTION = 3
_STEP = 1e-5


@dataclass(frozen=True)
class Bands:
    """`edges` and `observed` are by group and band. `ages` has the exits, and the entries with negative weights."""

    edges: Array
    observed: Array
    ages: Ragged
    cell: Indices
    carried: Array


def bands_of(lives: Lives) -> Bands:
    """Takes tallied lives. A group with fewer bands is padded with empty ones."""
    failures = lives.failures
    n = failures.count[:, None]
    wanted = np.clip(np.floor(_FEWEST_BANDS + np.log2(np.maximum(n, 1) / 10)), _FEWEST_BANDS, _MOST_BANDS)
    targets = Ragged.of_rows(np.round(n * np.arange(1, _MOST_BANDS) / wanted))
    rank = failures.holding(failures.running_weights).rank(targets).reshape(len(n), -1)
    is_inner = (rank < failures.sizes[:, None] - 1) & (np.diff(rank, prepend=-1) > 0)
    rows = np.where(is_inner, failures.starts[:, None] + rank, -2)
    ages, counts = np.append(failures.values, [np.inf, np.inf]), np.append(failures.weights, [1, 1])
    # Tied ages have been rounded, so their band reaches halfway to the next.
    edges = np.sort(np.where(counts[rows] > 1, (ages[rows] + ages[rows + 1]) / 2, ages[rows]), axis=1)
    cuts = Ragged.of_rows(edges)
    observed = np.diff(failures.weight_below(cuts, "right").reshape(edges.shape), prepend=0, append=n)

    failed, survived, entered = (
        bin_ages(part, np.log, cuts.rank(part)) for part in (failures, lives.survivors, lives.entries)
    )
    signed = failed.joined(survived).joined(entered, -1)
    cell = signed.group * _MOST_BANDS + cuts.rank(signed)
    leaving = np.bincount(cell, signed.weights, observed.size).reshape(observed.shape).astype(float)
    return Bands(edges, observed, signed, cell, np.cumsum(leaving[:, :0:-1], axis=1)[:, ::-1])


@np.errstate(all="ignore")
def band_test(fits: Fits, bands: Bands) -> tuple[Array, Array]:
    """χ² and its degrees of freedom, by group."""
    # A distribution whose support ends at the oldest failure has an infinite cumulative hazard there.
    point = fits.point - np.array([np.where(fits.is_at_edge, np.sqrt(fits.covariance[0]), 0), 0 * fits.point[1]])
    n_parameters = len(fits.family.parameter_names)
    residuals = _residuals(fits.law_at(point), bands)
    directions: list[Array] = []
    for step in _STEP * np.eye(2)[:n_parameters, :, None]:
        direction = _residuals(fits.law_at(point - step), bands) - residuals
        for earlier in directions:
            direction = _orthogonal_to(direction, earlier)
        directions.append(direction)
    for direction in directions:
        residuals = _orthogonal_to(residuals, direction)
    freedom = (bands.observed > 0).sum(axis=1) - n_parameters
    is_testable = (freedom > 0) & (bands.observed.sum(axis=1) >= LEAST_FAILURES)
    return np.where(is_testable, (residuals**2).sum(axis=1), np.nan), np.where(is_testable, freedom, np.nan)


def inspection_test(fits: Fits, lives: Lives, turnbull_log_likelihood: Array) -> tuple[Array, Array]:
    """For failures found at a few common inspection ages: the likelihood-ratio test against Turnbull's estimate."""
    ages = lives.lowers.joined(lives.uppers).joined(lives.survivors).tallied()
    n_ages = ages.where(ages.values > 0).sizes
    is_grouped = (lives.failures.sizes == 0) & (ages.joined(lives.entries).tallied().sizes == ages.sizes)
    freedom = n_ages - len(fits.family.parameter_names)
    is_testable = is_grouped & (freedom > 0) & (lives.n_failures >= _FAILURES_PER_INSPECTION * n_ages)
    statistic = np.maximum(2 * (turnbull_log_likelihood - fits.log_likelihood), 0)
    return np.where(is_testable, statistic, np.nan), np.where(is_testable, freedom, np.nan)


def _residuals(law: Law, bands: Bands) -> Array:
    hazards = bands.ages.weights * law.map_parameters(bands.ages.spread).cumulative_hazard(bands.ages.values)
    within = np.bincount(bands.cell, hazards, bands.observed.size).reshape(bands.observed.shape)
    at_edges = np.where(np.isfinite(bands.edges), bands.carried * law.cumulative_hazard(bands.edges.T).T, 0)
    expected = within + np.diff(at_edges, prepend=0, append=0)
    n = bands.observed
    return np.where(n > 0, 3 * np.sqrt(n) * (np.cbrt(expected / n) - 1 + 1 / (9 * n)), 0)


def _orthogonal_to(vectors: Array, direction: Array) -> Array:
    share = (vectors * direction).sum(axis=1) / (direction**2).sum(axis=1)
    return vectors - share[:, None] * direction
