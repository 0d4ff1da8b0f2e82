"""What is sent through a real notification block, to a service on loopback."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from flows import notification
from pipeline.outcome import Outcome

ALERTS = [
    {"subject": "T1", "message": "Its rate has risen.", "is_new": True},
    {"subject": "T2", "message": "It is worse than its peers.", "is_new": False},
]
OUTCOME = Outcome(Path("depot"), counts={"new alert": 1}, alerts=ALERTS)


@pytest.fixture(params=["apprise", "custom"])
def service(request, webhook, monkeypatch):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock, SlackWebhook

    if request.param == "apprise":
        block = SlackWebhook(url=f"json://{webhook.address}/secret")
    else:
        data = {"subject": "{{subject}}", "body": "{{body}}"}
        block = CustomWebhookNotificationBlock(name="depot", url=f"http://{webhook.address}/secret", json_data=data)
    monkeypatch.setattr(notification.Block, "load", lambda _: block)
    monkeypatch.setattr(notification, "RETRY_DELAYS_SECONDS", (0, 0))
    return webhook


def test_only_a_new_alert_is_sent_and_a_short_outage_does_not_lose_it(service):
    service.refusals = 2
    for outcome in (replace(OUTCOME, alerts=ALERTS[1:]), OUTCOME, replace(OUTCOME, is_unchanged=True)):
        notification.notify_outcome("any/block", outcome)
    (message,) = map(json.dumps, service.messages)
    assert "railrel depot: 1 new alert" in message
    assert "T1. Its rate has risen." in message
    assert "T2" not in message


def test_a_message_that_is_not_taken_is_reported_without_the_address(service, capsys):
    service.refusals = 99
    notification.notify_failure("any/block", Path("depot"), "The disk is full.")
    (complaint,) = [line for line in capsys.readouterr().err.splitlines() if line.startswith("railrel: ")]
    assert 'through "any/block" was not sent' in complaint
    assert "secret" not in complaint
