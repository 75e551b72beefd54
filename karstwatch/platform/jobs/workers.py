"""Where tasks are computed: in this process, or in a pool of local ones."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import ParamSpec, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.jobs.contract import Inputs, Task
from karstwatch.platform.storage.records import Record
from karstwatch.platform.storage.results import Content, Metric
from karstwatch.platform.storage.table_codec import encode_table

P = ParamSpec("P")
R = TypeVar("R")

_MOST_DEFAULT_WORKERS = 4
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Product:
    """A computation, ready to be stored."""

    content: Content
    derived: tuple[Record, ...]
    seconds: float


def compute(task: Task, inputs: Inputs) -> Product:
    started = time.perf_counter()
    try:
        import scipy.linalg  # noqa: F401  (its BLAS must be loaded for the limit to reach it)

        # With more threads, sums are taken in another order and the last digits change.
        with threadpool_limits(1):
            outcome = task.compute(inputs)
    except TooLittleDataError as reason:
        return Product(Content(skip_reason=str(reason)), (), time.perf_counter() - started)
    content = Content(
        metrics={name: _plain(value) for name, value in outcome.metrics.items()},
        warnings=tuple(outcome.warnings),
        tables={name: encode_table(table) for name, table in outcome.tables.items()},
        steps=inputs.steps.used,
    )
    return Product(content, outcome.derived, time.perf_counter() - started)


class InlineExecutor(Executor):
    """Computes at once, for work that is smaller than starting a process."""

    def submit(self, function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        future: Future[R] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


def count_workers(configured: int | None) -> int:
    if configured:
        return configured
    import loky

    return int(min(loky.cpu_count(), _MOST_DEFAULT_WORKERS))


def process_pool(workers: int) -> Executor:
    """Loky neither forks nor imports the user's script again, and it replaces a broken pool."""
    import loky

    pool: Executor = loky.get_reusable_executor(workers, timeout=60, env=_ONE_THREAD)
    return pool


def stop_process_pool(workers: int) -> None:
    process_pool(workers).shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


def _plain(value: Metric) -> Metric:
    """JSON has no NaN, and knows nothing of NumPy's scalars."""
    plain: Metric = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
