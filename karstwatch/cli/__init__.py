"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import IO, Protocol, runtime_checkable

from karstwatch.cli import curation_commands, maintenance_commands  # noqa: F401  (they add theirs)
from karstwatch.cli.commands import app
from karstwatch.cli.console import say, say_problem, set_up_streams
from karstwatch.errors import KarstwatchError, UsageError

DEBUG_VARIABLE = "KARSTWATCH_DEBUG"


@runtime_checkable
class _CommandLineError(Protocol):
    """What Typer raises for wrong arguments. Where that class lies depends on its version."""

    exit_code: int

    def show(self, file: IO[str]) -> None: ...


def main() -> None:
    """Run a command. Exit status: 0 done, 1 something was refused or failed, 2 wrong usage."""
    debugging = bool(os.environ.get(DEBUG_VARIABLE))
    set_up_streams(debugging)
    # As an exception, SIGTERM rolls back and stops the workers just as Ctrl+C does.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # jobs use one thread, and more start slowly
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # shares freed memory with NumPy
    # Most objects are made by imports and never die. Tracing them, there and at exit, takes 0.4 s.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        sys.exit(_run_command())
    except KarstwatchError as error:
        say_problem(f"Error: {error}")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        say_problem(f"Error: {error}. Check the disk's free space and permissions.")
        sys.exit(1)
    except Exception as error:
        say_problem(
            f"Error: karstwatch failed ({type(error).__name__}: {error}). Please report this; "
            f"{DEBUG_VARIABLE}=1 shows where.",
            error if debugging else None,
        )
        sys.exit(1)


def _run_command() -> int:
    """Run Typer and print its errors safely: it would repeat an argument that holds a password."""
    try:
        return int(app(prog_name="karstwatch", standalone_mode=False) or 0)
    except Exception as error:
        if not isinstance(error, _CommandLineError):
            raise
        error.show(text := io.StringIO())
        say(text.getvalue().rstrip())
        return error.exit_code
