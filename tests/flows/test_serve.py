"""One `railrel serve`, whose server also stands in for a configured one. The last test ends it."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import httpx
import psutil
import pytest
from prefect.schedules import Cron
from prefect.settings import temporary_settings
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import flows
import pipeline
from flows import schedule
from pipeline.folder import Folder
from pipeline.store.database import open_store
from pipeline.store.lock import lock_holder
from tests.delivery.smtp_server import smtp_server
from tests.flows.depot import ENDLESS, NOT_A_LOG, depot, environment, eventually, failures, log
from tests.flows.servers import is_gone, server_of, webhook_service

LEAP_DAY = "0 2 29 2 *"
MAIL_PASSWORD = "simulated-mail-secret"
MAIL = """
[mail]
host = "127.0.0.1"
port = {port}
sender = "railrel@example.org"
security = "none"
user = "railrel"
allow_plain_login = true

[[recipient]]
address = "chief@example.org"
"""
COMMAND = "import sys; from flows.cli import main; sys.exit(main())"  # as the installed `railrel` script


@pytest.fixture(scope="module")
def served(fork, prefect_home, tmp_path_factory):
    """A project that was never run, served from a folder with a pipeline.py and a flows.py, after its first run."""
    place = tmp_path_factory.mktemp("serve")
    for name in ("pipeline.py", "flows.py"):
        (place / name).write_text("raise SystemExit('not ours')")
    env = environment(PREFECT_HOME=prefect_home, PREFECT_RUNNER_POLL_FREQUENCY=2, RAILREL_SMTP_PASSWORD=MAIL_PASSWORD)
    with (
        webhook_service() as webhook,
        smtp_server(password=MAIL_PASSWORD) as inbox,
        (place / "log").open("w") as output,
    ):
        toml = f'timezone = "Europe/Kyiv"\nnotify = "http://{webhook.address}/hidden-path"'
        toml += MAIL.format(port=inbox.port)
        folder = depot(place / "scheduled", {"january.csv": log(1), "odd.csv": NOT_A_LOG}, toml)
        command = [sys.executable, "-P", "-c", COMMAND, "serve", folder, "--cron", LEAP_DAY, "--port", "0"]
        process = subprocess.Popen(command, env=env, cwd=place, stdout=output, stderr=output)
        served = SimpleNamespace(
            process=process, folder=folder, webhook=webhook, inbox=inbox, printed=(place / "log").read_text
        )
        try:
            eventually(lambda: "so a run starts now" in served.printed() or process.poll() is not None)
            served.address = re.search(r"UI: (http://127\.0\.0\.1:\d+)", served.printed())[1]
            with open(re.search(r"Log in with the whole line in (.*)", served.printed())[1]) as file:  # noqa: PTH123
                served.password = file.read().strip()
            served.env = {"PREFECT_API_URL": f"{served.address}/api", "PREFECT_API_AUTH_STRING": served.password}
            served.deployment = post(served, "/deployments/filter", {})[0]
            served.first_run = final_run(served, served.deployment)
            yield served
        finally:
            process.kill()
            process.wait()


def post(served, path, body=None, method="POST"):
    """The server answers 503 while SQLite is busy, and expects the client to ask again, as Prefect's own does."""

    def ask():
        options = {"auth": tuple(served.password.split(":")), "trust_env": False, "timeout": 240, "verify": False}
        with suppress(httpx.TransportError):
            response = httpx.request(method, f"{served.address}/api{path}", json=body, **options)
            return response.status_code != 503 and [response]

    (response,) = eventually(ask)
    return response.raise_for_status().content and response.json()


def runs_of(served, deployment, *states):
    wanted = {"state": {"type": {"any_": states}}, "deployment_id": {"any_": [deployment["id"]]}}
    return post(served, "/flow_runs/filter", {"flow_runs": wanted})


def final_run(served, deployment):
    return eventually(lambda: time.sleep(1) or runs_of(served, deployment, "COMPLETED", "FAILED", "CRASHED"))[0]


def deployment_named(served, start):
    def find():
        time.sleep(0.5)
        return [each for each in post(served, "/deployments/filter", {}) if each["name"].startswith(start)]

    return eventually(find)[0]


def sent_about(served, name):
    return [message for message in served.webhook.messages if message["subject"].startswith(f"railrel {name}:")]


def test_a_project_that_was_never_published_is_run_at_start_with_our_own_modules(served):
    assert (served.first_run["state_type"], failures(served.folder)) == ("COMPLETED", 12)
    assert "Nothing is published yet, so a run starts now." in served.printed()
    assert "Published as of 2023-01-12" in served.printed()
    assert "Refused odd.csv" in sent_about(served, "scheduled")[0]["body"]
    (stated,) = [each["schedule"] for each in served.deployment["schedules"]]
    assert (stated["cron"], stated["timezone"]) == (LEAP_DAY, "Europe/Kyiv")


def test_a_scheduled_run_mails_the_documents_with_the_password_from_the_environment(served):
    [(address, message)] = served.inbox.take()
    names = [part.get_filename() for part in message.iter_attachments()]
    assert (address, names) == ("chief@example.org", ["report.html", "targets.xlsx"])
    assert set(served.inbox.logins) == {MAIL_PASSWORD}


def test_the_api_and_the_event_stream_are_closed_without_the_password(served):
    for auth in (None, ("railrel", "guess")):
        url = f"{served.address}/api/block_documents/filter"
        assert httpx.post(url, json={"include_secrets": True}, auth=auth, trust_env=False).status_code == 401
    with connect(f"ws{served.address[4:]}/api/events/in", subprotocols=["prefect"], proxy=None) as events:
        events.send(json.dumps({"type": "auth", "token": "railrel:guess"}))
        with pytest.raises(ConnectionClosed):
            events.recv(timeout=60)


def test_no_log_or_database_holds_the_password_or_the_webhooks_address(served, prefect_home):
    files = [*prefect_home.glob("prefect.db*"), *served.folder.glob("store/**/*"), *served.folder.glob("out/**/*")]
    contents = [served.printed().encode(), *(path.read_bytes() for path in files if path.is_file())]
    contents += [" ".join(server_of(served.process).cmdline()).encode()]
    for secret in (served.password.split(":")[1], "hidden-path", MAIL_PASSWORD):
        assert not any(secret.encode() in content for content in contents)


def test_the_ui_asks_for_the_password_and_is_served_from_outside_the_installation(served, prefect_home):
    (prefect_home / "railrel-ui" / "v2" / "mark.txt").write_text("from the home folder")
    with httpx.Client(base_url=served.address, trust_env=False, follow_redirects=True) as browser:
        assert "<html" in browser.get("/", headers={"Accept": "text/html"}).raise_for_status().text
        settings = browser.get("/ui-settings").json()
        assert settings["auth"] == "BASIC"
        assert browser.get(f"{settings['v2_base_url'].rstrip('/')}/mark.txt").text == "from the home folder"


def test_a_configured_server_that_wants_a_password_says_so(served, fork, tmp_path):
    done = fork("run", depot(tmp_path), env={"PREFECT_API_URL": served.env["PREFECT_API_URL"]}).finish()
    assert (done.returncode, "wants a password" in done.stderr) == (1, True)
    assert "Set PREFECT_API_AUTH_STRING" in done.stderr


def save_block(served, name):
    kind = post(served, "/block_types/slug/custom-webhook", method="GET")["id"]
    schema = post(served, "/block_schemas/filter", {"block_schemas": {"block_type_id": {"any_": [kind]}}})[0]
    data = {"name": name, "url": f"http://{served.webhook.address}", "allow_private_urls": True}
    data["json_data"] = {"subject": "{{subject}}", "body": "{{body}}"}
    post(
        served,
        "/block_documents/",
        {"name": name, "block_type_id": kind, "block_schema_id": schema["id"], "data": data},
    )


def test_a_second_serve_checks_its_routes_runs_nothing_if_nothing_was_missed_and_stops_cleanly(served, fork, copy):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        toml = f'notify = ["custom-webhook/late", "http://127.0.0.1:{closed.getsockname()[1]}/hook"]'
        folder = depot(copy.rename(copy.with_name("second")), {}, toml)
        serving = fork("serve", folder, "--cron", LEAP_DAY, env=served.env)
        deployment = deployment_named(served, "second")
        eventually(lambda: time.sleep(0.5) or deployment_named(served, "second")["last_polled"])
    os.kill(serving.pid, signal.SIGTERM)
    done = serving.finish()
    assert (done.returncode, deployment_named(served, "second")["paused"]) == (0, True)
    assert '"custom-webhook/late" will not arrive: the Prefect server has no block of that name' in done.stderr
    assert "will not arrive: the service cannot be reached" in done.stderr
    assert ("starts now" in done.stdout, runs_of(served, deployment, "PENDING", "RUNNING", "COMPLETED")) == (False, [])


def test_a_notification_outlives_a_killed_run_and_an_unchanged_run_sends_it_by_a_block(served, fork, tmp_path):
    toml = 'notify = "custom-webhook/depot"'
    folder = depot(tmp_path / "blocked", {"january.csv": log(1), "odd.csv": NOT_A_LOG}, toml)
    assert fork("run", folder, "--direct", fault="SIGKILL", at="publish").finish().returncode == -signal.SIGKILL
    assert "has no block of that name" in fork("notify", folder, env=served.env).finish().stdout
    save_block(served, "depot")
    assert "Nothing has changed" in fork("run", folder, env=served.env).finish().stdout
    (folder / "store" / "store.duckdb").write_text("not a database" * 1000)
    assert fork("run", folder, env=served.env).finish().returncode == 1
    kept, failure = sent_about(served, "blocked")
    assert ("Refused odd.csv" in kept["body"], "from a backup" in failure["body"]) == (True, True)


def test_the_runs_that_fell_due_during_a_power_cut_become_one(served, tmp_path):
    flow_id = served.deployment["flow_id"]
    deployment = post(served, "/deployments/", {"name": "power-cut", "flow_id": flow_id})
    for days, tags in [(3, ["auto-scheduled"]), (2, ["auto-scheduled"]), (1, ["catch-up"]), (1, ["the operator's"])]:
        due = {"scheduled_time": (datetime.now(UTC) - timedelta(days=days)).isoformat()}
        body = {"tags": tags, "state": {"type": "SCHEDULED", "state_details": due}}
        post(served, f"/deployments/{deployment['id']}/create_flow_run", body)
    with temporary_settings({"api.url": served.env["PREFECT_API_URL"], "api.auth_string": served.password}):
        schedule._catch_up(deployment["id"], Folder(tmp_path), Cron(LEAP_DAY))
    assert sorted(run["tags"] for run in runs_of(served, deployment, "SCHEDULED")) == [["catch-up"], ["the operator's"]]


def serve_the_flow(folder, env):
    os.environ.update(env)
    with temporary_settings(
        {
            "api.url": env["PREFECT_API_URL"],
            "api.auth_string": env["PREFECT_API_AUTH_STRING"],
            "runner.poll_frequency": 1,
        }
    ):
        flows.nightly.serve("own", parameters={"folder": str(folder), "as_of": "today"}, print_starting_message=False)


def test_the_flow_runs_in_a_deployment_of_ones_own_as_of_today(served, tmp_path, short_runs):
    from tests.flows.forked import CONTEXT

    today = pipeline.run(depot(tmp_path), "today").as_of
    process = CONTEXT.Process(target=serve_the_flow, args=[tmp_path, served.env])
    process.start()
    try:
        deployment = deployment_named(served, "own")
        post(served, f"/deployments/{deployment['id']}/create_flow_run", {})
        assert final_run(served, deployment)["state_type"] == "COMPLETED"
    finally:
        process.kill()
    with open_store(Folder(tmp_path), read_only=True) as store:
        first, second = store.rows("read_runs")
    assert first["as_of"] == today <= second["as_of"]


def test_a_dead_server_is_restarted_and_a_scheduled_run_that_is_killed_is_reported(served, call):
    dead = server_of(served.process)
    dead.kill()
    eventually(lambda: "has died. Restarting it." in served.printed())
    (served.folder / "sql").mkdir()
    (served.folder / "sql" / "endless.sql").write_text(ENDLESS)

    deployment = f"/deployments/{served.deployment['id']}"
    path = f"{deployment}/schedules/{served.deployment['schedules'][0]['id']}"
    post(served, path, {"schedule": {"cron": "* * * * * */15"}}, "PATCH")
    post(served, f"{deployment}/schedule", {"min_runs": 1, "max_runs": 1})
    (run,) = eventually(lambda: time.sleep(0.5) or runs_of(served, served.deployment, "PENDING", "RUNNING"))
    post(served, path, {"active": False}, "PATCH")
    assert run["auto_scheduled"]

    eventually((served.folder / "out" / ".building").exists)
    (served.folder / "railrel.toml").write_text("unreadable [")
    psutil.Process(int(re.search(r"process (\d+)", lock_holder(Folder(served.folder)))[1])).kill()
    assert "SIGKILL" in eventually(lambda: sent_about(served, "scheduled")[1:])[0]["body"]
    (served.folder / "railrel.toml").unlink()
    assert re.search(r"Last run: .*interrupted.*SIGKILL", call("status", served.folder).out)


def test_with_the_server_gone_for_good_a_run_keeps_its_status_and_serve_notifies_and_exits(served, fork, copy):
    guest = depot(shutil.copytree(copy, copy.with_name("guest")), {}, f'notify = "http://{served.webhook.address}"')
    serving_guest = fork("serve", guest, "--cron", LEAP_DAY, env=served.env)
    eventually(lambda: deployment_named(served, "guest")["last_polled"])
    server = server_of(served.process)
    served.process.send_signal(signal.SIGSTOP)
    try:
        done = fork("run", copy, env=served.env, fault=server.pid, at="collect").finish(timeout=150)
        assert (done.returncode, "is incomplete" in done.stderr, is_gone(server)) == (3, True, True)
        assert "does not answer" in fork("run", copy, env=served.env).finish().stderr
        squatter = socket.create_server(("127.0.0.1", httpx.URL(served.address).port))
    finally:
        served.process.send_signal(signal.SIGCONT)
    with squatter:
        last = eventually(lambda: [each for each in sent_about(served, "scheduled") if "stopped" in each["subject"]])
    assert "Address already in use" in last[0]["body"]
    assert served.process.wait(timeout=120) == 1
    assert "Traceback" not in served.printed()
    assert serving_guest.finish(timeout=120).returncode == 1
    assert "has stopped answering" in sent_about(served, "guest")[0]["body"]
