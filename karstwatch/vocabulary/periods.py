"""The periods that users type. Both ends are included, and a date includes its whole day."""

import re
from dataclasses import dataclass
from datetime import date, datetime, tzinfo

import pandas as pd

from karstwatch.errors import UsageError
from karstwatch.vocabulary.times import DAY_S

Span = tuple[int, int]
"""A first and a last stored time, both included."""


ALL_TIME: Span = (-(2**62), 2**62)


Moment = str | date | datetime


@dataclass(frozen=True)
class Bounds:
    """A period as a user gave it. An end that is None is open; a time without offset is local."""

    start: Moment | None = None
    end: Moment | None = None

    def span(self, zone: tzinfo, daily: bool) -> Span:
        """The first and last stored time: local dates if `daily`, else UTC instants."""
        start, end = self.start, self.end
        first_s = ALL_TIME[0] if start is None else _stored_time_s(start, zone, daily, is_end=False)
        last_s = ALL_TIME[1] if end is None else _stored_time_s(end, zone, daily, is_end=True)
        if last_s < first_s:
            raise UsageError(f"the end ({end}) lies before the start ({start}). Swap them.")
        return first_s, last_s

    def whole_days(self, zone: tzinfo) -> Span:
        """The first and last date that lie wholly inside the period."""
        first_s, last_s = self.span(zone, daily=False)
        if self.start is not None:
            first_s = _date_s(first_s - 1, zone) + DAY_S
        return first_s, last_s if self.end is None else _date_s(last_s + 1, zone) - DAY_S


def _date_s(time_s: int, zone: tzinfo) -> int:
    return int(pd.Timestamp(pd.Timestamp(time_s, unit="s", tz=zone).date()).timestamp())


def _stored_time_s(moment: Moment, zone: tzinfo, daily: bool, is_end: bool) -> int:
    text = str(moment).strip()
    try:
        stamp = pd.Timestamp(datetime.fromisoformat(text))
    except ValueError:
        stamp = pd.Timestamp.min
    if not 1700 <= stamp.year <= 2250:
        raise UsageError(f"'{text}' is no ISO date or time. Write 2024-03-01 or 2024-03-01T12:15.")
    if daily:
        return int(pd.Timestamp(stamp.date()).timestamp())
    whole_day = is_end and not re.search(r"[Tt :]", text)
    stamp += pd.Timedelta(seconds=DAY_S * whole_day)
    if stamp.tz is None:
        first_reading = not is_end or whole_day
        stamp = stamp.tz_localize(zone, ambiguous=first_reading, nonexistent="shift_forward")
    return int(stamp.timestamp()) - whole_day
