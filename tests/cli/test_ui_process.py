"""The UI's process asks the internet nothing. `running` checks that it ends with its command."""

import http.client
import os
from contextlib import closing

import pytest
from support.chromium import running
from support.observatories import ONE_STATION, free_port

# Each Python that the test starts notes, and prevents, any attempt to reach another machine.
GUARD = """
import sys

def guard(event, arguments):
    if event == "socket.getaddrinfo":
        host = arguments[0]
    elif event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    with open("hosts.txt", "a", encoding="utf-8") as file:
        print(host, file=file)
    if host != "127.0.0.1":
        raise OSError("not on loopback")

sys.addaudithook(guard)
"""


def open_stream(port, origin):
    headers = {
        "Origin": origin,
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request("GET", "/_stcore/stream", headers=headers)
        return connection.getresponse().status


@pytest.mark.thorough
def test_a_foreign_page_is_refused_without_a_request_to_the_internet(folder):
    guard = folder.configure(ONE_STATION).write("guard/sitecustomize.py", GUARD).parent
    paths = os.pathsep.join(filter(None, [str(guard), os.environ.get("PYTHONPATH")]))
    with running(folder, "ui", port=(port := free_port()), PYTHONPATH=paths) as url:
        assert [open_stream(port, own) for own in (url, "http://elsewhere.invalid")] == [101, 403]
    assert set((folder.path / "hosts.txt").read_text("utf-8").split()) == {"127.0.0.1"}
