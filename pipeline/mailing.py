"""The mail that is due to each recipient: its text, and its place in the outbox."""

from datetime import date
from uuid import uuid4

from pipeline.outcome import Outcome
from pipeline.project.delivery import Recipient
from pipeline.project.settings import Project
from pipeline.report.translations import Translator
from pipeline.store import outbox
from pipeline.store.database import Store
from pipeline.store.outbox import Notification

_ALERT = "alert"


def queue_mail(store: Store, project: Project, run_id: int, outcome: Outcome) -> None:
    """After a run that published, or found nothing to do. Drops the mail that is no longer wanted.

    A key is an occasion and its period, as in `monthly 2025-03`, so the first run of each period queues its mail.
    """
    periods = _periods(project.today()) | {_ALERT: f"run {run_id}"}
    occasions = {recipient.route: recipient.when for recipient in project.recipient}
    for entry in outbox.undelivered(store):
        occasion, _, period = entry.notification.key.partition(" ")
        is_wanted = occasion in occasions.get(entry.route, ()) and (occasion == _ALERT or period == periods[occasion])
        if entry.is_mail and not is_wanted:
            outbox.dequeue(store, entry)
    for recipient in project.recipient:
        if (documents := outcome.documents_of(recipient.division)) is None:
            continue
        tr = Translator(project.language)
        as_of = [tr("mail.as_of", day=tr.day(outcome.as_of))] if outcome.as_of else []
        for occasion in recipient.when:
            if occasion == _ALERT and (outcome.is_unchanged or not documents["new_alerts"]):
                continue
            lines = documents["new_alerts"] if occasion == _ALERT else documents["summary"]
            subject, body = _subject(tr, documents["title"], occasion), "\n\n".join([*as_of, *lines])
            notification = Notification(subject, body, f"{occasion} {periods[occasion]}")
            outbox.enqueue(store, [recipient.route], notification)
            # A report that still waits gets the text of the documents that it will now carry.
            outbox.reword(store, recipient.route, notification)


def trial_mail(project: Project, recipient: Recipient) -> Notification:
    tr = Translator(project.language)
    title = " · ".join(filter(None, (project.title, recipient.division)))
    return Notification(_subject(tr, title, "test"), tr("mail.test"), f"test {uuid4().hex}")


def is_alert(notification: Notification) -> bool:
    return notification.key.startswith(f"{_ALERT} ")


def _periods(today: date) -> dict[str, str]:
    week = today.isocalendar()
    return {"monthly": f"{today:%Y-%m}", "weekly": f"{week.year}-W{week.week:02}"}


def _subject(tr: Translator, title: str | None, occasion: str) -> str:
    return f"{title or tr('page.title')}: {tr(f'mail.subject.{occasion}')}"
