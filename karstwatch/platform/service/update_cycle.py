"""The update cycles of `serve`: a scan of the files and all that follows, or one timed analysis."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

from karstwatch.errors import KarstwatchError
from karstwatch.platform.alerts.notify import ScanStart, notify_alerts
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.runner import Request, update_results
from karstwatch.platform.loading.loader import load_configured
from karstwatch.platform.model.configuration import Config
from karstwatch.platform.model.progress import Event, FileReport, Listener, Notice, Step
from karstwatch.platform.queries.status import read_unconfigured
from karstwatch.platform.storage.revision import read_revision

log = logging.getLogger(__name__)

WATCH = "watch"
_IDLE_CHECK_S = 60
"""How often to check for retries and alerts while no data or settings change."""


class _StoppingError(Exception):
    pass


class UpdateCycles:
    """Runs update cycles, and remembers what they reported so that nothing is repeated."""

    def __init__(
        self, workspace: Workspace, listener: Listener, should_stop: Callable[[], bool]
    ) -> None:
        self._workspace, self._listener, self._should_stop = workspace, listener, should_stop
        self._configured_url = load_config(workspace.config.path).database_url
        self._reported: dict[str, set[str]] = {}
        self._config_bytes: bytes | None = None
        self._last_analysed: tuple[object, float] = (None, 0)

    @property
    def config(self) -> Config:
        return self._workspace.config

    def run(self, name: str) -> None:
        """Run `WATCH` or a timed analysis. It never raises: an error is reported, and retried."""
        if self._should_stop():
            return
        report = self._without_repeats(name)
        try:
            if name == WATCH:
                self._watch(report)
            else:
                self._analyse((name,), report)
        except _StoppingError:
            pass
        except KarstwatchError as error:
            report(Notice(str(error)))
        except Exception as error:
            log.debug("the update '%s' failed", name, exc_info=True)
            report(Notice(f"the update '{name}' failed ({type(error).__name__}: {error})"))

    def _watch(self, report: Listener) -> None:
        self._reload_config(report)
        self._workspace.database.reopen_if_removed()
        scan = ScanStart(time.time())
        load_configured(self._workspace, unattended=True, listener=report)
        with self._workspace.database.reading() as connection:
            state = (read_revision(connection), self._config_bytes)
        last_state, last_s = self._last_analysed
        if state != last_state or time.monotonic() - last_s > _IDLE_CHECK_S:
            report_analyses = self._without_repeats("analyses")
            untimed = tuple(job for job in JOBS if job not in self.config.schedule.intervals_s)
            self._analyse(untimed, report_analyses)
            if not self._should_stop():
                notify_alerts(self._workspace, scan, report_analyses)
                for unused in read_unconfigured(self._workspace):
                    report_analyses(Notice(str(unused)))
            self._last_analysed = (state, time.monotonic())

    def _analyse(self, names: tuple[str, ...], report: Listener) -> None:
        request = Request(analyses=names, unattended=True, isolated=True)
        update_results(self._workspace, request, report, self._should_stop)

    def _reload_config(self, report: Listener) -> None:
        old = self.config
        try:
            content = old.path.read_bytes() if old.path.is_file() else b""
            if content == self._config_bytes:
                return
            new = load_config(old.path)
        except (KarstwatchError, OSError) as error:
            for line in (*str(error).splitlines(), "The last valid configuration stays in use."):
                report(Notice(line))
            return
        self._config_bytes = content
        if new.database_url != self._configured_url:
            report(Notice("another `database` is configured; restart to use it"))
        if (new := replace(new, database_url=old.database_url)) != old:
            self._workspace = replace(self._workspace, config=new)
            report(Notice(f"{new.path.name} has changed, and is now in use"))

    def _without_repeats(self, name: str) -> Listener:
        """A listener that drops the notices and refusals which the cycle before gave too."""
        before, now = self._reported.get(name, set()), set[str]()
        self._reported[name] = now

        def report(event: Event) -> None:
            if isinstance(event, Step) and self._should_stop():
                raise _StoppingError
            if isinstance(event, Notice) or (isinstance(event, FileReport) and event.refusal):
                now.add(repr(event))
            if not isinstance(event, Step) and repr(event) not in before:
                self._listener(event)

        return report
