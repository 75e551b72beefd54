"""Values that ice has spoilt, found by the water's temperature. The rules are the project's own.

Ice dams a channel, so the stage rises without more flow. Ice in a probe's cell lowers conductance.
A flag depends on the whole of its cold spell, however long, and on two days either side of it.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.sensors.limits import Checks
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Bools, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S, HOUR_S

COLD_DEGC = 0.1

_THAW_S = 3 * HOUR_S
_JUMP_DEGC, _COOLING_DEGC_PER_S = 1.0, 0.5 / HOUR_S
_FAULTY = int(Flag.OUT_OF_RANGE | Flag.SPIKE | Flag.OUT_OF_WATER)


@dataclass(frozen=True)
class ColdSpell:
    """From `start_s` until just before `end_s`. One that is not `real` is a thermometer's fault."""

    start_s: int
    end_s: int
    real: bool


def cold_spells(temperature: Samples, flags: Ints) -> list[ColdSpell]:
    """The spells in which the water was at 0.1 degC or less within the last three hours.

    A gap of up to a day between two cold readings does not end a spell. A failed thermometer reads
    0 degC too, but it jumps there, whereas water cools slowly.

    >>> degc = np.array([0.5, 0, 0.4, 2, 4, 6, 0, 6])
    >>> cold_spells(Samples(3600 * np.arange(8), degc), np.zeros(8, int))[0]
    ColdSpell(start_s=3600, end_s=14400, real=True)
    """
    sound = flags & _FAULTY == 0
    readings = Samples(temperature.times_s[sound], temperature.values[sound])
    stuck = flags[sound] & int(Flag.FLAT_LINE) > 0
    if not len(cold := np.flatnonzero(readings.values <= COLD_DEGC)):
        return []
    longest_s = np.where(np.diff(cold) == 1, DAY_S, _THAW_S)
    breaks = np.flatnonzero(np.diff(readings.times_s[cold]) > longest_s)
    return [
        ColdSpell(
            int(readings.times_s[first]),
            int(readings.times_s[last]) + _THAW_S,
            _is_real(readings, first, last) and not stuck[first : last + 1].any(),
        )
        for first, last in zip(
            cold[np.append(0, breaks + 1)], cold[np.append(breaks, -1)], strict=True
        )
    ]


def _is_real(readings: Samples, first: int, last: int) -> bool:
    """Whether the water cooled slowly. If that was not seen, exact zeros must thaw slowly."""
    if (cooled := _is_gradual(readings, first - 1)) is not None:
        return cooled
    return bool(readings.values[first : last + 1].any() or _is_gradual(readings, last))


def _is_gradual(readings: Samples, row: int) -> bool | None:
    """Whether water can change as it does from this reading to the next; None at a gap or end."""
    if not 0 <= row < len(readings) - 1:
        return None
    step_s = readings.times_s[row + 1] - readings.times_s[row]
    change_degc = abs(readings.values[row + 1] - readings.values[row])
    is_gradual = bool(change_degc <= _JUMP_DEGC + _COOLING_DEGC_PER_S * step_s)
    return is_gradual if step_s <= DAY_S else None


def iced(samples: Samples, flags: Ints, spells: list[ColdSpell], checks: Checks) -> Bools:
    """Which stages or conductances ice has spoilt, of those that the other checks found sound.

    A spell's base is the median of the open-water values in the day before it. Stage is iced all
    through a spell if it ever passes the base by `ice_rise` (m), or has no base. Conductance is
    iced while it is lower than the base by `ice_fall` (uS/cm) and by `ice_fall_share`.
    """
    rows, found = np.flatnonzero(flags & _FAULTY == 0), np.zeros(len(samples), dtype=bool)
    times_s, values = samples.times_s[rows], samples.values[rows]
    is_open = np.ones(len(rows), dtype=bool)
    for spell in spells:
        early, first, stop = np.searchsorted(
            times_s, (spell.start_s - DAY_S, spell.start_s, spell.end_s)
        )
        is_open[first:stop] = False
        if not spell.real or first == stop:
            continue
        before, during = values[early:first][is_open[early:first]], values[first:stop]
        if not len(before):
            found[rows[first:stop]] = checks.ice_rise is not None
        elif checks.ice_rise is not None:
            found[rows[first:stop]] = during.max() > np.median(before) + checks.ice_rise
        elif checks.ice_fall is not None:
            base = float(np.median(before))
            fall = max(checks.ice_fall, checks.ice_fall_share * base)
            found[rows[first:stop]] = during < base - fall
    return found


def logged_beside(times_s: Ints, flags: Ints, iced_stages_s: Ints) -> Bools:
    """Which flows a logger has computed from an iced stage: those at the same instants.

    A flow that its provider estimated allows for the ice already. One that stands alone is a
    gauging, which measures the flow itself.
    """
    near = np.pad(np.diff(times_s) <= _THAW_S, 1)[: len(times_s) + 1]
    is_logged = (near[:-1] | near[1:]) & (flags & int(Flag.ESTIMATED) == 0)
    return np.asarray(is_logged & np.isin(times_s, iced_stages_s))
