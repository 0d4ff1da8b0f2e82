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
from pipeline.resources import code_hash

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
        _check_workers(client)
        yield partial(_spread, client)


def _release() -> str:
    return f"railrel {pipeline.__version__} (code {code_hash()[:12]})"


def _check_workers(client: "Client") -> None:
    """Fails before the run has done any work. A worker that joins later is checked with each of its batches."""
    work_on, release, nothing = _worker_side(), _release(), pickle.dumps((abs, 0))

    def check(dask_worker: Any) -> str | None:
        try:
            work_on(release, nothing, worker=dask_worker)
        except ImportError as fault:
            return str(fault)
        return None

    answers = client.run(check, on_error="ignore")  # a worker that dies meanwhile does no harm
    if faults := sorted(filter(None, answers.values())):
        raise _wrong_code(" ".join(faults))


def _wrong_code(faults: str) -> RailrelError:
    remedy = "Install the same code and libraries on every worker and restart it, or run without --dask."
    return RailrelError(f"{faults} This run has {_release()}. {remedy}")


def _spread(client: "Client", function: Callable[[Any], Any], batches: Iterable[Any], /) -> Iterator[Any]:
    """An ordered map. At most two batches for each worker thread are in flight, which bounds memory at both ends."""

    def submit(batch: Any) -> "Future":
        # Pickled here, so that a worker without railrel fails this task cleanly, and Dask does not traverse the batch.
        work = pickle.dumps((function, batch), protocol=pickle.HIGHEST_PROTOCOL)
        return client.submit(_worker_side(), _release(), work, pure=False, key=f"railrel-{uuid4()}")

    limit, running = 2 * max(sum(client.nthreads().values()), 1), deque["Future"]()
    for batch in batches:
        running.append(submit(batch))
        if len(running) > limit:
            yield _result(client, running.popleft())
    while running:
        yield _result(client, running.popleft())


def _worker_side() -> Callable[..., Any]:
    """A nested function is pickled by value, so it runs even where railrel is old or is not installed."""

    def work_on(release: str, work: bytes, worker: Any = None) -> Any:
        import pickle

        from distributed import get_worker

        def fault(problem: str) -> ImportError:
            this = worker or get_worker()
            place = "" if this.name == this.address else f" at {this.address}"
            return ImportError(f"The Dask worker {this.name}{place} {problem}.")

        try:
            from pipeline import __version__
            from pipeline.resources import code_hash

            found = f"railrel {__version__} (code {code_hash()[:12]})"
        except Exception:
            raise fault("has an older railrel, or none") from None
        if found != release:
            raise fault(f"has {found}") from None
        try:
            function, batch = pickle.loads(work)
        except MemoryError:
            raise
        except Exception as error:
            raise fault(f"cannot load a batch ({type(error).__name__}: {error})") from None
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
            raise _wrong_code(str(error)) from None
        except (KilledWorker, CancelledError, OSError) as error:
            raise RailrelError(f"The Dask cluster lost a batch: {error}. {_REMEDY}") from None
