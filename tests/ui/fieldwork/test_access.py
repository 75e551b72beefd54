"""Who may write. Every server here listens on loopback; `ui.hosts` makes the UI an exposed one."""

import http.client
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey
from playwright.sync_api import expect
from support.chromium import running, settle
from support.observatories import ONE_STATION, free_port, rows

from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.editor import Editor, Visitor
from karstwatch.platform.model.configuration import Target
from karstwatch.vocabulary.periods import Bounds

EXPOSED = "[ui]\nhosts = 'karst.example.org'\neditors = 'Editor@example.org'\n" + ONE_STATION
STATION, CONTENT = Target("v", "s"), rows(5, 6).to_csv().encode()
CHANGES = {
    "uploaded_with": (STATION, "b.csv", CONTENT),
    "preview": (STATION, CONTENT, {}),
    "upload": (STATION, "b.csv", CONTENT, {}),
    "correct": (STATION, "discharge", {"offset": 1}, Bounds(), "me", "why"),
    "undo": (1, "me", "why"),
    "resolve": (STATION, "discharge", "b.csv", True, "me", "why"),
    "withdraw": (STATION, "a.csv", "me", "why"),
    "run": ("v",),
}


@pytest.fixture
def exposed(folder):
    folder.configure(EXPOSED).write("in/a.csv", rows(1, 2))
    folder.ingest()
    return folder


@pytest.mark.parametrize("email", [None, "", "reader@example.org"])
def test_the_editor_refuses_every_change_of_one_who_is_no_editor(exposed, email):
    reads = {"may_write", "corrections", "conflicts", "imports"}
    assert {name for name in dir(Editor) if name[0] != "_"} == {*CHANGES, *reads}
    with Workspace.open(exposed.path) as workspace:
        for name, arguments in CHANGES.items():
            with pytest.raises(KarstwatchError, match="read-only"):
                getattr(Editor(workspace, Visitor(False, email)), name)(*arguments)
    assert exposed.values() == [1, 2]
    assert not list(exposed.path.glob("*uploads"))


def test_an_editor_writes_under_the_address_that_signed_in(exposed):
    with Workspace.open(exposed.path) as workspace:
        for name, arguments in CHANGES.items():
            getattr(Editor(workspace, Visitor(False, "editor@example.org")), name)(*arguments)
    assert exposed.corrections()["author"].tolist() == ["editor@example.org"]
    assert exposed.values() == [5, 6]


@pytest.fixture
def provider():
    """An OIDC provider that signs in whoever `claims` describes."""
    key, asked = RSAKey.generate_key(parameters={"kid": "1"}), {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path, query = urlsplit(self.path)[2:4]
            if path == "/authorization_endpoint":
                asked.update(parse_qsl(query))
                back = urlencode({"code": "c", "state": asked["state"]})
                self.answer({}, 302, Location=f"{asked['redirect_uri']}?{back}")
            else:
                ends = ("authorization_endpoint", "token_endpoint", "jwks_uri")
                about = {"issuer": server.url, **{end: f"{server.url}/{end}" for end in ends}}
                self.answer(
                    {"keys": [key.as_dict(private=False)]} if path == "/jwks_uri" else about
                )

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            now = int(time.time())
            claims = {"iss": server.url, "aud": "id", "sub": "1", "iat": now, "exp": now + 600}
            claims |= {"nonce": asked["nonce"], **server.claims}
            token = jwt.encode({"alg": "RS256", "kid": "1"}, claims, key)
            self.answer({"access_token": "a", "token_type": "Bearer", "id_token": token})

        def answer(self, body, status=200, **headers):
            self.send_response(status)
            for pair in {"Content-Type": "application/json", **headers}.items():
                self.send_header(*pair)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.browser
@pytest.mark.thorough
def test_only_a_listed_and_verified_address_can_write(page, exposed, provider):
    port, run_now = free_port(), page.get_by_role("button", name="Run now")
    secrets = {
        "redirect_uri": f"http://127.0.0.1:{port}/oauth2callback",
        "cookie_secret": "only for this test" * 3,
        "client_id": "id",
        "client_secret": "secret",
        "server_metadata_url": f"{provider.url}/about",
    }
    lines = "".join(f"{key} = '{value}'\n" for key, value in secrets.items())
    exposed.write(".streamlit/secrets.toml", f"[auth]\n{lines}")
    with running(exposed, "ui", port=port) as url:
        for email, verified, said in (
            ("reader@example.org", True, "not a listed editor"),
            ("editor@example.org", False, "an unverified address"),
            ("editor@example.org", True, "editor@example.org, an editor"),
        ):
            assert not run_now.count()
            page.context.clear_cookies()
            page.goto(f"{url}/?site=v&part=s&view=upload")
            expect(page.get_by_text("Sign in as an editor to change")).to_be_visible()
            provider.claims = {"email": email, "email_verified": verified}
            page.get_by_role("button", name="Sign in").click()
            expect(page.get_by_text(said)).to_be_visible()
            settle(page)
        run_now.click()
        expect(page.get_by_text("Nothing new to load. Analyses:")).to_be_visible()
        hosts = ("localhost", "karst.example.org", "elsewhere.invalid")
        assert [handshake(port, host) for host in hosts] == [101, 101, 403]


def handshake(port, host):
    """The status of opening the page's data stream on loopback, under a given Host header."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    headers = {
        "Host": f"{host}:{port}",
        "Origin": f"http://{host}:{port}",
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }
    connection.request("GET", "/_stcore/stream", headers=headers)
    status = connection.getresponse().status
    connection.close()
    return status
