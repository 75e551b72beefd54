"""Which midnight a row means, by its place among the other rows.

As a rule 00:00 opens its date and 24:00 closes it. Some programs do the reverse with one of them,
and some leave the time blank.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.ingest.model import Midnight
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import DAY_S

_NEAR_S = DAY_S // 2


@dataclass(frozen=True)
class Midnights:
    """The rows' clock times in seconds since their date began, and what the file's habit is."""

    seconds: Floats
    habit: Midnight | None = None
    notes: tuple[str, ...] = ()


def place_midnights(
    dates_s: Floats, seconds: Floats, is_blank: Bools, known: Midnight | None
) -> Midnights:
    """Move each midnight to the end of its date at which it is in order with its neighbours.

    A row that is in order at both ends, as the last one may be, follows the `known` habit or else
    that of the other rows.
    """
    at_midnight = (seconds == 0) | (seconds >= DAY_S)
    if not (at_midnight.any() or is_blank.any()):
        return Midnights(seconds, known)
    wall_s = dates_s + seconds
    steps_s = np.diff(wall_s)
    is_plain = known in (None, "as written") and not is_blank.any() and seconds.max() < DAY_S
    if is_plain and len(steps_s) and ((steps_s > 0) & (steps_s <= _NEAR_S)).all():
        return Midnights(seconds, "as written")
    rows = np.flatnonzero(at_midnight & np.isfinite(wall_s))
    others = np.flatnonzero(~at_midnight & np.isfinite(wall_s))
    sign = -1 if np.sign(np.diff(wall_s[others[:2000]])).sum() < 0 else 1
    before_s, after_s = _neighbours(sign * wall_s, others, rows)
    is_24 = seconds[rows] >= DAY_S
    shift_s = np.where(is_24, -DAY_S, DAY_S)
    written, moved = (
        (before_s < time_s)
        & (time_s < after_s)
        & (np.minimum(time_s - before_s, after_s - time_s) <= _NEAR_S)
        for time_s in (sign * wall_s[rows], sign * (wall_s[rows] + shift_s))
    )
    in_order = (before_s < sign * wall_s[rows]) & (sign * wall_s[rows] < after_s)
    must_move = moved & ~in_order
    habit = known or _habit(must_move, written & ~moved, is_24)
    by_habit = is_24 if habit == "24:00 opens" else ~is_24 & (habit == "00:00 closes")
    moves = must_move | (by_habit & (moved | ~written))
    seconds = seconds.copy()
    seconds[rows[moves]] += shift_s[moves]
    seconds[rows[~moves & ~written & (seconds[rows] > DAY_S)]] = np.nan  # such as a stray 24:15
    filled = _fill_blanks(dates_s, seconds, is_blank, sign)
    notes = (
        ((moves & is_24).any(), "24:00 is taken as the start of its date"),
        ((moves & ~is_24).any(), "00:00 is taken as the end of its date"),
        (filled, "a blank time is taken as midnight"),
    )
    said = tuple(f"{note}, where the order of the rows shows it" for done, note in notes if done)
    return Midnights(seconds, habit, said)


def _neighbours(times_s: Floats, others: Ints, rows: Ints, apart: int = 0) -> tuple[Floats, Floats]:
    """The times of the nearest `others` above and below each row, or of those `apart` further."""
    padded = np.concatenate(([-np.inf] * 2, times_s[others], [np.inf] * 2))
    places = np.searchsorted(others, rows) + 2
    return padded[places - 1 - apart], padded[places + apart]


def _habit(must_move: Bools, must_stay: Bools, is_24: Bools) -> Midnight | None:
    if (must_move & is_24).sum() > (must_stay & is_24).sum():
        return "24:00 opens"
    if (must_move & ~is_24).sum() > (must_stay & ~is_24).sum():
        return "00:00 closes"
    return "as written" if must_stay.any() else None


def _fill_blanks(dates_s: Floats, seconds: Floats, is_blank: Bools, sign: int) -> bool:
    """Give midnight to each blank time where a log's step asks for it. Says whether any got it."""
    if not is_blank.any():
        return False
    alone = is_blank & ~np.r_[False, is_blank[:-1]] & ~np.r_[is_blank[1:], False]
    rows, times_s = np.flatnonzero(alone), sign * (dates_s + seconds)
    others = np.flatnonzero(np.isfinite(times_s))
    before_s, after_s = _neighbours(times_s, others, rows)
    earlier_s, later_s = _neighbours(times_s, others, rows, apart=1)
    for clock_s in (DAY_S, 0):
        time_s = sign * (dates_s[rows] + clock_s)
        since_s, until_s = time_s - before_s, after_s - time_s
        with np.errstate(invalid="ignore"):
            fits = (since_s == until_s) & (since_s <= _NEAR_S)
            fits |= (since_s == before_s - earlier_s) & (since_s <= _NEAR_S)
            fits |= (until_s == later_s - after_s) & (until_s <= _NEAR_S)
        seconds[rows[fits & (since_s > 0) & (until_s > 0)]] = clock_s
    return bool(np.isfinite(seconds[rows]).any())
