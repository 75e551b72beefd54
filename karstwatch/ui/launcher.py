"""Starting Streamlit in a process of its own, for this machine only."""

import os
import socket
import subprocess
import sys
import time
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.load import CONFIG_VARIABLE
from karstwatch.platform.config.model import Config
from karstwatch.platform.storage.urls import DATABASE_VARIABLE

_HOST = "127.0.0.1"
_USUAL_PORTS = range(8501, 8601)
_START_TIMEOUT_S = 90
_OPTIONS = (
    f"server.address={_HOST}",
    f"server.allowedHosts={_HOST}",
    "server.allowedHosts=localhost",
    "server.headless=true",
    "server.fileWatcherType=none",
    "browser.gatherUsageStats=false",
    "client.showErrorDetails=none",
    "client.showErrorLinks=false",
    "client.toolbarMode=viewer",
    "runner.magicEnabled=false",
    "global.developmentMode=false",
    "logger.level=error",
    "theme.metricValueFontSize=1.7rem",
    "theme.primaryColor=#0072B2",
)


@dataclass(frozen=True)
class Page:
    """A running UI."""

    url: str
    process: "subprocess.Popen[bytes]"

    def is_running(self) -> bool:
        return self.process.poll() is None


@contextmanager
def launched(config: Config, port: int | None, open_browser: bool) -> Iterator[Page]:
    port = _choose_port(port)
    options = [f"--{option}" for option in (*_OPTIONS, f"server.port={port}")]
    told = {CONFIG_VARIABLE: str(config.path), DATABASE_VARIABLE: config.database_url}
    with subprocess.Popen(
        [sys.executable, "-m", "karstwatch.ui.server", *options],
        env={**os.environ, **told},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
    ) as process:
        page = Page(f"http://{_HOST}:{port}", process)
        try:
            _wait_for(page, port)
            if open_browser and sys.stdout.isatty() and _has_a_desktop():
                webbrowser.open(page.url)
            yield page
        finally:
            process.kill()  # it only reads, so it has nothing to finish


def _choose_port(wanted: int | None) -> int:
    problem = "all are taken"
    for port in [wanted] if wanted else _USUAL_PORTS:
        try:
            with socket.create_server((_HOST, port)):
                return port
        except OSError as error:
            problem = os.strerror(error.errno) if error.errno else str(error)
    raise KarstwatchError(
        f"the UI cannot use port {wanted or _USUAL_PORTS.start} ({problem}). "
        "Choose another with --port."
    )


def _wait_for(page: Page, port: int) -> None:
    deadline = time.monotonic() + _START_TIMEOUT_S
    while page.is_running() and time.monotonic() < deadline:
        try:
            socket.create_connection((_HOST, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            return
    raise KarstwatchError("the UI did not start. Any message above is Streamlit's reason.")


def _has_a_desktop() -> bool:
    """Without one, `webbrowser` would take over the terminal with a text browser."""
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
    return has_display or sys.platform in ("win32", "darwin")
