"""Computing one task, in whichever process, into what is stored."""

import math
import threading
import time
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from karstwatch.errors import TooLittleDataError
from karstwatch.platform.jobs.time_limit import time_limit
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.tasks import Inputs, Metric, Task
from karstwatch.platform.storage.results import Content
from karstwatch.platform.storage.table_codec import encode_table
from karstwatch.version import __version__


@dataclass(frozen=True)
class Computed:
    """A task's outcome, encoded and ready to be stored."""

    content: Content
    derived: tuple[Record, ...]
    seconds: float


class _OneThread:
    """Limits BLAS to one thread. With more, sums change their order and so their last digits.

    The limit is the process's, so it is lifted only when the last of its threads has finished.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limits: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits = _libraries().limit(limits=1)
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.restore_original_limits()


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded for the limit to reach it)

    return ThreadpoolController()


_ONE_THREAD = _OneThread()


def compute(task: Task, inputs: Inputs, limit_s: float, version: str) -> Computed:
    """Run a task within the time limit. `version` is the coordinator's, and must be ours too."""
    if version != __version__:
        raise RuntimeError(f"this worker has karstwatch {__version__}; install {version} there")
    started = time.perf_counter()
    try:
        with _ONE_THREAD, time_limit(limit_s):
            outcome = task.compute(inputs)
    except TooLittleDataError as reason:
        return Computed(Content(skip_reason=str(reason)), (), time.perf_counter() - started)
    content = Content(
        metrics={name: _plain(value) for name, value in outcome.metrics.items()},
        warnings=tuple(dict.fromkeys(outcome.warnings)),
        tables={name: encode_table(table) for name, table in outcome.tables.items()},
        steps=inputs.steps.used,
        finding=outcome.finding,
    )
    return Computed(content, outcome.derived, time.perf_counter() - started)


def _plain(value: Metric) -> Metric:
    """JSON has no NaN, and knows nothing of NumPy's scalars."""
    plain: Metric = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(plain, float) and not math.isfinite(plain) else plain
