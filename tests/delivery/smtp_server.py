"""A real SMTP server on loopback."""

import email
import email.policy
import socket
import ssl
from contextlib import contextmanager

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Inbox:
    """`refusals` has the answer for each address that is refused, and `logins` every password that was tried."""

    def __init__(self, port, password):
        self.port, self.password = port, password
        self.envelopes, self.logins, self.refusals = [], [], {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.envelopes.append(envelope)
        return "250 OK"

    def authenticate(self, server, session, envelope, mechanism, credentials):
        self.logins.append(credentials.password.decode())
        return AuthResult(success=self.logins[-1] == self.password, handled=False)

    def take(self):
        """The messages since the last call, each with its recipients."""
        taken, self.envelopes = self.envelopes, []
        parsed = (email.message_from_bytes(each.content, policy=email.policy.default) for each in taken)
        return [(", ".join(each.rcpt_tos), message) for each, message in zip(taken, parsed, strict=True)]


@contextmanager
def smtp_server(port=None, security="none", certificate=None, password=None):
    inbox, options = Inbox(port or free_port(), password), {}
    if certificate:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        certificate.configure_cert(context)
        options = {"ssl_context" if security == "tls" else "tls_context": context}
    controller = Controller(
        inbox,
        hostname="127.0.0.1",
        port=inbox.port,
        server_hostname="localhost",
        authenticator=inbox.authenticate,
        auth_require_tls=False,
        **options,
    )
    controller.start()
    try:
        yield inbox
    finally:
        controller.stop()
