"""A webhook and a mail server on this machine, for modules that name this in `pytest_plugins`."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from support.observatories import free_port


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.taken += [body] * (server.status == 200)
            server.agent = self.headers["User-Agent"]
            self.send_response(server.status)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.taken, server.status, server.url = [], 200, f"http://127.0.0.1:{server.server_port}"
        server.config = f"[alerts]\nwebhook = '{server.url}/s3cret'\n"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


class Mailbox(list):
    unknown, refusal, goodbye = (), "550 No such user", "221 Bye"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address in self.unknown:
            return self.refusal
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        self[-1].delivered_to = envelope.rcpt_tos
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):  # noqa: N802
        return self.goodbye


@pytest.fixture
def mailbox():
    def let_in(server, session, envelope, mechanism, given):
        return AuthResult(success=given.password == b"s3cret", handled=False)

    box = Mailbox()
    server = Controller(box, "127.0.0.1", free_port(), authenticator=let_in, auth_require_tls=False)
    box.config = (
        "[alerts]\nemail_to = 'duty@example.org'\nsmtp_host = '127.0.0.1'\n"
        f"smtp_port = {server.port}\nsmtp_security = 'none'\nsmtp_user = 'me'\n"
    )
    server.start()
    yield box
    server.stop()
