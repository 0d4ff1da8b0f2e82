"""Sending a message through the SMTP server of `[mail]`. No error from here holds the password."""

import base64
import os
import smtplib
import ssl
from contextlib import closing, suppress
from email.message import EmailMessage
from pathlib import Path

from flows.routes import DeliveryError
from pipeline.project.delivery import Mail

_TIMEOUT_SECONDS = 30
_MOST_CONNECTION_FAILURES = 3
_TOO_LARGE = 552


class SmtpServer:
    """One round of deliveries. A server that is down or refuses the login is not tried again for each recipient."""

    def __init__(self, settings: Mail, root: Path) -> None:
        self.settings, self._root = settings, root
        self._failures = 0
        self._given_up: str | None = None

    def check(self) -> None:
        self._connect().close()

    def send(self, message: EmailMessage, address: str) -> None:
        with closing(self._connect()) as session:
            try:
                session.sendmail(self.settings.sender, [address], message.as_bytes())
            except OSError as error:
                raise _explained(error) from None
            with suppress(OSError):  # the message has been accepted
                session.quit()

    def _connect(self) -> smtplib.SMTP:
        if self._given_up:
            raise DeliveryError(self._given_up)
        try:
            session = self._open()
        except DeliveryError as error:
            self._failures += 1
            if not error.is_transient or self._failures >= _MOST_CONNECTION_FAILURES:
                self._given_up = str(error)
            raise
        self._failures = 0
        return session

    def _open(self) -> smtplib.SMTP:
        settings = self.settings
        session: smtplib.SMTP | None = None
        password, address = self._password(), (settings.host, settings.server_port())
        try:
            if settings.security == "tls":
                session = smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_SECONDS, context=self._tls_context())
            else:
                session = smtplib.SMTP(*address, timeout=_TIMEOUT_SECONDS)
            if settings.security == "starttls":
                session.starttls(context=self._tls_context())
            if settings.user:
                _log_in(session, settings.user, password)
        except (OSError, UnicodeError, DeliveryError) as error:  # smtplib's and ssl's errors are OSErrors
            if session:
                session.close()
            raise _explained(error) from None
        return session

    def _password(self) -> str:
        password = os.environ.get(self.settings.password_env, "")
        if self.settings.user and not password:
            raise DeliveryError(f"the environment variable {self.settings.password_env} is not set")
        return password

    def _tls_context(self) -> ssl.SSLContext:
        path = self._root / self.settings.ca_file if self.settings.ca_file else None
        try:
            return ssl.create_default_context(cafile=path)
        except (OSError, ValueError):
            raise DeliveryError(f"ca_file ({path}) is not a readable PEM file") from None


def _log_in(session: smtplib.SMTP, user: str, password: str) -> None:
    if (user + password).isascii():
        session.login(user, password)
        return
    # smtplib encodes only ASCII. The PLAIN mechanism is defined for UTF-8.
    session.ehlo_or_helo_if_needed()
    credentials = base64.b64encode(f"\0{user}\0{password}".encode(errors="surrogateescape")).decode()
    code, answer = session.docmd("AUTH", f"PLAIN {credentials}")
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, answer)


def _explained(error: Exception) -> DeliveryError:
    match error:
        case DeliveryError():
            return error
        case smtplib.SMTPAuthenticationError():  # the server's own words might repeat the credentials
            reason = f"the server refused the login ({error.smtp_code}): check `user` and the password"
            return DeliveryError(reason, is_transient=error.smtp_code < 500)
        case smtplib.SMTPRecipientsRefused():
            return _refusal(*next(iter(error.recipients.values())))
        case smtplib.SMTPResponseException():
            return _refusal(error.smtp_code, error.smtp_error)
        case smtplib.SMTPNotSupportedError():
            feature = "STARTTLS" if "STARTTLS" in str(error) else "a login"
            return DeliveryError(f"the server does not offer {feature}: check `port`, `security` and `user`")
        case ssl.SSLCertVerificationError():
            return DeliveryError(f"its certificate is not trusted ({error.verify_message}): check `host` and `ca_file`")
        case ssl.SSLError():
            return DeliveryError("TLS could not be set up: check `port` and `security`", is_transient=True)
    return DeliveryError(f"the server cannot be reached ({type(error).__name__})", is_transient=True)


def _refusal(code: int, answer: bytes | str) -> DeliveryError:
    text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
    words = " ".join("".join(char if char.isprintable() else " " for char in text).split())[:200].rstrip(".")
    advice = "; if the mail is too large, attach less with `documents`" if code == _TOO_LARGE else ""
    return DeliveryError(f"the server answered {code} {words}{advice}", is_transient=400 <= code < 500)
