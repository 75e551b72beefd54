"""Keeping an observatory up to date for as long as the process lives."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from karstwatch.errors import KarstwatchError, StorageError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Schedule
from karstwatch.platform.model.progress import Listener
from karstwatch.platform.service.update_cycle import WATCH, UpdateCycles
from karstwatch.platform.storage.database.locks import Lock, exclusive

# A cycle that outlasts its interval is normal here, and APScheduler would warn of each one.
logging.getLogger("apscheduler").setLevel(logging.ERROR)

_LOCK_CHECK_S = 0.5


@contextmanager
def serving(workspace: Workspace, listener: Listener) -> Iterator[Callable[[], None]]:
    """Watch files and run analyses in the background while the block lasts.

    It yields a function for the block to keep calling, which raises once another `serve` has taken
    over.
    """

    def refuse() -> None:
        raise KarstwatchError(
            f"another `karstwatch serve` already looks after {workspace.database}. "
            "Stop that one first, or use `karstwatch ui` to browse."
        )

    def check() -> None:
        if service.is_displaced:
            refuse()

    with exclusive(workspace.database, "serve", refuse) as lock:
        service = _Service(workspace, listener, lock)
        try:
            yield check
        finally:
            service.stop()


class _Service:
    """Runs update cycles on a schedule. That is not stored: what is due follows from the data."""

    def __init__(self, workspace: Workspace, listener: Listener, lock: Lock) -> None:
        self.is_displaced = False
        self._stopping = threading.Event()
        self._cycles = UpdateCycles(workspace, listener, self._stopping.is_set)
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            executors={"default": ThreadPoolExecutor(1)},
            # The default grace of one second would drop a cycle that waits for the one before it.
            job_defaults={"coalesce": True, "misfire_grace_time": None},
        )
        self._scheduler.start()
        self._set_schedule(workspace.config.schedule)
        self._lock_thread = threading.Thread(target=self._keep_lock, args=[lock], daemon=True)
        self._lock_thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._scheduler.pause()
        self._scheduler.shutdown(wait=True)
        self._lock_thread.join()

    def _keep_lock(self, lock: Lock) -> None:
        """Take a lost lock again, or stop if another process was quicker."""
        while not self._stopping.wait(_LOCK_CHECK_S):
            with suppress(StorageError):  # while the database is away, nobody else can take it
                if not lock.take():
                    self.is_displaced = True
                    self._stopping.set()

    def _set_schedule(self, schedule: Schedule) -> None:
        """Schedule each cycle. Each first runs at once, beginning with the scan of the files."""
        self._scheduler.remove_all_jobs()
        for name, seconds in {WATCH: schedule.watch_s, **schedule.intervals_s}.items():
            self._scheduler.add_job(
                self._run_cycle,
                "interval",
                args=[name],
                id=name,
                seconds=seconds,
                next_run_time=datetime.now(UTC),
            )

    def _run_cycle(self, name: str) -> None:
        before = self._cycles.config.schedule
        self._cycles.run(name)
        if (after := self._cycles.config.schedule) != before:
            # From another thread, since shutting down holds the job store while it waits for this.
            threading.Thread(target=self._set_schedule, args=[after], daemon=True).start()
