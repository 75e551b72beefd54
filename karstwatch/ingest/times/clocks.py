"""From stamps as written to UTC instants or local dates, setting aside impossible ones."""

from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.model import Rejection, Stamps
from karstwatch.ingest.times.zones import AMBIGUOUS_HOURS, offset_text
from karstwatch.vocabulary.arrays import Bools, Ints
from karstwatch.vocabulary.times import (
    DAY_S,
    HOUR_S,
    as_index,
    as_seconds,
    parse_offset_s,
    parse_zone,
)

FUTURE_TOLERANCE_S = DAY_S
"""A clock may run fast or be set to another zone; only a stamp further ahead is impossible."""

_SHORT_LOG_DAYS = 100


@dataclass(frozen=True)
class Times:
    """Each row's stored time, whether it has one, and why not."""

    times_s: Ints
    good: Bools
    rejections: list[Rejection]


def instants(stamps: Stamps, zone_setting: str | None, now_s: int) -> Times:
    """Each row's UTC time, by its own offset, else the file's zone, else the configured zone."""
    unstated = np.isnan(stamps.offsets_s)
    times_s = stamps.wall_s - np.where(unstated, 0, stamps.offsets_s).astype(np.int64)
    skipped = np.zeros(len(stamps), dtype=bool)
    bare = stamps.valid & unstated
    zone = stamps.zone or zone_setting
    if bare.any():
        if zone and stamps.unclear_zone in AMBIGUOUS_HOURS:
            hours = AMBIGUOUS_HOURS[stamps.unclear_zone]
            choices = " or ".join(f'"{offset_text(round(h * HOUR_S))}"' for h in hours)
            raise ReadError(
                f"its times are in '{stamps.unclear_zone}', which names several zones, and the "
                f"configured {zone} is none of them. Set timezone on the station to {choices}."
            )
        if zone is None:
            named = f" that is known (it says '{stamps.unclear_zone}')" * bool(stamps.unclear_zone)
            raise ReadError(
                f"its times state no zone{named}. Set timezone on the site or station: the "
                'logger\'s offset, such as timezone = "+01:00", or a name such as "Europe/Paris" '
                "if its clock follows summer time."
            )
        if stamps.follows_summer_time and parse_offset_s(zone) is not None:
            raise ReadError(
                f"its clock changes to or from summer time, so it does not keep {zone}. "
                'Set timezone to a name such as "Europe/Paris".'
            )
        times_s[bare], skipped[bare] = _localise(stamps.wall_s[bare], parse_zone(zone))
    return _reject_bad_times(
        stamps,
        times_s,
        (
            skipped,
            f"does not exist in {zone} (summer time begins); if the logger keeps one "
            "offset all year, set timezone to that offset",
        ),
        now_s,
    )


def local_dates(stamps: Stamps, zone_setting: str | None, at_end: bool, now_s: int) -> Times:
    """The date that each daily row stands for. With `at_end`, a stamp closes its interval."""
    wall_s = stamps.wall_s.copy()
    # Local midnights that were exported in UTC go back to being midnights.
    converted = stamps.valid & np.isfinite(stamps.offsets_s) & (wall_s % DAY_S != 0)
    if zone_setting and converted.any():
        utc_s = wall_s[converted] - stamps.offsets_s[converted].astype(np.int64)
        local = as_index(utc_s, False, parse_zone(zone_setting))
        wall_s[converted] = as_seconds(local.tz_localize(None))
    clock_s = wall_s[stamps.valid] % DAY_S
    if set(clock_s.tolist()) == {0, DAY_S - HOUR_S}:  # midnights, an hour early in summer
        wall_s += HOUR_S
    # A stamp in the morning closes an interval that lay mostly in the day before.
    closes_yesterday = stamps.ends_day | (at_end & (wall_s % DAY_S <= DAY_S // 2))
    dates_s = (wall_s // DAY_S - closes_yesterday) * DAY_S
    return _reject_bad_times(stamps, dates_s, (np.zeros(len(stamps), dtype=bool), ""), now_s)


def _localise(wall_s: Ints, zone: tzinfo) -> tuple[Ints, Bools]:
    """UTC times, and which stamps fall in the hour that spring skips.

    In the hour that autumn repeats, a row is in summer time until the clock is seen to go back.
    """
    if (offset := _constant_offset(wall_s, zone)) is not None:
        return wall_s - int(offset.total_seconds()), np.zeros(len(wall_s), dtype=bool)
    order = slice(None, None, -1 if np.sign(np.diff(wall_s)).sum() < 0 else 1)
    wall_s = wall_s[order]
    wall = as_index(wall_s, daily=True)
    one, other = (
        wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
        for summer in (True, False)
    )
    early_s, late_s = np.sort([as_seconds(one), as_seconds(other)], axis=0)
    times_s, repeated = early_s.copy(), early_s != late_s
    for row in np.flatnonzero(repeated[1:] & repeated[:-1]) + 1:
        same_night = abs(wall_s[row] - wall_s[row - 1]) < 2 * HOUR_S
        if same_night and early_s[row] <= times_s[row - 1] < late_s[row]:
            times_s[row] = late_s[row]
    return times_s[order], np.asarray(one.isna())[order]


def _constant_offset(wall_s: Ints, zone: tzinfo) -> timedelta | None:
    """The zone's offset if it is fixed, or constant around a short log. Otherwise None."""
    days = range(int(wall_s.min()) // DAY_S - 1, int(wall_s.max()) // DAY_S + 3)
    if len(days) > _SHORT_LOG_DAYS:
        return zone.utcoffset(None)
    offsets = {zone.utcoffset(datetime(1970, 1, 1) + timedelta(day)) for day in days}
    return offsets.pop() if len(offsets) == 1 else None


def _reject_bad_times(stamps: Stamps, times_s: Ints, fault: tuple[Bools, str], now_s: int) -> Times:
    """Reject the rows that `fault` marks, those in the future, and those from a reset clock."""
    good, rejections = stamps.valid.copy(), []

    def reject(rows: Bools, reason: str) -> None:
        for row in np.flatnonzero(rows & good):
            written = str(np.datetime64(int(stamps.wall_s[row]), "s")).replace("T", " ")
            rejections.append(Rejection(int(stamps.lines[row]), f"{written} {reason}"))
        good[rows] = False

    reject(*fault)
    reject(times_s > now_s + FUTURE_TOLERANCE_S, "lies in the future")
    if stamps.reset is not None:
        reject(stamps.reset, "comes from a reset clock, or one that was not yet set")
    return Times(times_s, good, rejections)
