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
def importing_meanwhile(connection: Connection, project: Project) -> Iterator[None]:
    """For a block that only waits for DuckDB and imports nothing. Needs the staging tables."""
    most_failures = run_query(connection, "most_failures").item()
    modules = ["pipeline.analyses.life.fits"]
    if most_failures >= LIFELINES_FROM_FAILURES and (project.life.audit_groups or project.life.factor_tests):
        modules.append("lifelines")
    with ThreadPoolExecutor(1) as pool:
        imported = pool.map(import_module, modules)
        yield
        list(imported)
