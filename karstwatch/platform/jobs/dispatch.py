"""One pass through the due tasks: snapshots go to the workers, and what returns is stored."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass

from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.computing import Computed, compute
from karstwatch.platform.jobs.planner import Plan, Planner
from karstwatch.platform.jobs.pools import ClusterPool, InlineExecutor, LocalPool, Pool
from karstwatch.platform.jobs.recording import record_failure, record_result
from karstwatch.platform.jobs.snapshot import Snapshot, take_snapshot
from karstwatch.platform.jobs.time_limit import overdue_error
from karstwatch.platform.model.progress import JobReport, Listener, Notice, Step
from karstwatch.platform.storage.results import ResultKey
from karstwatch.version import __version__

_TASKS_WORTH_A_POOL = 12
"""Starting workers takes a second or two, which fewer tasks than this do not win back."""
_GRACE_S = 20
"""For a worker to start, and to end an overdue task by itself."""
_POLL_S, _HEALTH_CHECK_S = 0.25, 5


@dataclass
class _Running:
    snapshot: Snapshot
    since_s: float


class Dispatch:
    """Runs the due tasks on a pool, each after its prerequisites.

    Tasks that were under way when a worker was lost are tried again one at a time, so that only one
    which brings its worker down itself fails. If `isolated`, none is computed in this process.
    """

    def __init__(
        self,
        workspace: Workspace,
        due: Sequence[Plan],
        listener: Listener,
        force: bool,
        isolated: bool,
    ) -> None:
        self._workspace, self._listener, self._force = workspace, listener, force
        self._waiting, self._total = list(due), len(due)
        self._unfinished = {plan.key for plan in due}
        self._running: dict[Future[Computed], _Running] = {}
        self._suspects: set[ResultKey] = set()
        self._reports: list[JobReport] = []
        self._limit_s, self._checked_s = workspace.config.schedule.job_limit_s, time.monotonic()
        workers = workspace.config.workers
        self._use_local_pool = isolated or (
            workers > 1 if workers else sum(plan.applies for plan in due) >= _TASKS_WORTH_A_POOL
        )
        self._pool = self._open_pool()

    def run(self, should_stop: Callable[[], bool]) -> list[JobReport]:
        try:
            while self._unfinished and not should_stop():
                if plan := self._next():
                    self._start(plan)
                else:
                    self._collect()
        finally:
            self._pool.abort() if self._running else self._pool.close()
        return self._reports

    def _open_pool(self) -> Pool:
        config = self._workspace.config
        if config.cluster:
            try:
                return ClusterPool(config.cluster)
            except KarstwatchError as error:
                self._listener(Notice(f"{error}; computing on this machine instead"))
        return LocalPool(config.workers) if self._use_local_pool else Pool()

    def _next(self) -> Plan | None:
        """The next task to start. One more than workers is out, so none idles while we store."""
        room = 1 if self._suspects & self._unfinished else self._pool.size + (self._pool.size > 1)
        ready = (plan for plan in self._waiting if self._unfinished.isdisjoint(plan.prerequisites))
        return next(ready, None) if len(self._running) < room else None

    def _start(self, due: Plan) -> None:
        self._waiting.pop(next(n for n, plan in enumerate(self._waiting) if plan is due))
        done = self._total - len(self._unfinished)
        self._listener(Step("Analysing", f"{due.target} {due.job.name}", done, self._total))
        if (snapshot := self._snapshot(due.key)) is None:
            self._unfinished.remove(due.key)
            return
        is_trivial = not snapshot.value_count and not snapshot.plan.task.is_costly
        arguments = (snapshot.plan.task, snapshot.inputs, self._limit_s, __version__)
        future: Future[Computed] = Future()
        try:
            executor = InlineExecutor() if is_trivial else self._pool.executor()
            future = executor.submit(compute, *arguments)
        except Exception as error:  # the pool broke just now
            future.set_exception(BrokenExecutor(error))
        if is_trivial:
            self._finish(snapshot, future.exception() or future.result())
        else:
            self._running[future] = _Running(snapshot, time.monotonic())

    def _snapshot(self, key: ResultKey) -> Snapshot | None:
        """A task's inputs; None if a prerequisite has failed, or has left them as they were."""
        with self._workspace.database.reading() as connection:
            planner = Planner(self._workspace.config, connection)
            plan = planner.plan(*key)
            if lacking := [p for p in plan.prerequisites if not planner.plan(*p).is_current]:
                target, analysis = lacking[0]
                self._listener(Notice(f"{key[0]} {key[1]} waits for the {analysis} of {target}"))
            elif plan.is_stale or self._force:
                return take_snapshot(planner, plan, remember=not self._force)
        return None

    def _collect(self) -> None:
        for future in wait(self._running, _POLL_S, FIRST_COMPLETED).done:
            error = BrokenExecutor() if future.cancelled() else future.exception()
            if error and (isinstance(error, BrokenExecutor) or self._pool.is_loss(error)):
                self._recover(None)
                return
            self._finish(self._running.pop(future).snapshot, error or future.result())
        now_s, running = time.monotonic(), list(self._running.items())
        for _, queued in running[self._pool.size :]:
            queued.since_s = now_s
        if running and now_s - running[0][1].since_s > self._limit_s + _GRACE_S:
            self._recover(running[0][0])
        elif now_s - self._checked_s > _HEALTH_CHECK_S:
            self._checked_s = now_s
            if not self._pool.is_alive():
                self._recover(None)

    def _recover(self, overdue: Future[Computed] | None) -> None:
        lost, self._running = self._running, {}
        self._pool.abort()
        self._pool = self._open_pool()
        for future, running in lost.items():
            plan = running.snapshot.plan
            if future is overdue:
                self._finish(running.snapshot, overdue_error(self._limit_s))
            elif plan.key in self._suspects:
                self._finish(
                    running.snapshot, RuntimeError("its worker died twice; it may lack memory")
                )
            else:
                self._listener(
                    Notice(f"{plan.target} {plan.job.name} lost its worker, and is tried again")
                )
                self._suspects.add(plan.key)
                self._waiting.insert(0, plan)

    def _finish(self, snapshot: Snapshot, outcome: Computed | BaseException) -> None:
        if isinstance(outcome, BaseException):
            report = record_failure(self._workspace, snapshot.plan, outcome)
        else:
            report = record_result(self._workspace, snapshot, outcome)
        self._unfinished.remove(snapshot.plan.key)
        self._reports.append(report)
        self._listener(report)
