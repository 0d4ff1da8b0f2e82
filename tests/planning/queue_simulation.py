"""A discrete-event simulation of one section: repairs pre-empt trains, which resume where they stopped."""

from collections import deque
from math import inf

import numpy as np


def _jobs(rng, hours, rate, mean, cv):
    """Poisson arrivals, each with a time of service from the gamma distribution."""
    arrivals = np.sort(rng.uniform(0, hours, rng.poisson(rate * hours)))
    work = rng.gamma(cv**-2, mean * cv**2, len(arrivals)) if cv else np.full(len(arrivals), mean)
    return list(zip(arrivals.tolist(), work.tolist(), strict=True))


def mean_stay(seed, hours, trains, passing, pass_cv, failures, restoring, restore_cv):
    """A seed gives the same trains whatever the failures."""
    rng = np.random.default_rng(seed)
    arrivals = [(at, work, True) for at, work in _jobs(rng, hours, trains, passing, pass_cv)]
    arrivals += [(at, work, False) for at, work in _jobs(rng, hours, failures, restoring, restore_cv)]
    now, repairs, queue, stays = 0.0, 0.0, deque(), []
    for at, work, is_train in [*sorted(arrivals), (inf, 0.0, False)]:
        mended = min(repairs, at - now)
        now, repairs = now + mended, repairs - mended
        while queue and now + queue[0][1] <= at:
            entered, left = queue.popleft()
            now += left
            stays.append(now - entered)
        if queue:
            queue[0][1] -= at - now
        now = at
        if is_train:
            queue.append([at, work])
        else:
            repairs += work
    return sum(stays) / len(stays)
