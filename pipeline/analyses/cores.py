"""Sharing the analyses' work among this machine's cores: threads, and a second process."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from operator import call
from queue import SimpleQueue
from typing import Any

import polars as pl

from pipeline.analyses.framework import Batch, Result
from pipeline.concurrency import lagging
from pipeline.project.life import LIFELINES_FROM_FAILURES, LifeOptions
from pipeline.second_process import SecondProcess

# A small project's batches would be done before the second process had imported what they need.
ROWS_TO_SHARE = 100_000
# Each thread holds a batch in memory, and they take turns at Python's lock.
_MOST_THREADS = 3
_FOR_LIFELINES = ("lifelines", "pipeline.life.audit", "pipeline.life.factors")
_FOR_BATCHES = ("pipeline.analyses.life.fits", "pipeline.analyses.maintenance.forecasts")


class Cores:
    """A hand is a core of this process, or the second process. All the analyses share them."""

    def __init__(self) -> None:
        self.second = SecondProcess()
        n_cores = pl.thread_pool_size()  # unlike os.cpu_count, it keeps to a container's share
        self._n_hands = min(max(n_cores - 1, 1), _MOST_THREADS)
        self._free_hands: SimpleQueue[Callable[..., Any]] = SimpleQueue()
        for _ in range(self._n_hands):
            self._free_hands.put(call)

    def prepare(self, options: LifeOptions, failures: int, lives: int) -> None:
        """Starts the second process, if so many rows give it work. Importing lifelines is work enough."""
        has_enough = lives > 0 or failures >= LIFELINES_FROM_FAILURES  # a row of lifetimes may stand for many
        modules = _FOR_LIFELINES if has_enough and (options.audit_groups or options.factor_tests) else ()
        if failures + lives >= ROWS_TO_SHARE:
            self.second.start([*modules, *_FOR_BATCHES])
            self._free_hands.put(self.second.call)
            self._n_hands += 1
        elif modules and "lifelines" not in sys.modules:
            self.second.start(modules)

    def spread(self, function: Callable[[Batch], Result], batches: Iterable[Batch], /) -> Iterator[Result]:
        """A batch goes to the first hand that is free. No more are read ahead than there are hands."""

        def work_on(batch: Batch) -> Result:
            hand = self._free_hands.get()
            try:
                result: Result = hand(function, batch)
                return result
            finally:
                self._free_hands.put(hand)

        with ThreadPoolExecutor(self._n_hands) as pool:
            for future in lagging((pool.submit(work_on, batch) for batch in batches), self._n_hands):
                yield future.result()
