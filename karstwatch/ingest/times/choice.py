"""Choosing the time of the readings where a table has several, such as that of its download.

The choice rests on the headings and on the table's first rows, so it is the same however much of a
growing file is read.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.times.samples import Rows, Sample, sample_of, with_clocks
from karstwatch.ingest.times.stamps import decide_daily
from karstwatch.ingest.times.time_columns import TimeColumns
from karstwatch.ingest.times.time_headings import time_heading
from karstwatch.ingest.times.zones import stated_zone
from karstwatch.ingest.words import plain_words
from karstwatch.vocabulary.times import DAY_S


@dataclass(frozen=True)
class TimeChoice:
    """The readings' time, the table's other times, and what to tell the user of the choice."""

    time: TimeColumns
    others: tuple[TimeColumns, ...] = ()
    note: str | None = None


@dataclass(frozen=True, eq=False)
class _Rival:
    sample: Sample
    name: str
    roles: frozenset[str]
    is_plain: bool
    states_zone: bool

    @property
    def is_daily(self) -> bool:
        return not (self.sample.wall_s % DAY_S).any()


Test = Callable[[_Rival, Sequence[_Rival]], bool]


def choose_time(
    candidates: Sequence[TimeColumns], names: Sequence[str], units: Sequence[str], rows: Rows
) -> TimeChoice:
    """The candidate that the headings and the rows favour. Raises if they leave it open."""
    rivals = [_rival(sample, names, units) for sample in _samples(candidates, names, rows)]
    left = _narrowed(rivals, (_is_not_a_bare_repeat, _is_no_other_time, _is_named_as_reading))
    _refuse_series_side_by_side(left)
    left = _narrowed(left, _TESTS_OF_ROWS)
    best = left[0]
    if open_ := [rival for rival in left if not _agree(best, rival)]:
        raise ReadError(
            f"its columns '{best.name}' and '{open_[0].name}' give different times, and nothing "
            "says which is that of the readings. Choose one on the station, as in "
            f'time_column = "{names[_own_column(best, open_[0])]}".'
        )
    unused = ", ".join(f"'{rival.name}'" for rival in rivals if not _agree(best, rival))
    note = (
        f"its times are taken from '{best.name}', not {unused}; if that is wrong, set time_column"
    )
    others = tuple(rival.sample.time for rival in rivals if rival is not best)
    return TimeChoice(best.sample.time, others, note if unused else None)


def _samples(candidates: Sequence[TimeColumns], names: Sequence[str], rows: Rows) -> list[Sample]:
    samples = []
    for date in dict.fromkeys(time.date_only for time in candidates):
        clocks = [time for time in candidates if time.date_only == date and time.clock_indices]
        # A row may lack its minute, or show the form of its clock, where another does not.
        whole = {time.clock_indices[0]: time for time in sorted(clocks, key=_completeness)}
        sample = sample_of(date, rows)
        _refuse_days_of_a_month(sample, names)
        samples += with_clocks(sample, [whole[index] for index in sorted(whole)], rows)
    return samples


def _completeness(time: TimeColumns) -> tuple[int, bool]:
    return len(time.indices), time.doubtful


def _refuse_days_of_a_month(date: Sample, names: Sequence[str]) -> None:
    """Beside a year, "Day" is that of the year, unless it starts again within a year."""
    name = names[date.time.indices[-1]]
    if date.time.kind != "day_of_year" or "day_of_year" in time_heading(name).parts:
        return
    days = date.wall_s.astype("datetime64[s]")
    in_january = (days.astype("datetime64[M]").astype(np.int64) % 12 == 0).all()
    if in_january and (date.in_order < 1 or len(np.unique(days.astype("datetime64[Y]"))) > 1):
        raise ReadError(
            f"it has a year and a day ('{name}'), but no month was found. Head the month's "
            "column 'Month'."
        )


def _rival(sample: Sample, names: Sequence[str], units: Sequence[str]) -> _Rival:
    indices = sample.time.indices
    texts = [f"{names[i]} ({units[i]})" if units[i] else names[i] for i in indices]
    is_in_parts = len(sample.time.date_only.indices) > 1
    headings = [time_heading(text) for text in texts[: len(sample.time.date_only.indices) + 1]]
    has_offsets = np.isfinite(sample.stamps.offsets_s).any()
    return _Rival(
        sample,
        " + ".join(filter(None, (names[index] for index in indices))),
        frozenset().union(*(heading.roles for heading in headings)),
        all(heading.is_plain for heading in headings) and not is_in_parts,
        bool(has_offsets or stated_zone(texts, [])),
    )


def _narrowed(rivals: list[_Rival], tests: Sequence[Test]) -> list[_Rival]:
    """Each test in turn keeps those that pass it, unless none does."""
    for test in tests:
        if len(rivals) > 1:
            rivals = [rival for rival in rivals if test(rival, rivals)] or rivals
    return rivals


def _agree(one: _Rival, other: _Rival) -> bool:
    """Whether two give the same times, or the same dates where one gives only dates."""
    pair = (one.sample.stamps, other.sample.stamps)
    both = pair[0].valid & pair[1].valid
    by_date = one.is_daily or other.is_daily
    a, b = (s.wall_s // DAY_S - s.ends_day if by_date else s.wall_s for s in pair)
    return not both.any() or bool(np.mean(a[both] == b[both]) >= 0.95)


def _own_column(one: _Rival, other: _Rival) -> int:
    indices = one.sample.time.indices
    return next((index for index in indices if index not in other.sample.time.indices), indices[0])


def _refuse_series_side_by_side(rivals: Sequence[_Rival]) -> None:
    for one, other in combinations(rivals, 2):
        first, second = one.sample.time.indices, other.sample.time.indices
        names = {re.sub(r" ?\d+", "", plain_words(rival.name)) for rival in (one, other)}
        is_apart = min(second) > max(first) + 1 and not (one.states_zone or other.states_zone)
        if is_apart and len(names) == 1 and not _agree(one, other):
            raise ReadError(
                f"it has series side by side, each with times of its own (columns {first[0] + 1} "
                f"and {second[0] + 1}). Save each series as a file or a sheet of its own."
            )


def _is_not_a_bare_repeat(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    """A date without a time yields to a column that has the same dates with several times."""
    count = len(rival.sample.distinct_s)
    return not rival.is_daily or not any(
        len(other.sample.distinct_s) > 1.5 * count and _agree(rival, other) for other in rivals
    )


def _is_no_other_time(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    return rival.roles.isdisjoint(("handling", "aside"))


def _is_named_as_reading(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    """A time that never changes is when the measuring began. One in UTC may be the same time."""
    named = [r for r in rivals if "reading" in r.roles and len(r.sample.distinct_s) > 1]
    return rival in named or (bool(named) and rival.states_zone)


def _tells_rows_apart(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    most = max(len(other.sample.distinct_s) for other in rivals)
    return len(rival.sample.distinct_s) >= 0.9 * most


def _owns_the_date(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    """Of two clock times beside one date, only one passes midnight when the date changes."""
    sharing = [r for r in rivals if r.sample.time.date_only == rival.sample.time.date_only]
    leaps = [(np.abs(np.diff(r.sample.wall_s)) > 0.9 * DAY_S).sum() for r in sharing]
    owners = [r for r, count in zip(sharing, leaps, strict=True) if count == min(leaps)]
    in_two_zones = len({other.states_zone for other in sharing}) > 1
    return rival in (owners[:1] if in_two_zones else owners)


def _is_the_stamp_of_an_interval(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    """A logged value is stored at the end of its interval, and a day's under the day's date."""
    starts = [other for other in rivals if "start" in other.roles]
    if not starts or not any("end" in other.roles for other in rivals):
        return False
    first = starts[0].sample
    is_days = decide_daily([first.stamps]) and np.median(first.wall_s % DAY_S) <= DAY_S / 2
    return ("start" if is_days else "end") in rival.roles


def _is_regular(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    most = max(other.sample.regularity for other in rivals)
    return most < 0.8 or rival.sample.regularity > most - 0.3


def _is_round(rival: _Rival, rivals: Sequence[_Rival]) -> bool:
    """Loggers read on the five minutes, and send a little later."""
    is_round = rival.sample.wall_s % 300 == 0
    return any(other.is_daily for other in rivals) or is_round.sum() > 0.95 * len(is_round)


_TESTS_OF_ROWS: tuple[Test, ...] = (
    _tells_rows_apart,
    _owns_the_date,
    _is_the_stamp_of_an_interval,
    _is_regular,
    _is_round,
    lambda rival, _: rival.is_plain or rival.states_zone,
    lambda rival, _: rival.is_daily,
    lambda rival, _: rival.states_zone,
    lambda rival, _: "local" in rival.roles,
    lambda rival, _: rival.is_plain,
)
