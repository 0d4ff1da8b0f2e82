import json
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import pipeline
from tests.flows.depot import NOT_A_LOG, depot, log, shorten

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
    """A service on loopback that keeps the messages posted to it, once it has refused `refusals` of them."""
    service = SimpleNamespace(messages=[], refusals=0)

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            service.refusals -= 1
            if service.refusals < 0:
                service.messages.append(message)
            self.send_response(200 if service.refusals < 0 else 503)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        service.address = f"127.0.0.1:{server.server_port}"
        yield service
        server.shutdown()
