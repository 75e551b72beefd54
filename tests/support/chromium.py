"""The launched UI in a real browser."""

import os
import shutil
import socket
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support.observatories import eventually, free_port

expect.set_options(timeout=60_000)
_BROWSERS = (
    "chromium",
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
)


@contextmanager
def opened_page():
    """It ends by checking that no request left loopback and that no script failed."""
    if not (chromium := next(filter(None, map(shutil.which, _BROWSERS)), None)):
        is_needed = os.environ.get("KARSTWATCH_TEST_NEEDS_BROWSER")
        (pytest.fail if is_needed else pytest.skip)("no Chromium")
    requested, errors = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1400, "height": 1600})
        page.set_default_timeout(60_000)
        page.on("request", lambda request: requested.append(request.url))
        page.on("websocket", lambda stream: requested.append(stream.url))
        page.on("pageerror", lambda error: errors.append(error.message))
        yield page
        browser.close()
    local = ("http://127.0.0.1:", "ws://127.0.0.1:", "blob:", "data:", "file:")
    assert [url for url in requested if not url.startswith(local)] == []
    assert errors == []


@contextmanager
def running(folder, *command, port=None, **environment):
    port = port or free_port()
    process = folder.start(*command, "--port", port, **environment)
    try:
        eventually(lambda: f"http://127.0.0.1:{port}" in folder.log)
        yield f"http://127.0.0.1:{port}"
    finally:
        process.kill()
        process.wait()
    eventually(
        lambda: not is_listening(port), 10
    )  # the UI ends with its command, even a killed one


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


_IS_DRAWN = """([within, name]) =>
    document.querySelector("[data-test-script-state=notRunning] .kw-title") &&
    !document.querySelector("[data-stale=true], [data-testid=stSkeleton]") &&
    (!name || document.querySelector(`${within} [class*='-here-']`)?.innerText.includes(name)) &&
    [...document.querySelectorAll(".stPlotlyChart")].every(own => own.querySelector(".main-svg"))"""


def settle(page, within=None, name=None):
    page.wait_for_function(_IS_DRAWN, arg=[within, name], polling=30)
    assert not page.get_by_test_id("stException").count(), page.url


def follow(page, name, within=".st-key-tabs"):
    """Click a tab, or a link of the sidebar, and wait for its page."""
    page.locator(within).get_by_text(name, exact=True).dispatch_event("click")
    settle(page, within, name)


def pick(page, box, option):
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option, exact=True).click()


def drag(page, start, end):
    """Along the first panel, between two shares of its width."""
    box = page.locator(".nsewdrag").first.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + end * box["width"], y, steps=5)
    page.mouse.up()
