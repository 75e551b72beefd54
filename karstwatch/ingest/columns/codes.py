"""Numbers such as -99 or 65535, which may be measured, or may be a code for "no value".

Such a number is a code where it lies far from the other values. It is then flagged and not dropped,
so that a person can still accept it.
"""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.units import Unit, convert
from karstwatch.vocabulary.variables import Variable

_OVERFLOW = 1e15
_REPEATED_DIGITS = [
    float(f"{digit * whole}.{digit * decimals}")
    for digit in "789"
    for whole in range(1, 11)
    for decimals in range(5)
]
_LIMITS = [
    *(6999, 7999, 9998, 99998, 2**31 - 1, 2**31, 2**32 - 1),
    *(limit / 10**decimals for limit in (32767, 32768, 65535) for decimals in range(3)),
]
_SHORT = (99, 99.9, 777, 888, 999)
"""Codes so short that a real value hits one now and then."""
_CODES = np.unique(
    [
        *_SHORT,
        *(code for code in (9.999, *_REPEATED_DIGITS, *_LIMITS) if code > 99.9 or code == 9.999),
        *(-code for code in (*_REPEATED_DIGITS, *_LIMITS, 555, 666, 1111, 5555) if code >= 9),
    ]
)
_NEIGHBOURS = 5
_COLDEST_AIR_C = -60
_WETTEST_DAY_MM = 500


@dataclass(frozen=True)
class Codes:
    """The `rows` that hold a code. `is_open` says that further rows may change the verdict."""

    rows: Ints
    is_open: bool = False


def find_codes(values: Floats, variable: Variable, unit: Unit) -> Codes:
    """Which values of a column, in the file's `unit`, are codes.

    >>> from karstwatch.vocabulary.variables import VARIABLES
    >>> flow = VARIABLES["discharge"]
    >>> find_codes(np.array([3, -99, 2.9]), flow, flow.stored_unit).rows
    array([1])
    >>> find_codes(np.array([2.9, -60, -99, -40]), flow, flow.stored_unit).rows
    array([], dtype=int64)
    """
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    codes = _possible_codes(variable, unit)
    codes = codes[(codes >= low) & (codes <= high)]
    is_code = np.zeros(len(values), dtype=bool)
    if max(-low, high) >= _OVERFLOW:
        is_code = np.abs(values) >= _OVERFLOW
    if not len(codes):
        return Codes(np.flatnonzero(is_code))
    is_suspect = pc.is_in(pa.array(values), pa.array(codes)).to_numpy(zero_copy_only=False)
    rows, is_open = np.flatnonzero(is_suspect), False
    other_rows = np.flatnonzero(np.isfinite(values) & ~is_suspect & ~is_code) if len(rows) else rows
    others = values[other_rows]
    for code in np.unique(values[rows]):
        own = rows[values[rows] == code]
        amount = convert(np.array([code]), unit, variable.stored_unit)[0]
        may_be_storm = variable.aggregate == "sum" and 0 < amount < _WETTEST_DAY_MM
        is_code[own], is_far = _judge(code, own, others, other_rows.searchsorted(own), may_be_storm)
        is_open |= is_far
    return Codes(np.flatnonzero(is_code), is_open)


def _possible_codes(variable: Variable, unit: Unit) -> Floats:
    """A frost of -9.9 C and a humidity of 99 % may come out of the blue, so they are no codes."""
    stored = convert(_CODES, unit, variable.stored_unit)
    if variable.name.startswith("air_temperature"):
        return _CODES[np.abs(stored) > -_COLDEST_AIR_C]
    if unit.dimension == "share":
        return _CODES[(stored < 0) | (stored > 100)]
    return np.append(_CODES, -1) if variable.name == "discharge" else _CODES


def _judge(
    code: float, rows: Ints, others: Floats, places: Ints, may_be_storm: bool
) -> tuple[Bools, bool]:
    """Which of a code's `rows` are no measurement, and whether any lies far from its neighbours.

    `places` says where each of the rows stands among the `others`, which are no codes.
    """
    is_long = code <= -77 or (code > 0 and code not in _SHORT and not may_be_storm)
    if not len(others):
        return np.full(len(rows), is_long or (code > 100 and len(rows) >= 3)), True
    gaps, runs, counts = np.unique(places, return_inverse=True, return_counts=True)
    beside = others[(gaps[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)).clip(0, len(others) - 1)]
    lows, highs = beside.min(axis=1), beside.max(axis=1)
    low, high = others.min(), others.max()
    if code < 0:
        least_gap = max(-0.75 * code, 1)
        jumps = lows - code > np.maximum(least_gap, highs - lows)
        is_apart = low - code > least_gap and (low - code > 5 or jumps.any())
    else:
        jumps = code - highs > np.maximum(0.4 * code, highs - lows)
        is_apart = code - high > max(0.4 * code, high - low)
        is_apart |= is_long and low - code > max(0.4 * low, 2 * (high - low))
    # A flood may peak at 99 or 999 once, far above the rest. It does not stay there, or come back.
    is_repeated = len(rows) >= 3 if may_be_storm else len(rows) >= 2 or code > 4 * high
    if is_apart and (is_long or code < 0 or is_repeated):
        return np.ones(len(rows), dtype=bool), True
    is_code = jumps & (is_long | ((counts >= 3) & (abs(code) > 50)))
    return is_code[runs], bool(is_apart or (jumps.any() and (abs(code) > 50 or is_long)))
