"""The time grids of a forecast. Days are numbered from 0, the start of the log.

A grid depends only on its origin, so a back-test forecast equals the one that a run on that day would have made.
"""

from datetime import date

import numpy as np
from numpy.typing import NDArray

Days = NDArray[np.int64]

RECENT_USE_DAYS = 84
_SHORT_LOG_DAYS = 364
# Whatever is older than this is lumped into one period.
_LOOK_BACK_DAYS = 63 * 28
_LEAST_HISTORY_DAYS = 14
_MOST_ORIGINS = 36
_FEWEST_ORIGINS = 3
_LIVES_TIMES_ORIGINS = 4_000_000


def day_number(day: date) -> int:
    """Days from 1 January 1970."""
    return (day - date(1970, 1, 1)).days


def period_days(origin: int) -> int:
    return 7 if origin <= _SHORT_LOG_DAYS else 28


def _back_from(origin: int, step: int) -> Days:
    return np.concatenate([[0], np.arange(origin, max(origin - _LOOK_BACK_DAYS - 1, 0), -step)[::-1]])


def period_edges(origin: int) -> Days:
    """The bounds of the periods in which failures are counted, from 0 to the origin."""
    return _back_from(origin, period_days(origin))


def age_edges(origin: int) -> Days:
    """The subset of period edges at which all units' ages are computed; at every edge it would be too slow."""
    return _back_from(origin, 28 if origin <= _SHORT_LOG_DAYS else RECENT_USE_DAYS)


def earlier_origins(days: int, n_lives: int) -> list[int]:
    """The back-test's origins, oldest first: evenly spaced over the log's last three quarters, fewer in a large log."""
    span = days - max(days // 4, _LEAST_HISTORY_DAYS)
    affordable = int(np.clip(_LIVES_TIMES_ORIGINS // max(n_lives, 1), _FEWEST_ORIGINS, _MOST_ORIGINS))
    if span <= 7 * affordable:
        step = 7
    elif span <= 28 * affordable:
        step = 28
    else:
        step = 84 if affordable > 4 else 168
    return [days - step * back for back in range(min(span // step, affordable), 0, -1)]
