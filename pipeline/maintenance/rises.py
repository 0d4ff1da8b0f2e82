"""Whether each group's recent failures are more than its own past allows. A day is a number, as in `timeline`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.life.laws.base import Array
from pipeline.life.ragged import Indices
from pipeline.maintenance.significance import above_own_past
from pipeline.maintenance.timeline import Days

# Lengths, as multiples of the recent days, and shares of the risk of a false alert. A burst shows first in the short
# window, and a slow group's rise only in the long one.
_LENGTHS_AND_SHARES = ((1.0, 0.7), (0.25, 0.15), (3.0, 0.15))
_LONGEST_PAST_DAYS = 26 * 28
_FEWEST_PERIODS = 3


@dataclass(frozen=True)
class Window:
    """The last of `edges` is the end of the log; the one before it ends the past, which the others cut into periods."""

    edges: Days
    period_days: int
    share: float

    @property
    def days(self) -> int:
        return int(self.edges[-1] - self.edges[-2])


@dataclass(frozen=True)
class Rises:
    """`failures` and `expected` are by window and group; `window` is the one that gave a group's `p_value`."""

    p_value: Array
    window: Indices
    failures: Array
    expected: Array


def windows(log_days: int, recent_days: int) -> list[Window]:
    """Those that leave a past at least as long as themselves."""
    found = []
    for times, share in _LENGTHS_AND_SHARES:
        days = max(int(times * recent_days), 1)
        past = log_days - days
        period = 7 if past < 8 * 28 or days < 14 else 28
        if past >= max(days, _FEWEST_PERIODS * period):
            edges = np.arange(past, max(past - _LONGEST_PAST_DAYS, 0) - 1, -period)[::-1]
            found.append(Window(np.append(edges, log_days), period, share))
    return found


def dates_of(windows: Sequence[Window]) -> Days:
    return np.unique(np.concatenate([window.edges for window in windows]))


@np.errstate(all="ignore")
def compare(windows: Sequence[Window], failures: Array, exposure: Array) -> Rises:
    """`failures` and `exposure` are sums up to each of `dates_of(windows)`, by date and group."""
    dates, shares = dates_of(windows), sum(window.share for window in windows)
    chances, counts, means = np.empty((3, len(windows), failures.shape[1]))
    for row, window in enumerate(windows):
        at = np.searchsorted(dates, window.edges)
        counted, used = np.diff(failures[at], axis=0), np.diff(exposure[at], axis=0)
        chance = above_own_past(counted[-1], used[-1], counted[:-1], used[:-1], window.days / window.period_days)
        chances[row] = np.minimum(chance * shares / window.share, 1)
        counts[row], means[row] = counted[-1], used[-1] * counted[:-1].sum(axis=0) / used[:-1].sum(axis=0)
    return Rises(np.fmin.reduce(chances), np.nan_to_num(chances, nan=2).argmin(axis=0), counts, means)
