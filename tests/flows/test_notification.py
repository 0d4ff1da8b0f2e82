"""Notifications, from the run that raises them to a real webhook on loopback."""

import json
import logging
import shutil
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import pytest

import pipeline
from flows import delivery
from flows.routes import make_routes
from pipeline.notifications import about_failure, about_publication
from pipeline.outcome import Outcome
from pipeline.store.outbox import Notification
from tests.flows.depot import REPOSITORY, depot, log, put, shorten

ALERTS = [
    {"subject": "T1", "message": "Its rate has risen.", "is_new": True},
    {"subject": "T2", "message": "It is worse than its peers.", "is_new": False},
]
OUTCOME = Outcome(Path("depot"), counts={"new alert": 1}, alerts=ALERTS)


@pytest.fixture(autouse=True)
def no_delays(monkeypatch):
    monkeypatch.setattr(delivery, "RETRY_DELAYS_SECONDS", (0, 0))


@pytest.fixture(params=["apprise", "custom", "url", "env"])
def routes(request, webhook, monkeypatch):
    from prefect.blocks.core import Block
    from prefect.blocks.notifications import CustomWebhookNotificationBlock, SlackWebhook

    url, data = f"http://{webhook.address}/secret", {"subject": "{{subject}}", "body": "{{body}}"}
    blocks = {
        "any/apprise": SlackWebhook(url=url.replace("http", "json")),
        "any/custom": CustomWebhookNotificationBlock(name="depot", url=url, json_data=data),
    }
    monkeypatch.setattr(Block, "load", blocks.get)
    monkeypatch.setenv("HOOK", url)
    return make_routes([{"url": url, "env": "env:HOOK"}.get(request.param, f"any/{request.param}")])


def notify_by(folder, webhook, *paths):
    urls = [f"http://{webhook.address}/{path}" for path in paths]
    (folder / "railrel.toml").write_text(f"notify = {json.dumps(urls)}")


def test_only_a_new_alert_is_sent_and_a_short_outage_does_not_delay_it(routes, webhook, tmp_path):
    webhook.refusals = 2
    for outcome in (replace(OUTCOME, alerts=ALERTS[1:]), OUTCOME, replace(OUTCOME, is_unchanged=True)):
        delivery.deliver(tmp_path, routes, about_publication(1, outcome))
    (message,) = map(json.dumps, webhook.messages)
    assert "railrel depot: 1 new alert" in message
    assert "T1. Its rate has risen." in message
    assert "T2" not in message


def test_a_message_that_is_not_taken_is_reported_without_the_address(routes, webhook, tmp_path, capsys, caplog):
    webhook.refusals = 99
    caplog.set_level(logging.INFO)
    delivery.deliver(tmp_path, routes, about_failure(tmp_path, "The disk is full."))
    (complaint,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("railrel: ")]
    assert f'through "{routes[0].name}" was not sent' in complaint
    assert "secret" not in complaint + caplog.text


def test_an_alert_is_kept_until_each_route_has_had_it_once(call, tmp_path, webhook, monkeypatch):
    shorten(monkeypatch.setattr, analyses=["maintenance.alerts"])
    quiet = {f"{month}.csv": log(month, [1, 15]) for month in range(1, 12)}
    folder = depot(tmp_path, quiet | {"12.csv": log(12, range(1, 29))})
    notify_by(folder, webhook, "first-hidden", "second-hidden")
    webhook.refusals = 3  # the first route's three attempts

    first = call("run", folder, "--direct", "--strict")
    alert = pipeline.query(folder, "select message from mart.alerts where is_new")["message"][0]
    assert (first.status, [message["path"] for message in webhook.messages]) == (4, ["/second-hidden"])
    assert "the service answered 503. It is kept" in first.err
    status = call("status", folder).out
    assert 'Undelivered: 1 notification through "webhook-' in status

    for _ in range(2):
        done = call("run", folder, "--direct", "--strict")
        assert (done.status, "Nothing has changed" in done.out) == (0, True)
    assert [message["path"] for message in webhook.messages] == ["/second-hidden", "/first-hidden"]
    assert all(alert in message["body"] for message in webhook.messages)
    assert "Undelivered" not in call("status", folder).out
    assert "-hidden" not in first.out + first.err + status
    written = [path for part in ("store", "out") for path in (folder / part).rglob("*") if path.is_file()]
    assert [path for path in written if b"-hidden" in path.read_bytes()] == []


def test_what_waits_goes_to_a_corrected_address_and_says_when_it_was_written(call, tmp_path, webhook):
    shutil.unpack_archive(REPOSITORY / "tests" / "store" / "store-format-1.zip", tmp_path)
    old = Notification("An alert", "<!channel> T1 & T2", "run 1", created_at=datetime(2024, 3, 1, 2, 0))
    delivery.deliver(tmp_path, make_routes([f"http://{webhook.address}/gone"]), old)
    assert "since 2024-03-01 02:00 UTC: the service answered 404." in call("status", tmp_path).out
    notify_by(tmp_path, webhook, "right")
    assert call("notify", tmp_path).status == 0
    test, late = webhook.messages
    assert test["subject"].endswith(": a test")
    assert late["body"] == "Delayed from 2024-03-01 02:00 UTC.\n<!channel> T1 & T2"
    assert late["text"].endswith("&lt;!channel&gt; T1 &amp; T2")


def test_a_failure_is_sent_although_the_store_is_damaged(call, copy, webhook):
    notify_by(copy, webhook, "hook")
    put(copy, "february.csv", log(2))
    (copy / "store" / "store.duckdb").write_text("not a database" * 1000)
    assert call("run", copy, "--direct").status == 1
    assert ["from a backup" in message["body"] for message in webhook.messages] == [True]


def test_notify_tries_every_route_and_says_what_went_wrong(call, tmp_path, webhook, monkeypatch):
    assert "no route to test" in call("notify", depot(tmp_path)).err
    monkeypatch.delenv("HOOK", raising=False)
    url = f"http://{webhook.address}"
    done = call("notify", depot(tmp_path, toml=f'notify = ["{url}/gone", "env:HOOK", "{url}/hook"]'))
    assert (done.status, len(webhook.messages)) == (1, 1)
    assert [line.split(": ", 1)[1] for line in done.out.splitlines()] == [
        "not sent: the service answered 404.",
        "not sent: the environment variable HOOK is not set.",
        "sent.",
    ]


@pytest.mark.parametrize("value", ['"htps://h/hidden"', '["a/b", "http://h:hidden/"]', '{url = "https://h/hidden"}'])
def test_a_mistyped_address_is_not_printed(call, tmp_path, value):
    done = call("notify", depot(tmp_path, toml=f"notify = {value}"))
    assert (done.status, "line 1" in done.err, "is not a route" in done.err) == (2, True, True)
    assert "hidden" not in done.err
