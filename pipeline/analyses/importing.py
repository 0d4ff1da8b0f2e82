"""Importing the analyses' heavy libraries ahead of them.

Analyses run in threads, and two threads that import lifelines at once can see it half made.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module

from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query


@contextmanager
def importing_meanwhile(module: str) -> Iterator[None]:
    """For a block that mostly waits for DuckDB and imports nothing."""
    import_module("pyarrow.compute")  # DuckDB would, while pandas does
    with ThreadPoolExecutor(1) as pool:
        imported = pool.submit(import_module, module)
        yield
        imported.result()


def needs_lifelines(connection: Connection, project: Project) -> bool:
    """Needs the staging tables."""
    is_wanted = bool(project.life.audit_groups or project.life.factor_tests)
    return is_wanted and run_query(connection, "most_failures").item() >= LIFELINES_FROM_FAILURES
