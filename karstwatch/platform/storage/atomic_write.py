"""Writing a file so that it appears whole or not at all."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ATTEMPTS, _PAUSE_S = 10, 0.2


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a hidden temporary path, which replaces `path` if the block succeeds."""
    temp = path.with_name(f".{secrets.token_hex(4)}-{path.name}")
    try:
        yield temp
        move(temp, path)
    finally:
        with suppress(OSError):
            temp.unlink()


def move(source: Path, target: Path) -> None:
    """Rename a file, with retries: Windows refuses while a virus scanner has either one open."""
    for _ in range(_ATTEMPTS - 1):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(_PAUSE_S)
    source.replace(target)
