"""A cache of long series, so that one which has grown is not read again from its start.

Cached rows are used only if they give the stored digest, so they are never out of date.
"""

import threading
from collections.abc import Callable

from karstwatch.platform.model.records import EMPTY_DIGEST, Record, change_digest
from karstwatch.vocabulary.times import DAY_S

_MOST_VALUES = 8_000_000
_FEWEST_VALUES = 20_000
_TAIL_S = 14 * DAY_S
"""New values change the flags and the derived values of the days before them."""


class SeriesCache:
    """Holds the latest rows of each series, and drops the least recently used first."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._held: dict[object, tuple[str, Record]] = {}

    def read(
        self,
        key: object,
        digest: str,
        read_since: Callable[[int], Record],
        guess: Record | None = None,
    ) -> Record:
        """The rows whose digest is `digest`, with as little as possible from `read_since`.

        The cached rows, or else `guess`, are tried with a fresh tail before all are read.
        """
        cached_digest, record = self._held.get(key, ("", guess))
        if record is None or (cached_digest != digest and len(record) < _FEWEST_VALUES):
            record = read_since(-(2**62))
        elif cached_digest != digest:
            since_s = int(record.times_s[-1]) - _TAIL_S
            record = record.within((-(2**62), since_s - 1)).over(read_since(since_s))
            if change_digest(EMPTY_DIGEST, Record.empty(), record) != digest:
                record = read_since(-(2**62))
        self.keep(key, digest, record)
        return record

    def keep(self, key: object, digest: str, record: Record) -> None:
        """Cache a record if it is long enough, which makes its arrays read-only."""
        if len(record) < _FEWEST_VALUES:
            return
        for column in record.columns.values():
            column.setflags(write=False)
        with self._lock:
            self._held.pop(key, None)
            self._held[key] = (digest, record)
            while sum(len(held) for _, held in self._held.values()) > _MOST_VALUES:
                del self._held[next(iter(self._held))]


SERIES_CACHE = SeriesCache()
