"""Ending a computation that runs too long, in whichever thread or process it is."""

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Overdue(BaseException):
    """No `except Exception` in a library may swallow it."""


def overdue_error(limit_s: float) -> TimeoutError:
    """The error of a task that ran past the limit."""
    return TimeoutError(
        f"it ran for over {limit_s:g} s; if it needs that, raise `schedule.job_limit`"
    )


@contextmanager
def time_limit(limit_s: float) -> Iterator[None]:
    """Interrupt Python code after `limit_s`. The coordinator kills a call that never returns."""
    thread, lock, running = ctypes.c_ulong(threading.get_ident()), threading.Lock(), True

    def interrupt() -> None:
        with lock:
            if running:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Overdue))

    timer = threading.Timer(min(limit_s, threading.TIMEOUT_MAX), interrupt)  # 49 days on Windows
    timer.daemon = True
    timer.start()
    try:
        try:
            yield
        finally:
            with lock:
                running = False
            timer.cancel()
    except _Overdue:
        raise overdue_error(limit_s) from None
