"""Keeping an observatory up to date for as long as the process lives."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from karstwatch.errors import KarstwatchError
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.model import Schedule
from karstwatch.platform.jobs.runner import Request, update_results
from karstwatch.platform.loading.loader import load_configured
from karstwatch.platform.progress import Event, FileReport, Listener, Notice, Step
from karstwatch.platform.storage.locks import exclusive
from karstwatch.platform.workspace import Workspace

log = logging.getLogger(__name__)

# A turn that outlasts its interval is normal here, and APScheduler would warn of each one.
logging.getLogger("apscheduler").setLevel(logging.ERROR)


@contextmanager
def serving(workspace: Workspace, listener: Listener) -> Iterator[None]:
    """Watch files and run analyses in the background while the block lasts."""

    def refuse() -> None:
        raise KarstwatchError(
            f"another `karstwatch serve` already looks after {workspace.database}. "
            "Stop that one first, or use `karstwatch ui` to browse."
        )

    with exclusive(workspace.database, "serve", refuse):
        service = _Service(workspace, listener)
        try:
            yield
        finally:
            service.stop()


class _Service:
    """The schedule lives in memory only, since what is due follows from the database."""

    def __init__(self, workspace: Workspace, listener: Listener) -> None:
        self._workspace, self._listener = workspace, listener
        self._configured_url = load_config(workspace.config.path).database_url
        self._stopping = threading.Event()
        self._said: dict[str, set[str]] = {}
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(1)},
            # The default grace of one second would drop a turn that waits for the one before it.
            job_defaults={"coalesce": True, "misfire_grace_time": None},
        )
        self._scheduler.start()
        self._follow(workspace.config.schedule)

    def stop(self) -> None:
        self._stopping.set()
        self._scheduler.pause()
        self._scheduler.shutdown(wait=True)

    def _follow(self, schedule: Schedule) -> None:
        """Each interval's first turn is at once, the look at the files before the others."""
        self._scheduler.remove_all_jobs()
        for name, seconds in {"watch": schedule.watch_s, **schedule.intervals_s}.items():
            self._scheduler.add_job(
                self._turn,
                "interval",
                args=[name],
                id=name,
                seconds=seconds,
                next_run_time=datetime.now(UTC),
            )

    def _turn(self, name: str) -> None:
        """A turn never raises: trouble is told once, and the next turn tries again."""
        if self._stopping.is_set():
            return
        tell = self._without_repeats(name)
        try:
            analyses: tuple[str, ...] = (name,)
            if name == "watch":
                self._reload_config(tell)
                self._workspace.database.reopen_if_removed()
                load_configured(self._workspace, unattended=True, listener=tell)
                own_interval = self._workspace.config.schedule.intervals_s
                analyses = tuple(job for job in JOBS if job not in own_interval)
            request = Request(analyses=analyses, unattended=True)
            update_results(self._workspace, request, tell, self._stopping.is_set)
        except KarstwatchError as error:
            tell(Notice(str(error)))
        except Exception as error:
            log.debug("the turn '%s' failed", name, exc_info=True)
            tell(Notice(f"the turn '{name}' failed ({type(error).__name__}: {error})"))

    def _reload_config(self, tell: Listener) -> None:
        old = self._workspace.config
        try:
            new = load_config(old.path)
        except KarstwatchError as error:
            tell(Notice(f"{error}\nThe last valid configuration stays in use."))
            return
        if new.database_url != self._configured_url:
            tell(Notice("another `database` is configured; restart to use it"))
        if (new := replace(new, database_url=old.database_url)) != old:
            self._workspace = replace(self._workspace, config=new)
            tell(Notice(f"{new.path.name} has changed, and is now in use"))
        if new.schedule != old.schedule:
            # From another thread, since shutting down holds the job store while it waits for this.
            threading.Thread(target=self._follow, args=[new.schedule], daemon=True).start()

    def _without_repeats(self, name: str) -> Callable[[Event], None]:
        """A listener that drops the notices and refusals which the turn before gave too."""
        before, now = self._said.get(name, set()), set[str]()
        self._said[name] = now

        def tell(event: Event) -> None:
            if isinstance(event, Notice) or (isinstance(event, FileReport) and event.refusal):
                now.add(repr(event))
            if not isinstance(event, Step) and repr(event) not in before:
                self._listener(event)

        return tell
