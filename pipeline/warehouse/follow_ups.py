"""Detects follow-up reports: an excess of very short gaps between the stops of one part.

Without follow-ups the hazard after a stop is smooth, so over a limited range it is a power of the time since the stop,
times the part's own failure rate. That covers a falling hazard, and assets that differ. A window is accepted if a
likelihood-ratio test rejects this for the gaps within it, against the gaps just beyond it.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[np.float64]
Counts = NDArray[np.intp]

# Bins of gaps, in hours. From 12 they end on half days, so they also suit dates without times.
_EDGES = np.array([0, 1, 3, 12, 36, 84, 180, 372, 756, 1524, 3060, 6132], dtype=float)
# Each window, as a number of bins, with how many times the expected gaps it must hold. Working hours alone crowd
# failures into the shortest ones, and the early failures of a bathtub hazard reach into the longest.
_LEAST_RATIOS = {1: 10, 2: 10, 3: 3, 4: 4, 5: 6}
_WINDOWS = tuple(_LEAST_RATIOS)
_REACHES = (2, 4, 6)  # how many bins beyond a window it is compared with
# The Weibull shape of the smooth hazard. A normal prior keeps a few gaps from being explained by an extreme one.
_SHAPES = np.linspace(0.1, 1, 19)
_LOG_PRIOR = -0.5 * ((_SHAPES - 0.8) / 0.2) ** 2
_LEAST_DEVIANCE = 11.0
# A window is very short if it holds at most this share of the new failures, which it takes for follow-ups.
_MOST_LOST = 0.15
_SCHEMA = {"type_group_id": pl.Int64, "hours": pl.Float64, "n_short": pl.Int64, "n_expected": pl.Float64}


def detected_windows(gaps: pl.DataFrame) -> pl.DataFrame:
    """Finishes `staging.detected_windows`: each window, with the gaps found and expected within it."""
    binned = (
        gaps.with_columns(bin=np.searchsorted(_EDGES[1:], gaps["hours"].to_numpy()))
        .group_by("type_group_id", "is_dated_by_day", "bin")
        # Sums of integers do not depend on the order of the rows.
        .agg(pl.col("failed").sum(), (pl.col("rate") * 1e9).cast(pl.Int64).sum())
    )
    rows = []
    for (type_group_id, is_dated_by_day), bins in binned.group_by("type_group_id", "is_dated_by_day"):
        counts, rates = (np.bincount(bins["bin"], bins[name], len(_EDGES)) for name in ("failed", "rate"))
        if found := _window(counts, rates, _WINDOWS[2:] if is_dated_by_day else _WINDOWS):
            rows.append((type_group_id, *found))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _window(counts: Counts, rates: Counts, windows: Sequence[int]) -> tuple[float, int, float] | None:
    """By bin, the gaps that end in a failure, and the summed rates of all that end. The last bin has no upper edge."""
    if counts[: _WINDOWS[-1]].sum() < 3:
        return None
    exposure = _exposure(rates)
    found = None
    for n_bins in windows:
        if not exposure[-1, n_bins] > 0:
            break
        tests = [_test(counts[: n_bins + reach], exposure[:, : n_bins + reach], n_bins) for reach in _REACHES]
        short, expected = counts[:n_bins].sum(), max(expected for _, expected in tests)
        # The expected counts at a constant hazard, from the two bins beyond the window.
        beyond = slice(n_bins, n_bins + 2)
        flat = exposure[-1, :n_bins] * counts[beyond].sum() / exposure[-1, beyond].sum()
        if flat.sum() > _MOST_LOST * counts[n_bins:].sum() + 0.5:
            continue
        best = max(each for each, _ in tests) if short >= _LEAST_RATIOS[n_bins] * expected else 0
        # Follow-ups that are left beyond the window would read as early failures, so it grows to hold them.
        has_stragglers = found is not None and counts[n_bins - 1] > 2 * flat[-1]
        if has_stragglers or (found is None and best > _LEAST_DEVIANCE):
            found = _EDGES[n_bins], int(short), expected
    return found


def _exposure(rates: Counts) -> Array:
    """By shape and bin, the cumulative hazard that the gaps gather, up to a factor. A gap ends mid-bin."""
    powers = _EDGES ** _SHAPES[:, None]
    middles = ((_EDGES[:-1] + _EDGES[1:]) / 2) ** _SHAPES[:, None]
    passing = np.cumsum(rates[:0:-1])[::-1]
    return np.asarray(passing * np.diff(powers) + rates[:-1] * (middles - powers[:, :-1]))


def _test(counts: Counts, exposure: Array, n_bins: int) -> tuple[float, float]:
    """The deviance of a smooth hazard against one that is free in the first bins, and its expected count there."""
    short, later = counts[:n_bins].sum(), counts[n_bins:].sum()
    within, beyond = exposure[:, :n_bins].sum(axis=1), exposure[:, n_bins:].sum(axis=1)
    tail = _log_likelihood(counts[n_bins:], exposure[:, n_bins:]) + _LOG_PRIOR
    split = np.array([short, later])
    smooth = tail + _log_likelihood(split, np.column_stack([within, beyond]))
    free = tail.max() + _log_likelihood(split, split[None] + 1e-300)[0]
    return 2 * float(free - smooth.max()), float(later * (within / beyond)[tail.argmax()])


def _log_likelihood(counts: Counts, weights: Array) -> Array:
    """Multinomial, for each row of weights."""
    seen = counts > 0
    return np.asarray(np.log(weights[:, seen] / weights.sum(axis=1, keepdims=True)) @ counts[seen])
