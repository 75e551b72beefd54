"""Starting Streamlit in a process of its own, by default for this machine only."""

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
from karstwatch.platform.model.configuration import CONFIG_VARIABLE, DATABASE_VARIABLE, Config

LOOPBACK = ("127.0.0.1", "localhost")
_USUAL_PORTS = range(8501, 8601)
_START_TIMEOUT_S = 90
_UPLOAD_MB = 200
_ALL_INTERFACES = "0.0.0.0"
_OPTIONS = (
    "server.headless=true",
    "server.fileWatcherType=none",
    "browser.gatherUsageStats=false",
    "client.showErrorDetails=none",
    "client.showErrorLinks=false",
    "client.toolbarMode=viewer",
    "runner.magicEnabled=false",
    "global.developmentMode=false",
    "logger.level=error",
    "logger.hideWelcomeMessage=true",
    "server.enableAgentApi=false",
    "theme.light.primaryColor=#0072B2",
    "theme.light.secondaryBackgroundColor=#F1F5F7",
    "theme.dark.primaryColor=#1B85C2",
    "theme.dark.backgroundColor=#11171C",
    "theme.dark.secondaryBackgroundColor=#1D262E",
)


@dataclass(frozen=True)
class Page:
    """A running UI. `exposed_as` lists its host names if other machines may reach it."""

    url: str
    process: "subprocess.Popen[bytes]"
    exposed_as: tuple[str, ...]

    def is_running(self) -> bool:
        return self.process.poll() is None


@contextmanager
def launched(config: Config, host: str, port: int | None, open_browser: bool) -> Iterator[Page]:
    """Run the UI for as long as the `with` block lasts."""
    port, names = _choose_port(host, port), _allowed_hosts(config, host)
    is_local = set(names) <= set(LOOPBACK) and host in LOOPBACK
    server_options = (
        f"server.address={host}",
        f"server.port={port}",
        *(f"server.allowedHosts={name}" for name in names),
        f"server.maxUploadSize={_UPLOAD_MB if is_local or config.ui.editors else 1}",
        f"secrets.files={config.folder / '.streamlit' / 'secrets.toml'}",
    )
    options = [f"--{option}" for option in (*_OPTIONS, *server_options)]
    reached_at = _reached_at(host)
    variables = {CONFIG_VARIABLE: str(config.path), DATABASE_VARIABLE: config.database_url}
    with subprocess.Popen(
        [sys.executable, "-m", "karstwatch.ui.server", str(os.getpid()), *options],
        env={**os.environ, **variables},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
    ) as process:
        page = Page(f"http://{reached_at}:{port}", process, () if is_local else names)
        try:
            _wait_for(page, reached_at, port)
            if open_browser and sys.stdout.isatty() and _has_a_desktop():
                webbrowser.open(page.url)
            yield page
        finally:
            process.kill()  # each of its writes is whole or absent


def _allowed_hosts(config: Config, host: str) -> tuple[str, ...]:
    """The host names that a browser may use. Any other could be a stranger's, pointed here."""
    this_host = socket.gethostname() if host == _ALL_INTERFACES else host
    return tuple(dict.fromkeys((*config.ui.hosts, this_host, *LOOPBACK)))


def _reached_at(host: str) -> str:
    return LOOPBACK[0] if host == _ALL_INTERFACES else host


def _choose_port(host: str, wanted: int | None) -> int:
    problem = "all are taken"
    for port in [wanted] if wanted else _USUAL_PORTS:
        try:
            # Windows and macOS let a server on every address share its port with one on loopback.
            for address in {host, _reached_at(host)}:
                socket.create_server((address, port)).close()
        except OSError as error:
            problem = str(error.strerror or error).partition(" (while")[0]
        else:
            return port
    raise KarstwatchError(
        f"the UI cannot use port {wanted or _USUAL_PORTS.start} of {host} ({problem}). "
        "Choose another with --port or --host."
    )


def _wait_for(page: Page, host: str, port: int) -> None:
    deadline = time.monotonic() + _START_TIMEOUT_S
    while page.is_running() and time.monotonic() < deadline:
        try:
            socket.create_connection((host, port), timeout=1).close()
        except OSError:
            time.sleep(0.1)
        else:
            return
    raise KarstwatchError("the UI did not start. Any message above is Streamlit's reason.")


def _has_a_desktop() -> bool:
    """Whether there is a display. Without one, `webbrowser` would take over the terminal."""
    has_display = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY"))
    return has_display or sys.platform in ("win32", "darwin")
