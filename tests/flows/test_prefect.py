"""`railrel run` on its embedded Prefect server, on loopback."""

import json
import signal
import sqlite3
from contextlib import closing

import httpx
import pytest
from prefect.settings import temporary_settings

from flows.password import choose_password
from pipeline.stages import STAGES
from tests.flows.depot import NOT_A_LOG, depot, eventually, failures, log
from tests.flows.servers import is_gone, server_of


def recorded(home, sql):
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        return database.execute(sql).fetchall()


def answer(server, auth=None):
    """The status of a request to the server. It waits until the server has started."""
    sockets = eventually(lambda: [socket for socket in server.net_connections() if socket.status == "LISTEN"])
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
    url = f"http://127.0.0.1:{sockets[0].laddr.port}/api/hello"
    return httpx.get(url, auth=auth, trust_env=False, timeout=240).status_code


def test_the_embedded_server_is_closed_records_every_task_and_ends_with_the_run(fork, prefect_home, tmp_path, webhook):
    folder = depot(tmp_path, {"january.csv": log(1).replace("tram", "<b>tram</b>")})
    proxy = {"ALL_PROXY": f"socks5://{webhook.address}", "no_proxy": ""}
    run = fork("run", folder, fault="io_error", at="load", short=[[stage.name for stage in STAGES]], env=proxy)
    server = server_of(run)
    assert server.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    assert answer(server) == 401
    done = run.finish()
    assert (done.returncode, failures(folder), is_gone(server)) == (0, 12, True)
    assert done.stdout.count("Published as of 2023-01-12") == 1
    assert {(prefect_home / name).stat().st_mode & 0o777 for name in ("railrel-password", "prefect.db")} == {0o600}
    newest = "flow_run_id = (select id from flow_run order by created desc limit 1)"
    assert recorded(
        prefect_home, f"select name, state_type, run_count from task_run where {newest} order by start_time"
    ) == [(stage.name, "COMPLETED", 2 if stage.name == "load" else 1) for stage in STAGES]
    artifacts = dict(recorded(prefect_home, f"select type, data from artifact where {newest}"))
    assert sorted(artifacts) == ["markdown", "table"]
    assert r"\<b\>tram\</b\>: 12 failures" in json.loads(artifacts["markdown"])


@pytest.mark.parametrize(("name", "status"), [("SIGKILL", -signal.SIGKILL), ("SIGTERM", 128 + signal.SIGTERM)])
def test_no_server_outlives_a_run_that_is_ended(fork, tmp_path, name, status):
    run = fork("run", depot(tmp_path), fault=name, at="collect")
    server = server_of(run)
    assert run.finish().returncode == status
    assert eventually(lambda: is_gone(server), seconds=20)


def test_a_run_whose_server_dies_ends_with_its_own_status(fork, call, tmp_path, webhook):
    """Prefect's retries would take six minutes, and the command is killed long before that."""
    toml = f'notify = ["http://{webhook.address}/hook", "custom-webhook/depot"]'
    folder = depot(tmp_path, {"january.csv": log(1), "odd.csv": NOT_A_LOG}, toml)
    run = fork("run", folder, "--no-password", fault="kill_server", at="staging")
    assert answer(server_of(run)) == 200
    done = run.finish(timeout=120)
    assert (done.returncode, failures(folder), len(webhook.messages)) == (3, 12, 1)
    assert "Published as of 2023-01-12" in done.stdout
    assert "Its record of this run is incomplete" in done.stderr
    assert 'Undelivered: 1 notification through "custom-webhook/depot"' in call("status", folder).out


def test_a_proxy_that_prefect_cannot_use_is_named(fork, tmp_path, webhook):
    done = fork("serve", depot(tmp_path), env={"ALL_PROXY": f"socks4://me:secret@{webhook.address}"}).finish()
    assert done.returncode == 1
    assert "ALL_PROXY" in done.stderr
    assert "secret" not in done.stderr


@pytest.mark.parametrize("generate", [True, False])
@pytest.mark.parametrize("setting", ["server.api.auth_string", "api.auth_string"])
def test_the_operators_password_stands(tmp_path, setting, generate):
    with temporary_settings({"home": tmp_path, setting: "me:mine"}):
        password = choose_password(generate)
    assert (password.value, list(tmp_path.iterdir())) == ("me:mine", [])
    assert "mine" not in password.login_hint


def test_a_generated_password_is_kept_private_and_differs_between_users(tmp_path):
    def password_in(home):
        with temporary_settings({"home": home}, restore_defaults=["server.api.auth_string", "api.auth_string"]):
            return choose_password(True).value

    first, file = password_in(tmp_path), tmp_path / "railrel-password"
    file.chmod(0o644)
    assert password_in(tmp_path) == first == file.read_text().strip() != password_in(tmp_path / "other")
    assert file.stat().st_mode & 0o777 == 0o600
