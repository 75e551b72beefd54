"""The launched UI in Chromium."""

import http.client
import os
import shutil
import socket
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright
from support import eventually, flood_log, free_port

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        (pytest.fail if os.environ.get("KARSTWATCH_TEST_NEEDS_BROWSER") else pytest.skip)(
            "no Chromium"
        )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_page(viewport={"width": 1400, "height": 1600})
        browser.close()


@contextmanager
def running(folder, command):
    port = free_port()
    process = folder.start(command, "--port", port)
    try:
        eventually(lambda: f"http://127.0.0.1:{port}" in folder.log)
        yield port
    finally:
        process.kill()
        process.wait()
    eventually(
        lambda: not is_listening(port), 10
    )  # the UI ends with its command, even a killed one


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.mark.xdist_group("demo")
def test_clicking_from_a_site_to_a_flood_needs_no_internet(page, demo):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with running(demo, "ui") as port:
        page.goto(f"http://127.0.0.1:{port}")
        expect(
            page.get_by_text("Simulated data: nothing at this site was measured.")
        ).to_be_visible()
        page.get_by_text("lower (reach)").click()
        page.get_by_text("Lateral exchange", exact=True).click()
        expect(page.locator(".legendtext", has_text="90 % band")).to_be_visible()
        expect(page.locator(".cartesianlayer > .subplot")).to_have_count(9)
        page.get_by_role("slider").first.press("PageUp")
        expect(page.locator(".legendtext", has_text="Lateral, as stored")).to_be_visible()
        assert page.url.endswith("?site=demo&part=lower&view=exchange")
        with page.expect_download() as download:
            page.get_by_text("Download CSV").click()
        assert download.value.suggested_filename == "demo-lower-exchange-events-simulated.csv"
        assert "celerity_ms" in download.value.path().read_text()
    assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in requested if "://" in url[:9])


def test_serve_shows_names_as_text_and_answers_only_to_its_own_host(page, folder):
    name = "**Mill** <b>race</b> $x$ :red[a] [link](x)"
    folder.configure(f"[sites.v]\nname = '{name}'\ntimezone = 'UTC'\nstations.s.files = ['a.csv']")
    folder.write("a.csv", flood_log(10, [50]))
    with running(folder, "serve") as port:
        eventually(lambda: "floods: ok" in folder.log)
        page.goto(f"http://127.0.0.1:{port}/?site=v&part=s&view=floods")
        expect(page.get_by_role("heading", level=2)).to_have_text(f"{name}: s")
        expect(page.locator(".legendtext", has_text="Flood peak")).to_be_visible()
        assert [handshake(port, host) for host in ("localhost", "elsewhere.invalid")] == [101, 403]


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
