"""Where tasks are computed: in this process, in local ones, or on a Dask cluster."""

import os
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import ParamSpec, TypeVar

from karstwatch.errors import KarstwatchError
from karstwatch.processes import end_with_parent

P = ParamSpec("P")
R = TypeVar("R")

_MOST_DEFAULT_WORKERS = 4
_IDLE_S = 120
_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class InlineExecutor(Executor):
    """Computes at once, for work that is smaller than starting a process."""

    def submit(self, function: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        future: Future[R] = Future()
        try:
            future.set_result(function(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class Pool:
    """The base pool, which computes in this process. `size` is how many tasks run at once."""

    size = 1

    def executor(self) -> Executor:
        return InlineExecutor()

    def is_loss(self, error: BaseException) -> bool:
        """Whether this is the pool's trouble, rather than an error that the task raised."""
        return isinstance(error, BrokenExecutor)

    def is_alive(self) -> bool:
        return True

    def abort(self) -> None:
        """Give up all that is under way."""

    def close(self) -> None:
        """Release the pool. Local workers stay for a while, for the next pass."""


class LocalPool(Pool):
    """Worker processes on this machine.

    Loky neither forks nor imports the user's script again, and it replaces a broken pool.
    """

    def __init__(self, workers: int | None) -> None:
        import loky

        self.size = workers or int(min(loky.cpu_count(), _MOST_DEFAULT_WORKERS))

    def executor(self) -> Executor:
        import loky

        pool: Executor = loky.get_reusable_executor(
            self.size,
            timeout=_IDLE_S,
            env=_ONE_THREAD,
            initializer=end_with_parent,
            initargs=(os.getpid(),),
        )
        return pool

    def abort(self) -> None:
        self.executor().shutdown(wait=True, kill_workers=True)  # type: ignore[call-arg]


class ClusterPool(Pool):
    """A Dask cluster. Its workers are sent the inputs, and need neither files nor the database."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise KarstwatchError(
                "`cluster` needs Dask: install karstwatch's extra `cluster`"
            ) from None
        try:
            self._client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise KarstwatchError(f"the cluster at {address} does not answer ({error})") from None
        self._executor: Executor = self._client.get_executor(pure=False)
        if not self.is_alive():
            self.close()
            raise KarstwatchError(f"the cluster at {address} has no worker")

    def executor(self) -> Executor:
        return self._executor

    def is_loss(self, error: BaseException) -> bool:
        is_from_dask = type(error).__module__.startswith("distributed.")
        return is_from_dask or isinstance(error, ConnectionError)

    def is_alive(self) -> bool:
        try:
            asked = self._client.sync(self._client.scheduler.ncores, callback_timeout=_CONNECT_S)
        except Exception:  # a client that has lost its scheduler fails in many ways
            return False
        self.size = max(sum(asked.values()), 1)
        return bool(asked)

    def abort(self) -> None:
        self.close()

    def close(self) -> None:
        self._client.close(timeout=_CONNECT_S)
