"""The route to one `[[recipient]]`: a notification as a mail message, with the recipient's documents attached."""

import hashlib
from contextlib import suppress
from datetime import UTC
from email import policy
from email.header import Header
from email.message import EmailMessage
from email.utils import format_datetime
from pathlib import Path, PurePosixPath

import duckdb

from flows.routes import DeliveryError
from flows.smtp import SmtpServer
from pipeline.errors import RailrelError
from pipeline.folder import Folder
from pipeline.mailing import is_alert, trial_mail
from pipeline.outcome import Outcome
from pipeline.project.delivery import Recipient
from pipeline.project.settings import Project
from pipeline.report.translations import Translator
from pipeline.schema.names import nearest
from pipeline.store.database import now, open_store
from pipeline.store.outbox import Notification
from pipeline.store.runs import is_published, last_outcome

# Headers that are set raw stay as they are, and bodies pass through any server.
_POLICY = policy.SMTP.clone(refold_source="none", cte_type="7bit")
_MOST_SUBJECT_CHARACTERS = 250
_STORE_ERRORS = (OSError, duckdb.Error, RailrelError)
_MEDIA_TYPES = {
    "report.html": ("text", "html"),
    "targets.xlsx": ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


def mail_routes(root: Path, project: Project) -> list["MailRoute"]:
    if project.mail is None:
        return []
    server = SmtpServer(project.mail, root)
    return [MailRoute(Folder(root), project, recipient, server) for recipient in project.recipient]


class MailRoute:
    """Attaches the documents of the last publication, which may be newer than an alert that has waited."""

    needs_prefect = False

    def __init__(self, folder: Folder, project: Project, recipient: Recipient, server: SmtpServer) -> None:
        self.name = recipient.route
        self._folder, self._project, self._recipient, self._server = folder, project, recipient, server

    def check(self) -> None:
        self._server.check()

    def send_test(self) -> None:
        """It has no attachment. A division that the last split publication lacks is an error."""
        outcome, division = self._last_outcome(), self._recipient.division
        names = [each["division"] for each in outcome.documents if each["division"]] if outcome else []
        if outcome and names and division and not outcome.documents_of(division):
            raise DeliveryError(f'the data has no division "{division}". {nearest(division, names)}'.rstrip("."))
        self._server.send(self._message(trial_mail(self._project, self._recipient), []), self._recipient.address)

    def send(self, notification: Notification) -> None:
        """A report waits for a document that is missing. An alert does not."""
        tr, (files, as_of) = Translator(self._project.language), self._documents()
        missing = [name for name in self._recipient.files if name not in files]
        if missing and not is_alert(notification):
            raise DeliveryError(f"{' and '.join(missing)} could not be attached, being absent or changed in out/")
        notes = [tr("mail.attached", names=", ".join(files))] if files else []
        notes += [as_of] if files and as_of not in notification.body else []
        notes += [tr("mail.missing", names=", ".join(missing))] if missing else []
        message = self._message(notification, notes)
        for name, content in files.items():
            maintype, subtype = _MEDIA_TYPES[name]
            message.add_attachment(content, maintype=maintype, subtype=subtype, filename=name)
        self._server.send(message, self._recipient.address)

    def _last_outcome(self) -> Outcome | None:
        with suppress(*_STORE_ERRORS):
            if self._folder.database.exists():
                with open_store(self._folder, read_only=True) as store:
                    return last_outcome(store, self._folder)
        return None

    def _documents(self) -> tuple[dict[str, bytes], str]:
        """The recipient's files that are as they were published, and a sentence with their as-of date."""
        tr, files = Translator(self._project.language), {}
        try:
            with open_store(self._folder, read_only=True) as store:
                outcome = last_outcome(store, self._folder)
                if not (outcome and (documents := outcome.documents_of(self._recipient.division))):
                    return {}, ""
                for name in self._recipient.files:
                    if is_published(store, self._folder, path := str(PurePosixPath(documents["folder"], name))):
                        files[name] = (self._folder.out / path).read_bytes()
        except _STORE_ERRORS as error:
            raise DeliveryError(f"the documents could not be read ({type(error).__name__})", True) from None
        return files, tr("mail.as_of", day=tr.day(outcome.as_of)) if outcome.as_of else ""

    def _message(self, notification: Notification, notes: list[str]) -> EmailMessage:
        sender, message = self._server.settings.sender, EmailMessage(_POLICY)
        identity = f"{self._folder.root!r} {self.name} {notification.key} {notification.body}"
        message["From"], message["To"] = sender, self._recipient.address
        message.set_raw("Subject", _as_header_text(notification.subject))
        message["Date"] = format_datetime(now().replace(tzinfo=UTC))
        # The same for each attempt, so that a mail program can drop the duplicate that a kill may cause.
        message["Message-ID"] = f"<{hashlib.sha256(identity.encode()).hexdigest()[:32]}@{sender.partition('@')[2]}>"
        message["Auto-Submitted"] = "auto-generated"
        message.set_content("\n\n".join([notification.body, *notes]))
        return message


def _as_header_text(text: str) -> str:
    """One line, encoded whole. Given the text itself, the library would decode an `=?utf-8?…?=` within it."""
    line = " ".join("".join(char if char.isprintable() else " " for char in text).split())
    return Header(line[:_MOST_SUBJECT_CHARACTERS], "utf-8", header_name="Subject").encode(maxlinelen=76)
