import shutil
from types import SimpleNamespace

import pytest

import pipeline
from flows.cli import main
from tests.flows.depot import NOT_A_LOG, depot, log, shorten
from tests.flows.servers import webhook_service

BAD_ROW = "T1,tram,North,2023-01-32 20:00,2023-01-04 10:00\n"


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    """Twelve failures, a rejected row, a refused file, and two custom queries. Tests only read it."""
    folder = depot(tmp_path_factory.mktemp("depot"), {"january.csv": log(1) + BAD_ROW, "odd.csv": NOT_A_LOG})
    (folder / "sql").mkdir()
    (folder / "sql" / "worst.sql").write_text("select asset, failures from mart.asset_indicators")
    (folder / "sql" / "broken.sql").write_text("select nothing")
    pipeline.run(folder)
    return folder


@pytest.fixture
def copy(published, tmp_path):
    return shutil.copytree(published, tmp_path / "copy")


@pytest.fixture
def short_runs(monkeypatch):
    shorten(monkeypatch.setattr)


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    return tmp_path_factory.mktemp("prefect")


@pytest.fixture(scope="session")
def fork(prefect_home):
    """`fork("run", folder)` starts that command: see `tests.flows.forked`."""
    pytest.importorskip("resource")
    from tests.flows import forked

    forked.start_fork_server(prefect_home)
    return forked.Command


@pytest.fixture
def webhook():
    with webhook_service() as service:
        yield service


@pytest.fixture
def call(capsys, monkeypatch):
    """`call("status", folder)` is that command, in this process."""
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

    def call(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as end:
            status = end.code
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return call
