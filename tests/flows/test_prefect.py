"""The job under real Prefect servers, all on loopback."""

import json
import re
import signal
import sqlite3
import time
from contextlib import closing

import httpx
import psutil
import pytest

from pipeline.folder import Folder
from pipeline.stages import STAGES
from pipeline.store.lock import lock_holder
from tests.flows.depot import ENDLESS, NOT_A_LOG, depot, environment, eventually, failures, finish, log, start


def recorded(home, sql):
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        return database.execute(sql).fetchall()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def server_of(run):
    def find():
        children = psutil.Process(run.pid).children()
        return next((child for child in children if "server_process" in " ".join(child.cmdline())), None)

    return eventually(find)


def test_the_embedded_server_records_every_task_and_ends_with_the_run(fork, prefect_home, tmp_path):
    folder = depot(tmp_path, {"january.csv": log(1).replace("tram", "<b>tram</b>")})
    run = fork("run", folder, fault="io_error", at="load", short=[[stage.name for stage in STAGES]])
    server = server_of(run)
    assert server.environ()["PREFECT_SERVER_ANALYTICS_ENABLED"] == "false"
    assert {socket.laddr.ip for socket in eventually(server.net_connections)} == {"127.0.0.1"}
    done = run.finish()
    assert (done.returncode, failures(folder), is_gone(server)) == (0, 12, True)
    assert done.stdout.count("Published as of 2023-01-12") == 1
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


def post(api, path, body, method="POST"):
    """The server answers 503 while SQLite is busy, and expects the client to ask again, as Prefect's own does."""
    (response,) = eventually(lambda: [r for r in [api.request(method, path, json=body)] if r.status_code != 503])
    return response.raise_for_status().content and response.json()


def save_webhook(api, url):
    kind = api.get("/block_types/slug/custom-webhook").json()["id"]
    schema = post(api, "/block_schemas/filter", {"block_schemas": {"block_type_id": {"any_": [kind]}}})[0]
    data = {
        "name": "depot",
        "url": url,
        "json_data": {"subject": "{{subject}}", "body": "{{body}}"},
        "allow_private_urls": True,
    }
    document = {"name": "depot", "block_type_id": kind, "block_schema_id": schema["id"], "data": data}
    post(api, "/block_documents/", document)


def scheduled_run(api, *states):
    wanted = {"flow_runs": {"state": {"type": {"any_": states}}, "deployment_id": {"is_null_": False}}}
    return eventually(lambda: time.sleep(0.5) or post(api, "/flow_runs/filter", wanted))[0]


def test_a_scheduled_run_publishes_and_notifies_and_the_server_serves_other_runs(fork, prefect_home, tmp_path, webhook):
    url, messages = f"http://{webhook.address}", webhook.messages
    toml = 'timezone = "Europe/Kyiv"\nnotify = "custom-webhook/depot"'
    folder = depot(tmp_path / "scheduled", {"january.csv": log(1), "odd.csv": NOT_A_LOG}, toml)
    env = environment(
        PREFECT_HOME=prefect_home, PREFECT_RUNNER_POLL_FREQUENCY=2, PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS=1
    )
    every_five_seconds = "* * * * * */5"
    serving = start("serve", folder, "--cron", every_five_seconds, "--port", 0, env=env, cwd=tmp_path)
    try:
        server = server_of(serving)
        address = re.search(r"http://127\.0\.0\.1:\d+", serving.stdout.readline() + serving.stdout.readline())[0]
        api = httpx.Client(base_url=f"{address}/api", trust_env=False, timeout=60)
        save_webhook(api, url)
        (deployment,) = eventually(lambda: post(api, "/deployments/filter", {}))
        (schedule,) = deployment["schedules"]
        assert (schedule["schedule"]["cron"], schedule["schedule"]["timezone"]) == (every_five_seconds, "Europe/Kyiv")

        # One scheduled run is enough.
        scheduled_run(api, "PENDING", "RUNNING", "COMPLETED")
        post(api, f"/deployments/{deployment['id']}/schedules/{schedule['id']}", {"active": False}, "PATCH")

        # The same server, as a configured one. This project's store is damaged, so its run fails.
        failing = depot(tmp_path / "failing", toml=toml)
        (failing / "store").mkdir()
        (failing / "store" / "store.duckdb").write_text("not a database" * 1000)
        done = fork("run", failing, env={"PREFECT_API_URL": f"{address}/api"}).finish()
        assert done.returncode == 1
        assert "from a backup" in done.stderr

        assert (scheduled_run(api, "COMPLETED")["auto_scheduled"], failures(folder)) == (True, 12)
        sent = {message["subject"].split(":")[0]: message["body"] for message in messages}
        assert "Refused odd.csv" in sent["railrel scheduled"]
        assert "from a backup" in sent["railrel failing"]
        assert len(messages) == 2

        # A run that is killed outright is reported by the scheduler.
        (folder / "sql").mkdir()
        (folder / "sql" / "endless.sql").write_text(ENDLESS)
        post(api, f"/deployments/{deployment['id']}/create_flow_run", {})
        eventually((folder / "out" / ".building").exists)
        psutil.Process(int(re.search(r"process (\d+)", lock_holder(Folder(folder)))[1])).kill()
        assert "SIGKILL" in eventually(lambda: messages[2:])[0]["body"]
    finally:
        serving.terminate()
        done = finish(serving)
    assert (done.returncode, is_gone(server)) == (0, True)
    assert "Published as of 2023-01-12" in done.stdout

    done = fork("run", failing, env={"PREFECT_API_URL": f"{address}/api"}).finish()
    assert done.returncode == 1
    assert "does not answer" in done.stderr
