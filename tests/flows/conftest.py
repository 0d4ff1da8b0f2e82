import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest


@pytest.fixture
def webhook():
    """A service on loopback that keeps the messages posted to it, once it has refused `refusals` of them."""
    service = SimpleNamespace(messages=[], refusals=0)

    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            service.refusals -= 1
            if service.refusals < 0:
                service.messages.append(message)
            self.send_response(200 if service.refusals < 0 else 503)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        service.address = f"127.0.0.1:{server.server_port}"
        yield service
        server.shutdown()
