"""The one executor: a thread pool that all concurrent work shares.

DuckDB, polars and numpy release the GIL, so threads use the cores, and none can outlive a killed run. Each function
here limits its own concurrency, and returns or raises only after its work has stopped.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Tasks wait for other tasks, so the pool must never be full. Threads start only when they are needed.
_POOL = ThreadPoolExecutor(max_workers=1024, thread_name_prefix="railrel")
submit = _POOL.submit


@contextmanager
def in_background(work: Callable[[], object]) -> Iterator[None]:
    """Runs the work during the block. Its error is raised first, since it may have caused the block's."""
    future = submit(work)
    try:
        yield
    except Exception:
        future.result()
        raise
    finally:
        wait([future])
    future.result()


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    """The results in order. At most `workers` calls are running or waiting to be yielded, which bounds memory."""
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            if len(running) == workers:
                wait([running[0]])
            running.append(submit(function, item))
            if len(running) > workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        wait(running)


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Produces the next item while the caller uses this one. An item of None ends the iteration."""
    coming = submit(next, items, None)
    try:
        while (item := coming.result()) is not None:
            coming = submit(next, items, None)
            yield item
    finally:
        wait([coming])


def run_graph(
    perform: Callable[[str], None], needs: Mapping[str, Collection[str]], workers: int, cancel: Callable[[], None]
) -> None:
    """Performs each job after those that it needs, starting with the longest chain of dependent jobs.

    After an error or an interrupt no job starts, and `cancel` is called to shorten those that are running.
    """
    chain = dict.fromkeys(needs, 0)
    for name in reversed(list(TopologicalSorter(needs).static_order())):
        chain |= {needed: max(chain[needed], chain[name] + 1) for needed in needs[name]}
    order = TopologicalSorter(needs)
    order.prepare()
    ready: list[str] = []
    running: dict[Future[None], str] = {}
    try:
        while order.is_active():
            ready = sorted([*ready, *order.get_ready()], key=lambda name: (-chain[name], name))
            while ready and len(running) < workers:
                running[submit(perform, ready[0])] = ready[0]
                del ready[0]
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                order.done(running.pop(future))
    except BaseException:
        cancel()
        wait(running)
        raise
