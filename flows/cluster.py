"""Running the analyses' batches on a Dask cluster.

Batches are sent by value and run as plain functions, so a worker needs no shared disk and no access to Prefect.
"""

import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import pipeline
from pipeline.errors import ProjectError, RailrelError

if TYPE_CHECKING:
    from distributed import Client, Future

    from pipeline.analyses.framework import Spread

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 60.0
_REMEDY = "Mend the cluster, or run without --dask."


@contextmanager
def on_cluster(address: str | None) -> Iterator["Spread | None"]:
    if address is None:
        yield None
        return
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise ProjectError('--dask needs the optional extra. In a clone of railrel: pip install ".[dask]"') from None
    with ExitStack() as stack:
        runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}))
        try:
            client = runner.client
        except ValueError as error:
            raise ProjectError(f'"{address}" is not a Dask address ({error}). Write it like tcp://host:8786.') from None
        except OSError:
            raise RailrelError(f"No Dask scheduler answers at {address}. {_REMEDY}") from None
        # Batches go in the graph on purpose: scattered ones would be lost with a worker.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Sending large graph")
        yield partial(_spread, client)


def _spread(client: "Client", function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterator[Any]:
    """An ordered map. At most two batches for each worker thread are in flight, which bounds memory at both ends."""

    def submit(batch: Any) -> "Future":
        # Pickled here, so that a worker without railrel fails this task cleanly, and Dask does not traverse the batch.
        work = pickle.dumps((function, batch), protocol=pickle.HIGHEST_PROTOCOL)
        return client.submit(_worker_side(), pipeline.__version__, work, pure=False, key=f"railrel-{uuid4()}")

    limit, running = 2 * max(sum(client.nthreads().values()), 1), deque["Future"]()
    for batch in batches:
        running.append(submit(batch))
        if len(running) > limit:
            yield _result(client, running.popleft())
    while running:
        yield _result(client, running.popleft())


def _worker_side() -> Callable[[str, bytes], Any]:
    """A nested function is pickled by value, so it runs even where railrel is not installed."""

    def work_on(version: str, work: bytes) -> Any:
        import pickle

        import pipeline

        if (found := getattr(pipeline, "__version__", None)) != version:
            raise ImportError(f"it has version {found}")
        function, batch = pickle.loads(work)
        return function(batch)

    return work_on


def _result(client: "Client", future: "Future") -> Any:
    """A cluster failure raises RailrelError, which fails the run. Any other error would only fail one analysis."""
    from distributed import KilledWorker

    had_workers = time.monotonic()
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if client.status == "running" and client.nthreads():
                had_workers = time.monotonic()
            elif time.monotonic() - had_workers > NO_WORKER_SECONDS:
                raise RailrelError(f"The Dask cluster has no workers. {_REMEDY}") from None
        except ImportError as error:
            raise RailrelError(f"A Dask worker lacks railrel {pipeline.__version__}: {error}. {_REMEDY}") from None
        except (KilledWorker, CancelledError, OSError) as error:
            raise RailrelError(f"The Dask cluster lost a batch: {error}. {_REMEDY}") from None
