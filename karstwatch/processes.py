"""Ending a child process together with its parent, which cannot do that itself if it is killed."""

import os
import sys
import threading
import time
from contextlib import suppress


def end_with_parent(parent_pid: int) -> None:
    """Watch the parent in the background, and exit at once when it is gone."""

    def watch() -> None:
        _wait_for_exit(parent_pid)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_exit(parent_pid: int) -> None:
    # Waiting for a pipe to close would do everywhere, but on Windows a thread that reads standard
    # input keeps NumPy from being imported.
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # it is gone already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent_pid)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent_pid:
            time.sleep(0.25)
