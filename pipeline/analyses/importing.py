"""Importing the analyses' heavy libraries ahead of them.

Analyses run in threads, and two threads that import lifelines at once can see it half made.
"""

from contextlib import AbstractContextManager
from importlib import import_module

from pipeline.concurrency import meanwhile
from pipeline.project.life import LIFELINES_FROM_FAILURES
from pipeline.project.settings import Project
from pipeline.warehouse.connection import Connection
from pipeline.warehouse.queries import run_query


def importing_meanwhile(module: str) -> AbstractContextManager[None]:
    """For a block that mostly waits for DuckDB and imports nothing."""
    import_module("pyarrow.compute")  # or DuckDB would, while pandas does
    return meanwhile(lambda: import_module(module))


def needs_lifelines(connection: Connection, project: Project) -> bool:
    """Needs the staging tables."""
    is_wanted = bool(project.life.audit_groups or project.life.factor_tests)
    return is_wanted and run_query(connection, "most_failures").item() >= LIFELINES_FROM_FAILURES
