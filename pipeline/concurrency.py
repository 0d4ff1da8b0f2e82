"""Keeping the cores busy without keeping much in memory."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")

_TURN_SECONDS = 2e-4


@contextmanager
def short_turns() -> Iterator[None]:
    """After each call of polars, numpy or DuckDB a thread waits out another's turn at Python's lock, 5 ms as a rule."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


def lagging(items: Iterable[Item], by: int) -> Iterator[Item]:
    """Each item once so many more have been drawn. Over futures, that bounds the work under way."""
    drawn: deque[Item] = deque()
    for item in items:
        drawn.append(item)
        if len(drawn) > by:
            yield drawn.popleft()
    while drawn:
        yield drawn.popleft()


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The next item is made in another thread while this one is used. None ends them."""
    with ThreadPoolExecutor(1) as maker:
        coming = maker.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = maker.submit(next, items, None)
            yield item
