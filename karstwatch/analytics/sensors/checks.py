"""Automatic quality checks of a sensor's values. The rules are the project's own.

They set flags and change no value. A flag depends only on samples within `CONTEXT_S` of it, or of
the start of its flat line. The checks that need more are in `absurd_flow` and `ice`.
"""

from dataclasses import replace

import numpy as np

from karstwatch.analytics.sensors.flat_lines import flat_lines
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S, HOUR_S

VERSION = 2
"""Raise it with any change that alters flags, so that stored values are checked again."""
CONTEXT_S = 11 * DAY_S
LONGEST_FLAT_S = 5 * DAY_S

_SPIKE_OVER_QUIET = 8
_SPIKE_STEPS_S = {1: HOUR_S, 2: 900, 3: 600}
"""For a spike of so many values, the longest step at which it cannot be a flash flood."""
_ERROR_CODES = (6999, 7999, 9999, 99_999)
_LONGEST_DRY_S, _BRIEF_DRY_S, _FALL_S = 10 * DAY_S, 6 * HOUR_S, 4 * HOUR_S
_BRIEF_DRY_RATIO, _DRY_RATIO = 1.6, 3.0
_WET_USCM = 250
"""A damp probe reads less; more is water, however much saltier the water around it."""


_SENSOR = Checks(error_codes=True, flat_s=LONGEST_FLAT_S, stuck=True)
_CONDUCTANCE = replace(
    _SENSOR,
    low=0,
    high=300_000,
    spike_size=20,
    spike_share=0.15,
    dry_below=10,
    dry_spells=True,
    ice_fall=0.0,
    ice_fall_share=0.1,
)
_AIR = Checks(-90, 60)
_ANY_VARIABLE = Checks(-1e15, 1e15, error_codes=True)
DEFAULT_CHECKS = {
    "discharge": Checks(
        -400_000,
        400_000,  # above the Amazon in flood
        error_codes=True,
        absurd_below=True,
        absurd_above=True,
        spike_size=0.005,
        spike_share=0.5,
        may_pulse=True,
        stuck=True,
        may_be_steady=True,
        ice_of_stage=True,
    ),
    # A stage may be a depth below the ground, or a height above the sea.
    "stage": Checks(-3000, 6000, stuck=True, spike_size=0.1, may_pulse=True, ice_rise=0.02),
    "pressure": replace(_SENSOR, low=-200, high=50_000, spike_size=1, may_pulse=True),
    "air_pressure": replace(_SENSOR, low=0, high=120, spike_size=1),
    "conductivity": _CONDUCTANCE,
    "specific_conductance": _CONDUCTANCE,
    "tds": Checks(0, 400_000, error_codes=True),
    "water_temperature": Checks(
        -3, 70, spike_size=1.5, stuck=True, at_rest=(-0.5, 0.5), rest_jump=2
    ),
    "air_temperature": replace(_AIR, spike_size=8, stuck=True),
    "air_temperature_min": _AIR,
    "air_temperature_max": _AIR,
    "precipitation": Checks(0, 990),  # below the 999.9 that marks a missing day
    "pet": Checks(-5, 30),
    "relative_humidity": Checks(0, 105),
    "vapour_pressure": Checks(0, 10),
    "sunshine": Checks(0, 24),
    "turbidity": Checks(-10, 20_000, error_codes=True),
    "tracer": Checks(-1e6, 1e9, error_codes=True),
}


def default_checks(variable: str) -> Checks:
    """The checks of a variable. One that karstwatch does not know has very wide limits only."""
    return DEFAULT_CHECKS.get(variable, _ANY_VARIABLE)


def check(samples: Samples, checks: Checks, daily: bool) -> Ints:
    """The `Flag` bits of each value. Daily values are only checked against fixed limits."""
    values = samples.values
    found = {Flag.OUT_OF_RANGE: (values < checks.low) | (values > checks.high)}
    if checks.error_codes:
        found[Flag.OUT_OF_RANGE] |= error_codes(samples)
    dry = values < (-np.inf if checks.dry_below is None else checks.dry_below)
    if not daily and len(values) > 1:
        if checks.spike_size is not None:
            found[Flag.SPIKE] = spikes(samples, checks.spike_size, checks.spike_share)
        if checks.spike_size is not None and checks.may_pulse:
            found[Flag.SPIKE] &= ~_pulses(samples, found[Flag.SPIKE])
        if checks.dry_spells:
            dry |= dry_spells(samples) & ~found.get(Flag.SPIKE, np.False_)
        if checks.flat_s or checks.stuck:
            stuck, steady = flat_lines(samples, checks)
            found[Flag.FLAT_LINE], found[Flag.STEADY] = stuck & ~dry, steady & ~dry
    found[Flag.OUT_OF_WATER] = dry & ~found[Flag.OUT_OF_RANGE]
    return np.asarray(sum(int(flag) * where for flag, where in found.items()), dtype=np.int64)


def error_codes(samples: Samples) -> Bools:
    """Which values are a logger's code for a failed reading, such as 7999, of either sign.

    A record may pass through that number. So one that does not repeat is real if the reading
    before or after it is within 5 %.

    >>> error_codes(Samples(900 * np.arange(6), np.array([450, 7999, 450, 7900, 7999, 8100])))
    array([False,  True, False, False, False, False])
    """
    sizes, found = np.abs(samples.values), np.zeros(len(samples), dtype=bool)
    rows = np.flatnonzero(sizes >= min(_ERROR_CODES))
    rows = rows[np.isin(sizes[rows], _ERROR_CODES)]
    beside = (rows + np.array([[-1], [1]])).clip(0, len(samples) - 1)
    is_near = (beside != rows) & (abs(samples.times_s[beside] - samples.times_s[rows]) < CONTEXT_S)
    change = np.where(is_near, abs(samples.values[beside] / samples.values[rows] - 1), np.inf)
    found[rows] = (change.min(axis=0) == 0) | (change.min(axis=0) > 0.05)
    return found


def spikes(samples: Samples, least: float, least_share: float) -> Bools:
    """Which values are spikes: one to three that leave a quiet record and come straight back.

    A spike exceeds `least`, in the samples' unit, and `least_share` of the values beside it. A
    flood, or the dilution that it brings, is no spike because it leaves a tail.

    >>> spikes(Samples(900 * np.arange(9), np.array([1, 1, 1, 9, 1, 1, 1, 9, 5.0])), 0.1, 0)
    array([False, False, False,  True, False, False, False, False, False])
    """
    values, found = samples.values, np.zeros(len(samples), dtype=bool)
    steps = np.abs(np.diff(values))
    starts = np.flatnonzero(steps > least) + 1
    for width, longest_step_s in _SPIKE_STEPS_S.items():
        first = starts[(starts >= 3) & (starts + width + 2 < len(values))]
        after, inside = first + width, first[:, None] + np.arange(width)
        ends = np.sort([values[first - 1], values[after]], axis=0)
        size = np.maximum(
            values[inside].min(axis=1) - ends[1], ends[0] - values[inside].max(axis=1)
        )
        around = [ends[1] - ends[0], *steps[[first - 3, first - 2, after, after + 1],]]
        span_s = samples.times_s[after + 2] - samples.times_s[first - 3]
        is_spike = (
            (size > np.maximum(least, least_share * np.abs(ends).max(axis=0)))
            & (size > _SPIKE_OVER_QUIET * np.max(around, axis=0))
            & (span_s <= 1.1 * (width + 5) * longest_step_s)
        )
        found[inside[is_spike]] = True
    return found


def _pulses(samples: Samples, spiking: Bools) -> Bools:
    """Upward spikes that come three times or more within a day either way: a siphon, or a pump."""
    firsts = np.flatnonzero(spiking[1:] & ~spiking[:-1]) + 1
    rising = samples.values[firsts] > samples.values[firsts - 1]
    times_s, rising_s = samples.times_s[firsts], samples.times_s[firsts[rising]]
    near = np.searchsorted(rising_s, times_s + DAY_S) - np.searchsorted(rising_s, times_s - DAY_S)
    rows, pulsing = np.flatnonzero(spiking), np.zeros(len(samples), dtype=bool)
    pulsing[rows] = (rising & (near >= 3))[np.searchsorted(firsts, rows, side="right") - 1]
    return pulsing


def dry_spells(samples: Samples) -> Bools:
    """Which conductances (uS/cm) were logged out of the water.

    A dry probe's reading falls within hours, and is back within one when it is wetted. A flood's
    dilution comes as quickly but recovers slowly. So a spell is only recognised once it has ended.
    """
    times_s, values = samples.times_s, samples.values
    before = np.arange(len(values)) - 1
    hour_ago = np.minimum(np.searchsorted(times_s, times_s - HOUR_S), before).clip(0)
    low = np.minimum(values[hour_ago], values[before.clip(0)])
    held = np.minimum(values, np.append(values[1:], 0))
    backs = np.flatnonzero((held > _BRIEF_DRY_RATIO * low) & (low > 0) & (low < _WET_USCM))
    backs = backs[times_s[backs] - times_s[backs - 1] <= HOUR_S]
    sunk = held[backs] / _BRIEF_DRY_RATIO
    lasts = np.where(values[backs - 1] <= sunk, backs - 1, hour_ago[backs])
    wets = _last_above(samples, lasts, sunk)
    backs, lasts, wets = backs[wets >= 0], lasts[wets >= 0], wets[wets >= 0]
    level = np.maximum(values[wets], values[np.searchsorted(times_s, times_s[wets] - _FALL_S)])
    fallen = np.minimum(np.searchsorted(times_s, times_s[wets] + _FALL_S), lasts)
    is_deep = level > _DRY_RATIO * np.maximum(values[fallen], low[backs])
    # The level before must be the usual one, not that of a passing pulse of salt.
    earlier = (
        values[np.searchsorted(times_s, times_s[wets] - days * DAY_S)] for days in (0.4, 0.8)
    )
    is_deep &= np.maximum(*earlier) > _BRIEF_DRY_RATIO * low[backs]
    is_brief = times_s[lasts] - times_s[wets] <= _BRIEF_DRY_S
    is_dry = is_deep | is_brief & (values[wets] > _BRIEF_DRY_RATIO * low[backs])
    marks = np.zeros(len(values) + 1, dtype=np.int64)
    np.add.at(marks, wets[is_dry] + 1, 1)
    np.add.at(marks, lasts[is_dry] + 1, -1)
    return np.cumsum(marks[:-1]) > 0


def _last_above(samples: Samples, starts: Ints, levels: Floats) -> Ints:
    """Going back from each start, the first value above its level; -1 if none is near."""
    found, open_, back = np.full(len(starts), -1), np.arange(len(starts)), 1
    while len(open_):
        rows = starts[open_] - back
        away_s = samples.times_s[starts[open_]] - samples.times_s[rows.clip(0)]
        near = (rows >= 0) & (away_s <= _LONGEST_DRY_S)
        met = near & (samples.values[rows.clip(0)] > levels[open_])
        found[open_[met]] = rows[met]
        open_, back = open_[near & ~met], back + 1
    return found
