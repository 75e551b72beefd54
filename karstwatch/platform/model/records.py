"""Values in time as they pass in and out of storage, and digests of their content."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import UNUSABLE

EMPTY_DIGEST = "0" * 32
_ROWS_IN_CACHE = 8192
_SEEDS = (0x9E3779B97F4A7C15, 0xD1B54A32D192ED03)


@dataclass(frozen=True)
class Record:
    """Finite values with their flags, at instants or, if `daily`, on local dates."""

    times_s: Ints
    values: Floats
    flags: Ints
    daily: bool = False

    @classmethod
    def empty(cls, daily: bool = False) -> "Record":
        return cls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64), daily)

    @classmethod
    def of(cls, rows: NDArray[np.void], daily: bool = False) -> "Record":
        return cls(rows["time_s"].copy(), rows["value"].copy(), rows["flag"].copy(), daily)

    @property
    def columns(self) -> dict[str, Ints | Floats]:
        return {"time_s": self.times_s, "value": self.values, "flag": self.flags}

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Record":
        return Record(self.times_s[rows], self.values[rows], self.flags[rows], self.daily)

    @property
    def samples(self) -> Samples:
        return Samples(self.times_s, self.values)

    def usable(self) -> "Record":
        """Without the values that have failed a check."""
        failed = self.flags & int(UNUSABLE) > 0
        return self[~failed] if failed.any() else self

    def within(self, span: tuple[int, int]) -> "Record":
        return self[slice(*np.searchsorted(self.times_s, [span[0], span[1] + 1]))]

    def over(self, other: "Record") -> "Record":
        """These values and, at other times, those of `other`; in order of time."""
        both = Record(
            np.concatenate((self.times_s, other.times_s)),
            np.concatenate((self.values, other.values)),
            np.concatenate((self.flags, other.flags)),
            self.daily,
        )
        if (np.diff(both.times_s) > 0).all():
            return both
        return both[np.unique(both.times_s, return_index=True)[1]]

    def locate(self, times_s: Ints) -> Ints:
        """The row at each time, or -1. The record must be in order of time."""
        if not len(self):
            return np.full(len(times_s), -1)
        rows = np.searchsorted(self.times_s, times_s).clip(0, len(self) - 1)
        return np.where(self.times_s[rows] == times_s, rows, -1)

    def without(self, other: "Record") -> "Record":
        """The rows that `other` does not hold exactly."""
        if not len(self) or not len(other):
            return self
        if len(self) == len(other) and np.array_equal(self.times_s, other.times_s):
            return self[(self.values != other.values) | (self.flags != other.flags)]
        rows = other.locate(self.times_s)
        same = rows >= 0
        twins = other[rows[same]]
        same[same] = (twins.values == self.values[same]) & (twins.flags == self.flags[same])
        return self[~same]


def change_digest(digest: str, removed: Record, added: Record) -> str:
    """The digest after rows are removed and added.

    A digest is the sum of its rows' hashes, so it depends on the content and not on its history.
    """
    lanes = (int(digest[:16], 16), int(digest[16:], 16))
    return "".join(
        f"{(lane - _hash_sum(removed, seed) + _hash_sum(added, seed)) % 2**64:016x}"
        for lane, seed in zip(lanes, _SEEDS, strict=True)
    )


def _hash_sum(record: Record, seed: int) -> int:
    total = 0
    for first in range(0, len(record), _ROWS_IN_CACHE):
        chunk = record[first : first + _ROWS_IN_CACHE]
        state = np.full(len(chunk), seed, dtype=np.uint64)
        for column in (chunk.times_s, chunk.values + 0.0, chunk.flags):
            state = _scramble(state ^ np.ascontiguousarray(column).view(np.uint64))
        total += int(state.sum())
    return total


def _scramble(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64: each input bit changes about half of the output bits."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)), dtype=np.uint64)
