"""A column's rows as arrays, and the step at which they were logged."""

from dataclasses import dataclass, replace

import numpy as np

from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import LONGEST_TOTAL_S

_JITTER = 0.1
"""Two spacings that differ by less than this share are the same step."""


@dataclass(frozen=True)
class Rows:
    """Each row's line, time, value and flags. The value is NaN where the row gives none."""

    lines: Ints
    times_s: Ints
    values: Floats
    flags: Ints

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, which: Bools | Ints | slice) -> "Rows":
        return Rows(self.lines[which], self.times_s[which], self.values[which], self.flags[which])

    @classmethod
    def joined(cls, *parts: "Rows") -> "Rows":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, columns))

    def in_time_order(self) -> "Rows":
        """Rows with one time keep the order in which they were logged."""
        steps_s = np.diff(self.times_s)
        if (steps_s >= 0).all():
            return self
        rows = self[::-1] if np.sign(steps_s).sum() < 0 else self
        return rows[np.argsort(rows.times_s, kind="stable")]

    def with_values(self) -> "Rows":
        return self[np.isfinite(self.values)]

    def summed(self, joins_previous: Bools) -> "Rows":
        """Each run of rows as one row, with the sum of their values and the last of their lines."""
        if not joins_previous.any():
            return self
        firsts = np.flatnonzero(~joins_previous)
        return replace(
            self[firsts],
            lines=np.maximum.reduceat(self.lines, firsts),
            values=np.add.reduceat(self.values, firsts).round(9),
            flags=np.bitwise_or.reduceat(self.flags, firsts),
        )


def are_alike(one_s: Ints | Floats, other_s: Ints | Floats | float) -> Bools:
    """Which spacings are the same step, give or take a logger's or an observer's delay."""
    return np.asarray(np.abs(one_s - other_s) <= _JITTER * other_s)


def spacings_of(times_s: Ints) -> Ints:
    """The spacings of the distinct times, which must be in order."""
    spacings_s = np.diff(times_s)
    return spacings_s[spacings_s > 0]


def steady_runs(spacings_s: Ints) -> Ints:
    """A number for each spacing, which stays the same for as long as the step does."""
    return np.cumsum(np.append(False, ~are_alike(spacings_s[1:], spacings_s[:-1])))


def regular_step_s(times_s: Ints) -> float | None:
    """The logger's step, which extra rows and gaps do not hide. None if the log has no such step.

    >>> regular_step_s(np.array([0, 60, 120, 125, 130, 180, 240, 300, 10**6]))
    60.0
    """
    spacings_s = np.sort(spacings_of(times_s))
    if not len(spacings_s := spacings_s[spacings_s <= LONGEST_TOTAL_S]):
        return None
    elapsed_s = np.cumsum(spacings_s)
    step_s = float(spacings_s[np.searchsorted(elapsed_s, elapsed_s[-1] / 2)])
    alike_s = spacings_s[are_alike(spacings_s, step_s)]
    if alike_s.sum() >= elapsed_s[-1] / 2 and len(alike_s) >= min(3, len(spacings_s)):
        return step_s
    # So many rows may be lost that the gaps take up most of the time.
    is_on_grid = not (spacings_s % spacings_s[0]).any()
    return (
        float(spacings_s[0]) if is_on_grid and (spacings_s == spacings_s[0]).mean() >= 0.6 else None
    )


def unbroken(times_s: Ints) -> Bools:
    """Which rows follow the row before with no gap in the log between them."""
    spacings_s = np.diff(times_s)
    if not spacings_s.any():
        return np.zeros(len(times_s), dtype=bool)
    if step_s := regular_step_s(times_s):
        # Three like spacings in a row are another step, to which the logger was set for a while.
        runs = steady_runs(spacings_s)
        found = (spacings_s <= (1 + _JITTER) * step_s) | (np.bincount(runs)[runs] >= 3)
    else:
        found = spacings_s <= 3 * np.percentile(spacings_of(times_s), 95)
    return np.append(False, found & (spacings_s <= LONGEST_TOTAL_S))
