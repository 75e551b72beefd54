"""`serve` and `ui`, which run until they are stopped."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

from karstwatch.cli.console import say
from karstwatch.cli.reporting import describe
from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.progress import Event, JobReport
from karstwatch.platform.service.scheduler import serving
from karstwatch.ui.launcher import Page, launched

# No program can send SIGTERM on Windows, where a service manager sends Ctrl+Break instead.
_STOP_SIGNALS = [sig for sig in signal.Signals if sig.name in ("SIGINT", "SIGTERM", "SIGBREAK")]


def serve(config: Path | None, with_ui: bool, host: str, port: int | None) -> None:
    with Workspace.open(config, create=True) as workspace:
        keep_serving(workspace, with_ui, host, port, open_browser=False)


def keep_serving(
    workspace: Workspace, with_ui: bool, host: str, port: int | None, open_browser: bool
) -> None:
    """Run the scheduler, and the UI if wanted, until the process is stopped."""
    with (
        _until_stopped() as stopped_within,
        serving(workspace, _log) as check,
        ExitStack() as stack,
    ):
        every_s = workspace.config.schedule.watch_s
        say(f"Watching the files of {workspace.config.path} every {every_s:g} s. Ctrl+C stops.")
        page = (
            stack.enter_context(launched(workspace.config, host, port, open_browser))
            if with_ui
            else None
        )
        if page:
            say(f"The UI is at {page.url}{_exposure(page)}")
        while not stopped_within(0.5):
            check()
            if page and not page.is_running() and not stopped_within(0.5):
                say("The UI has stopped; the files are still watched. `karstwatch ui` starts one.")
                page = None
    say("Stopped.")


def ui(config: Path | None, host: str, port: int | None) -> None:
    with Workspace.open(config, create=True) as workspace:
        checked = workspace.config
    with (
        _until_stopped() as stopped_within,
        launched(checked, host, port, open_browser=True) as page,
    ):
        say(f"The UI is at {page.url} (Ctrl+C stops it){_exposure(page)}")
        while not stopped_within(0.5):
            if not page.is_running() and not stopped_within(0.5):
                raise KarstwatchError("the UI has stopped by itself. Start it again.")


def _exposure(page: Page) -> str:
    return bool(page.exposed_as) * (
        f"\nWhoever reaches it can read; only `ui.editors` can write. It answers to the names "
        f"{', '.join(page.exposed_as)}; `ui.hosts` adds others."
    )


def _log(event: Event) -> None:
    took = f" ({event.seconds:.1f} s)" if isinstance(event, JobReport) and event.seconds else ""
    say(f"{datetime.now().astimezone().isoformat(timespec='seconds')} {describe(event)}{took}")


@contextmanager
def _until_stopped() -> Iterator[Callable[[float], bool]]:
    """Ctrl+C and SIGTERM end the block in good order; a second one ends the process at once."""
    stop = threading.Event()

    def handle(number: int, frame: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    earlier = {number: signal.signal(number, handle) for number in _STOP_SIGNALS}
    try:
        yield stop.wait
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
