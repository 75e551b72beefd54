"""Data goes to standard output, and messages to standard error."""

import codecs
import json
import logging
import sys
import traceback
from collections.abc import Iterable, Sequence
from contextlib import suppress

import typer

from karstwatch.safe_text import escaped, hide_secrets, printable


def set_up_streams(debugging: bool) -> None:
    """Let the streams take any character, and send what is logged or warned of through `say`."""
    codecs.register_error("karstwatch-escape", _escape_unencodable)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a Windows pipe cannot hold every column name
            stream.reconfigure(errors="karstwatch-escape")
    logging.lastResort = _LogHandler(logging.WARNING)
    logging.getLogger("py.warnings").addHandler(logging.lastResort)
    logging.captureWarnings(True)
    if debugging:
        logging.getLogger("karstwatch").addHandler(_LogHandler())
        logging.getLogger("karstwatch").setLevel(logging.DEBUG)


def say(text: str) -> None:
    """Write a message to standard error. If that fails, as on a full disk, work goes on."""
    with suppress(OSError):
        print(printable(hide_secrets(text), keep="\n"), file=sys.stderr, flush=True)


def say_problem(text: str, error: BaseException | None = None) -> None:
    """Say an error with any traceback. Later lines are indented, so none passes for a message."""
    trace = "".join(["\n", *traceback.format_exception(error)]) if error else ""
    say((text + trace).rstrip().replace("\n", "\n  "))


def show(text: str = "") -> None:
    """Write data to standard output."""
    print(printable(text, keep="\n"), flush=True)


def show_json(data: object) -> None:
    typer.echo(json.dumps(data, indent=2, allow_nan=False))


def columns(rows: Iterable[Sequence[object]], indent: str = "") -> str:
    """Rows in aligned columns, never cut or wrapped, so that they can be searched and pasted."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return "\n".join(indent + line for line in lines)


def _escape_unencodable(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(escaped, error.object[error.start : error.end])), error.end


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = f"{record.levelname}:{record.name}:{record.getMessage().rstrip()}"
        say_problem(printable(text), record.exc_info[1] if record.exc_info else None)
