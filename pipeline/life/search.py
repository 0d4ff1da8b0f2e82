"""The slow, sure search for the groups that Newton's method leaves: a survey of the ridge, refined by scipy."""

import numpy as np
from scipy.optimize.elementwise import find_minimum

from pipeline.life.laws.base import Array
from pipeline.life.likelihoods import Likelihood
from pipeline.life.newton import ridge
from pipeline.life.ragged import Flags, Indices

# Closer together at the flat end, where a likelihood that has no maximum runs off.
_STATIONS = np.linspace(0, 1, 24) ** 1.5
_NOISE = 1e-9
_AGES_AT_ONCE = 1_000_000


def survey(likelihood: Likelihood) -> tuple[Array, Flags]:
    """Each group's highest point, and whether an end of the range is as high. The point is NaN there."""
    n_groups, n_stations = likelihood.start.shape[1], len(_STATIONS)
    low, high = likelihood.limits
    steepness = low[:, None] + (high - low)[:, None] * _STATIONS
    rounds = min(1 + likelihood.n_ages * n_stations // _AGES_AT_ONCE, n_stations)
    levels, heights = np.concatenate(
        [_along(likelihood, some) for some in np.array_split(steepness, rounds, 1)], axis=2
    )
    heights = np.nan_to_num(heights, nan=-np.inf, neginf=-np.inf)
    best, top = heights.argmax(axis=1), heights.max(axis=1)
    # An end says nothing where the station beside it could not be computed.
    ends = np.where(np.isfinite(heights[:, [1, -2]]), heights[:, [0, -1]], -np.inf).max(axis=1)
    runs_off = np.isfinite(top) & (ends >= top - _NOISE * (1 + np.abs(top)))

    point = np.full((2, n_groups), np.nan)
    if len(inner := np.flatnonzero(np.isfinite(top) & ~runs_off & (best > 0) & (best < n_stations - 1))):
        bracket = [steepness[inner, best[inner] + shift] for shift in (-1, 0, 1)]
        point[:, inner] = _refined(likelihood.take(inner), levels[inner, best[inner]], bracket)
    return point, runs_off


def _along(likelihood: Likelihood, steepness: Array) -> Array:
    """The ridge's level and height, by group and station."""
    stations = likelihood.take(np.repeat(np.arange(len(steepness)), steepness.shape[1]))
    crest = ridge(stations, stations.guess(steepness.ravel()), tolerance=1e-5)
    return np.array([crest.point[0], crest.terms[0]]).reshape(2, *steepness.shape)


def _refined(likelihood: Likelihood, level: Array, bracket: list[Array]) -> Array:
    def depth(steepness: Array, which: Indices) -> Array:
        which = which.astype(np.intp)
        heights = ridge(likelihood.take(which), np.array([level[which], steepness])).terms[0]
        return np.where(np.isfinite(heights), -heights, 1e100)

    found = find_minimum(depth, bracket, args=(np.arange(len(level)),), tolerances={"xatol": 1e-6})
    return ridge(likelihood, np.array([level, found.x])).point
