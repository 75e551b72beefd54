"""The turns of `serve`: a look at the files and all that follows, or one timed analysis."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

from karstwatch.errors import KarstwatchError
from karstwatch.platform.alerts.notify import Scan, tell_alerts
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
_QUIET_S = 60
"""While nothing changes, only the clock can make a retry or an alert due; it is read this often."""


class _StoppingError(Exception):
    pass


class Turns:
    def __init__(
        self, workspace: Workspace, listener: Listener, should_stop: Callable[[], bool]
    ) -> None:
        self._workspace, self._listener, self._should_stop = workspace, listener, should_stop
        self._configured_url = load_config(workspace.config.path).database_url
        self._said: dict[str, set[str]] = {}
        self._config_bytes: bytes | None = None
        self._settled: tuple[object, float] = (None, 0)

    @property
    def config(self) -> Config:
        return self._workspace.config

    def take(self, name: str) -> None:
        """A turn never raises: trouble is told once, and the next turn tries again."""
        if self._should_stop():
            return
        tell = self._without_repeats(name)
        try:
            if name == WATCH:
                self._watch(tell)
            else:
                self._analyse((name,), tell)
        except _StoppingError:
            pass
        except KarstwatchError as error:
            tell(Notice(str(error)))
        except Exception as error:
            log.debug("the turn '%s' failed", name, exc_info=True)
            tell(Notice(f"the turn '{name}' failed ({type(error).__name__}: {error})"))

    def _watch(self, tell: Listener) -> None:
        self._reload_config(tell)
        self._workspace.database.reopen_if_removed()
        scan = Scan(time.time())
        load_configured(self._workspace, unattended=True, listener=tell)
        with self._workspace.database.reading() as connection:
            state = (read_revision(connection), self._config_bytes)
        if state != self._settled[0] or time.monotonic() - self._settled[1] > _QUIET_S:
            slow = self._without_repeats("analyses")
            self._analyse(
                tuple(job for job in JOBS if job not in self.config.schedule.intervals_s), slow
            )
            if not self._should_stop():
                tell_alerts(self._workspace, scan, slow)
                for unused in read_unconfigured(self._workspace):
                    slow(Notice(str(unused)))
            self._settled = (state, time.monotonic())

    def _analyse(self, names: tuple[str, ...], tell: Listener) -> None:
        request = Request(analyses=names, unattended=True, isolated=True)
        update_results(self._workspace, request, tell, self._should_stop)

    def _reload_config(self, tell: Listener) -> None:
        old = self.config
        try:
            if (
                content := old.path.read_bytes() if old.path.is_file() else b""
            ) == self._config_bytes:
                return
            new = load_config(old.path)
        except (KarstwatchError, OSError) as error:
            for line in (*str(error).splitlines(), "The last valid configuration stays in use."):
                tell(Notice(line))
            return
        self._config_bytes = content
        if new.database_url != self._configured_url:
            tell(Notice("another `database` is configured; restart to use it"))
        if (new := replace(new, database_url=old.database_url)) != old:
            self._workspace = replace(self._workspace, config=new)
            tell(Notice(f"{new.path.name} has changed, and is now in use"))

    def _without_repeats(self, name: str) -> Listener:
        """A listener that drops the notices and refusals which the turn before gave too."""
        before, now = self._said.get(name, set()), set[str]()
        self._said[name] = now

        def tell(event: Event) -> None:
            if isinstance(event, Step) and self._should_stop():
                raise _StoppingError
            if isinstance(event, Notice) or (isinstance(event, FileReport) and event.refusal):
                now.add(repr(event))
            if not isinstance(event, Step) and repr(event) not in before:
                self._listener(event)

        return tell
