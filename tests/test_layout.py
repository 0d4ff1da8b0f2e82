"""The rules of docs/architecture.md about folders, imports and queries."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = sorted(path for package in ("pipeline", "flows") for path in (ROOT / package).rglob("*.py"))
MATHEMATICS = ("pipeline.life", "pipeline.systems", "pipeline.maintenance", "pipeline.planning")
MOST_FILES_IN_FOLDER = 20


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


@cache
def imports():
    """(importing module, imported name), including imports inside functions."""
    pairs = []
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                pairs += [(module_name(path), alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                pairs += [(module_name(path), f"{node.module}.{alias.name}") for alias in node.names]
    return pairs


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def imports_of(package):
    return [(module, name) for module, name in imports() if within(module, [package])]


def test_no_two_packages_or_modules_import_each_other():
    """Each import is an edge between the two children of the deepest package that holds both of its ends."""
    modules = {module_name(path).removesuffix(".__init__") for path in SOURCES}
    graph = TopologicalSorter()
    for importer, name in imports():
        ours, theirs = importer.split("."), name.split(".")
        depth = next(place for place, (a, b) in enumerate(zip(ours, [*theirs, None], strict=False)) if a != b) + 1
        if (target := ".".join(theirs[:depth])) in modules:
            graph.add(".".join(ours[:depth]), target)
    order = list(graph.static_order())  # raises CycleError, which names the cycle
    assert order.index("pipeline.schema") < order.index("pipeline.ingest") < order.index("pipeline.stages")


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("pipeline", ("flows", "prefect", "prefect_dask", "distributed", "tests", "surpyval", "repyability")),
        ("pipeline.schema", ("pipeline.project", "pipeline.ingest", "pipeline.store", "pipeline.warehouse")),
        ("pipeline.project", ("pipeline.analyses", "pipeline.report", "pipeline.warehouse", "pipeline.stages")),
        ("pipeline.ingest", ("pipeline.analyses", "pipeline.report", "pipeline.warehouse", "pipeline.stages")),
        ("pipeline.warehouse", ("pipeline.analyses", "pipeline.report", "pipeline.stages")),
        ("pipeline.analyses", ("pipeline.report", "pipeline.stages")),
    ],
)
def test_imports_run_one_way(package, barred):
    assert [(module, name) for module, name in imports_of(package) if within(name, barred)] == []


@pytest.mark.parametrize("package", MATHEMATICS)
def test_the_mathematics_knows_no_files_sql_or_settings(package):
    assert [
        (module, name)
        for module, name in imports_of(package)
        if within(name, ("duckdb", "pathlib", "tomllib", "pydantic"))
        or (within(name, ["pipeline"]) and not within(name, [*MATHEMATICS, "pipeline.errors", "pipeline.notices"]))
    ] == []


def test_only_the_executor_makes_pools():
    pools = ("multiprocessing", "concurrent.futures.ThreadPoolExecutor", "concurrent.futures.ProcessPoolExecutor")
    assert {module for module, name in imports() if within(name, pools)} == {"pipeline.runtime.executor"}


def test_no_folder_is_a_heap():
    sizes = Counter(path.parent for path in [*SOURCES, *(ROOT / "sql").rglob("*.sql")])
    assert {folder: size for folder, size in sizes.items() if size > MOST_FILES_IN_FOLDER} == {}


def test_every_query_is_found_by_searching_for_its_name():
    strings = set(re.findall(r'"([\w/]+)"', "".join(path.read_text(encoding="utf-8") for path in SOURCES)))
    folder = ROOT / "sql" / "queries"
    assert {path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.sql")} <= strings
