import shutil
from types import SimpleNamespace

import pytest

from flows.cli import main
from pipeline.folder import project_folder
from pipeline.store.database import open_store
from tests.approval.network import FILES, TOML, nightly_run
from tests.projects import write_project


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("network"), FILES, TOML)
    nightly_run(folder)
    return folder


@pytest.fixture
def folder(network, tmp_path):
    return shutil.copytree(network, tmp_path / "project")


@pytest.fixture
def approve(folder, capsys):
    """`approve(file)` runs the command on a path or on a table's text. `plan` is the latest version, by its names."""

    def approve(source=None, *options):
        if isinstance(source, str):
            (folder / "own.csv").write_text(source, encoding="utf-8")
            source = folder / "own.csv"
        status = main(
            ["approve", str(folder), "--year", "2024", *(("--from", str(source)) if source else ()), *options]
        )
        with open_store(project_folder(folder)) as store:
            rows = store.rows("read_latest_plan", year=2024)
        plan = {
            " / ".join(filter(None, (row["site"] or row["division"] or row["region"], row["asset_type"]))): row
            for row in rows
        }
        rates = {name: row["failures_per_year"] for name, row in plan.items()}
        return SimpleNamespace(status=status, plan=plan, rates=rates, **capsys.readouterr()._asdict())

    return approve
