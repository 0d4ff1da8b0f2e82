"""Keeping the cores busy without keeping much in memory."""

import sys
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from graphlib import TopologicalSorter
from importlib import import_module
from typing import TypeVar

Item = TypeVar("Item")

_TURN_SECONDS = 1e-4


@contextmanager
def short_turns() -> Iterator[None]:
    """After each call of polars, numpy or DuckDB a thread waits out another's turn at Python's lock, 5 ms as a rule."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_SECONDS)
    try:
        yield
    finally:
        sys.setswitchinterval(before)


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Does the work in another thread during the block. Its fault comes first, as it may have caused the block's."""
    with ThreadPoolExecutor(1) as pool:
        done = pool.submit(work)
        try:
            yield
        except Exception:
            done.result()
            raise
        done.result()


def importing_meanwhile(module: str) -> AbstractContextManager[None]:
    """For a block that imports nothing: two threads that import at once can each see the other's module half made."""
    import_module("pyarrow.compute")  # or DuckDB would, within the block
    return meanwhile(lambda: import_module(module))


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


def side_by_side(
    perform: Callable[[str], None], needs: Mapping[str, Collection[str]], threads: int, give_up: Callable[[], None]
) -> None:
    """Performs each job once those that it needs have ended, first the one at the head of the longest chain.

    After a fault or an interruption no job starts, and `give_up` may cut short those under way.
    """
    chain = dict.fromkeys(needs, 0)
    for name in reversed(list(TopologicalSorter(needs).static_order())):
        chain |= {needed: max(chain[needed], chain[name] + 1) for needed in needs[name]}
    order = TopologicalSorter(needs)
    order.prepare()
    ready: list[str] = []
    running: dict[Future[None], str] = {}
    with ThreadPoolExecutor(threads) as pool:
        try:
            while order.is_active():
                ready = sorted([*ready, *order.get_ready()], key=lambda name: (-chain[name], name))
                while ready and len(running) < threads:
                    running[pool.submit(perform, ready[0])] = ready[0]
                    del ready[0]
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    future.result()
                    order.done(running.pop(future))
        except BaseException:
            give_up()
            raise
