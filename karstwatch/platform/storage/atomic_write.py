"""Writing a file so that it appears whole or not at all."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ATTEMPTS, _PAUSE_S = 10, 0.2


@contextmanager
def drafted(path: Path) -> Iterator[Path]:
    """A hidden file to write, which takes the place of `path` unless the block fails."""
    temp = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield temp
        move(temp, path)
    finally:
        with suppress(OSError):
            temp.unlink()


def move(source: Path, target: Path) -> None:
    """Windows refuses while either file is open, as it is for a moment in a virus scanner."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_PAUSE_S)
    source.replace(target)
