"""Reads the parts of a long table in two threads, since Arrow and NumPy release the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_MIN_ROWS_FOR_THREADS = 50_000


def thread_map(function: Callable[[T], R], parts: Sequence[T], row_count: int) -> list[R]:
    """Apply `function` to each part, in threads if the table is long enough to gain from them."""
    if row_count < _MIN_ROWS_FOR_THREADS:
        return list(map(function, parts))
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(function, parts))
