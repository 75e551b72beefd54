"""Irregularly sampled series, and what is found in them: gaps, noise and turning points."""

from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS


@dataclass(frozen=True)
class Samples:
    """Finite values, in any unit, at strictly increasing times. Missing values are left out."""

    times_s: Ints
    values: Floats

    def __len__(self) -> int:
        return len(self.times_s)

    def around(self, start_s: int, end_s: int) -> "Samples":
        """The samples of a period, and the nearest one outside it on each side."""
        first = max(int(np.searchsorted(self.times_s, start_s, side="right")) - 1, 0)
        last = int(np.searchsorted(self.times_s, end_s)) + 1
        return Samples(self.times_s[first:last], self.values[first:last])

    def before(self, time_s: int) -> "Samples":
        """The samples strictly before `time_s`."""
        count = int(np.searchsorted(self.times_s, time_s))
        return Samples(self.times_s[:count], self.values[:count])

    def at(self, times_s: Ints, max_gap_s: float) -> Floats:
        """The values at these times by linear interpolation; NaN outside the record and in gaps.

        A gap is a spacing longer than `max_gap_s`.

        >>> Samples(np.array([0, 10, 50]), np.array([1.0, 2, 3])).at(np.array([5, 10, 30]), 20)
        array([1.5, 2. , nan])
        """
        if not len(self):
            return np.full(len(times_s), np.nan)
        after = np.searchsorted(self.times_s, times_s).clip(0, len(self) - 1)
        spacing_s = self.times_s[after] - self.times_s[(after - 1).clip(0)]
        known = (self.times_s[after] == times_s) | (spacing_s <= max_gap_s)
        values = np.interp(times_s, self.times_s, self.values, left=np.nan, right=np.nan)
        return np.where(known, values, np.nan)

    def usual_step_s(self) -> int:
        """The median spacing; needs two samples."""
        return int(np.quantile(np.diff(self.times_s), 0.5, method="lower"))


def bridged_gap_s(max_gap_s: float, step_s: int) -> float:
    """The longest spacing to interpolate across. One missing sample is bridged at any step."""
    return max(max_gap_s, 2 * step_s)


def runs(mask: Bools) -> list[slice]:
    """The unbroken runs of True.

    >>> [(run.start, run.stop) for run in runs(np.array([True, True, False, True]))]
    [(0, 2), (3, 4)]
    """
    edges = np.flatnonzero(np.diff(np.concatenate(([False], mask, [False])))).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def short_gaps(missing: Bools, longest: int) -> Bools:
    """Which missing elements lie in a gap of at most `longest` elements that touches no end."""
    short = np.zeros(len(missing), dtype=bool)
    for gap in runs(missing):
        short[gap] = gap.start > 0 and gap.stop < len(missing) and gap.stop - gap.start <= longest
    return short


def learning_cutoff_s(first_s: int, end_s: int, yearly: bool = True) -> int:
    """The time before which data may enter fits, normals and thresholds.

    It is the end of the record's last complete year; of its last complete month if the record is
    under five years old or `yearly` is off; of its last complete day under three months; and the
    record's own end under three days. New data therefore rarely changes what was learnt, and the
    answer depends on the data alone.

    >>> np.datetime64(learning_cutoff_s(0, 100 * DAY_S), "s")
    np.datetime64('1970-04-01T00:00:00')
    """
    age_days = (end_s - first_s) / DAY_S
    if age_days < 3:
        return end_s
    unit = "D" if age_days < 92 else "Y" if yearly and age_days >= 5 * YEAR_DAYS else "M"
    period = np.datetime64(end_s, "s").astype(f"datetime64[{unit}]")
    return int(period.astype("datetime64[s]").astype(np.int64))


def relative_noise(values: Floats) -> float:
    """The standard deviation of a series' white noise, as a share of the value.

    It is 1.4826 median |second difference of ln x| / sqrt(6). Second differences remove smooth
    change and have six times the variance of the noise; their median ignores floods.
    """
    curvature = np.diff(np.log(np.where(values > 0, values, np.nan)), 2)
    curvature = curvature[np.isfinite(curvature)]
    return float(1.4826 * np.median(np.abs(curvature)) / np.sqrt(6)) if len(curvature) else 0.0


def turning_points(values: Floats, tolerance: Floats) -> list[int]:
    """Indices of alternating troughs and peaks, ignoring reversals within the tolerance.

    The first is a trough, which may be the first sample. The last is the extreme reached so far.

    >>> turning_points(np.array([3, 1, 5, 4.8, 6, 2.0]), np.full(6, 0.5))
    [1, 4, 5]
    """
    moves = np.flatnonzero(np.diff(values))
    directions = np.sign(values[moves + 1] - values[moves])
    turns = np.flatnonzero(directions[1:] != directions[:-1])
    # On a plateau, a peak is its first sample and a trough its last.
    extremes = np.where(directions[turns] > 0, moves[turns] + 1, moves[turns + 1])
    candidates = np.concatenate((moves[:1], extremes, moves[-1:] + 1))
    points: list[int] = []
    best, best_value, best_slack, sign = 0, float(values[0]), float(tolerance[0]), -1
    for index, value, slack in zip(
        candidates.tolist(),
        values[candidates].tolist(),
        tolerance[candidates].tolist(),
        strict=True,
    ):
        advance = sign * (value - best_value)
        if -advance > best_slack:
            points.append(best)
            sign = -sign
        elif advance < 0 or (advance == 0 and sign > 0):
            continue
        best, best_value, best_slack = index, value, slack
    return [*points, best]
