import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MATHEMATICS = ("pipeline.life", "pipeline.systems", "pipeline.maintenance", "pipeline.planning")


def imports(package):
    for path in (ROOT / package.replace(".", "/")).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path.name, f"{node.module}.{alias.name}") for alias in node.names)


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("pipeline", ("flows", "prefect", "prefect_dask", "distributed", "tests", "surpyval", "repyability")),
        ("pipeline.project", ("pipeline.analyses", "pipeline.report", "pipeline.warehouse", "pipeline.stages")),
        ("pipeline.ingest", ("pipeline.analyses", "pipeline.report", "pipeline.warehouse", "pipeline.stages")),
        ("pipeline.warehouse", ("pipeline.analyses", "pipeline.report", "pipeline.stages")),
        ("pipeline.analyses", ("pipeline.report", "pipeline.stages")),
    ],
)
def test_imports_run_one_way(package, barred):
    assert [(file, name) for file, name in imports(package) if within(name, barred)] == []


@pytest.mark.parametrize("package", MATHEMATICS)
def test_the_mathematics_knows_no_files_sql_or_settings(package):
    assert [
        (file, name)
        for file, name in imports(package)
        if within(name, ("duckdb", "pathlib", "tomllib", "pydantic"))
        or (within(name, ["pipeline"]) and not within(name, [*MATHEMATICS, "pipeline.errors"]))
    ] == []
