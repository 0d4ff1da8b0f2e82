"""A webhook on loopback, and the process of an embedded Prefect server."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import psutil

from tests.flows.depot import eventually


@contextmanager
def webhook_service():
    """Keeps the messages posted to it, each with its `path`, once it has refused `refusals` of them."""
    service = SimpleNamespace(messages=[], refusals=0)

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            service.refusals -= 1
            status = 404 if "gone" in self.path else 200 if service.refusals < 0 else 503
            if status == 200:
                service.messages.append(message | {"path": self.path})
            self.send_response(status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        service.address = f"127.0.0.1:{server.server_port}"
        try:
            yield service
        finally:
            server.shutdown()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def server_of(command):
    def find():
        for child in psutil.Process(command.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "server_process" in " ".join(child.cmdline()):
                    return child
        return None

    return eventually(find)
