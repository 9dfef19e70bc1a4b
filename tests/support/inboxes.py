"""A mail server and a web server on loopback, which keep what they get."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.servers import free_port


class Mailbox:
    def __init__(self):
        self.port, self.got = free_port(), []
        self.url = f"mailto://127.0.0.1:{self.port}?from=telltale@example.org&to=engineer@example.org"

    async def handle_DATA(self, _server, _session, envelope):
        self.got.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port)
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()


class Endpoint:
    """`answer` takes the method, the path and the JSON, and returns the status and the JSON."""

    def __init__(self, answer=lambda *_: (200, {})):
        self.port, self.got, self.logins, self._answer = free_port(), [], set(), answer

    def __enter__(self):
        endpoint = self

        class Handler(BaseHTTPRequestHandler):
            def serve(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                endpoint.got.append(request := (self.command, self.path, json.loads(body or "null")))
                endpoint.logins.add(self.headers.get("authorization"))
                status, answer = endpoint._answer(*request)
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(json.dumps(answer).encode())

            do_GET = do_POST = do_PUT = serve

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
