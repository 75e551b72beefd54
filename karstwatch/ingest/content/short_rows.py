"""Whether the values of a row with too few fields stand under their own headings.

A row may end early because its last columns are empty, or because a field in its middle was not
written. In the second case its last number belongs to a later column, and resembles that column.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.vocabulary.arrays import Bools, Floats, Ints

_NUMBER = r"^-?\d{1,15}([.,]\d{1,20})?$"
_CLEARLY = 3
"""How many times better a value must fit one column than another, to belong to it."""
_MOST_LENGTHS = 20


@dataclass(frozen=True)
class ShortRows:
    """Which rows are `usable`, and whether any was `compared` with the rows around it."""

    usable: Bools
    compared: bool = False


def judge_short_rows(
    columns: Sequence[pa.Array], counts: Ints, likely: Bools, is_sound: Bools
) -> ShortRows:
    """Judge the sound rows by their values. Where those do not tell, the `likely` are usable."""
    lengths, usable, compared = np.unique(counts[is_sound])[::-1], likely & is_sound, False
    if len(lengths) < 2:
        return ShortRows(usable)
    numbers = [_numbers(column) for column in columns]
    for length in lengths[1:_MOST_LENGTHS]:
        rows, longer = np.flatnonzero(counts == length), usable & (counts > length)
        places = [place for place in range(length) if np.isfinite(numbers[place][rows]).any()]
        if not places:
            continue
        known = [np.where(longer, column, np.nan) for column in numbers[places[-1] :]]
        if not any(np.isfinite(column).any() for column in known[1:]):
            continue
        runs = np.cumsum(np.diff(rows, prepend=rows[0]) > 1).astype(np.int64)
        fits, shifted = _compare(numbers[places[-1]][rows], rows, runs, known)
        # A few lone rows are more likely to be cut off, in the middle of their last number.
        is_habit = np.bincount(runs).max() >= 3 or len(rows) >= max(3, len(counts) / 20)
        if not shifted.any() and fits.mean() > 0.5:
            fits[:] = True
        usable[rows] = (likely[rows] | (fits[runs] & is_habit)) & ~shifted[runs]
        compared = True
    return ShortRows(usable, compared)


def _numbers(texts: pa.Array) -> Floats:
    plain = pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, "nan")
    return np.asarray(pc.replace_substring(plain, ",", ".").cast(pa.float64()))


def _compare(
    values: Floats, rows: Ints, runs: Ints, known: Sequence[Floats]
) -> tuple[Bools, Bools]:
    """For each run of short rows, whether it continues the first `known` column, or a later one."""
    filled = np.flatnonzero(np.isfinite(values))
    present, starts = np.unique(runs[filled], return_index=True)
    firsts, lasts = filled[starts], filled[np.append(starts[1:], len(filled)) - 1]
    misfits = np.full((len(known), runs[-1] + 1), np.inf)
    for place, column in enumerate(known):
        misfits[place, present] = np.minimum(
            _misfits(values[firsts], rows[firsts], column, -1),
            _misfits(values[lasts], rows[lasts], column, 0),
        )
    own, other = misfits[0], misfits[1:].min(axis=0)
    return other > _CLEARLY * own, np.isfinite(own) & (own > _CLEARLY**2 * other)


def _misfits(values: Floats, rows: Ints, column: Floats, side: int) -> Floats:
    """How badly the values follow on from the column's value before (-1) or after (0) their rows.

    It is the inverse of a likelihood with heavy tails. A column that takes large steps, or whose
    nearest value is many rows away, rules out little but also explains little.
    """
    filled = np.flatnonzero(np.isfinite(column))
    if not len(filled):
        return np.full(len(values), np.inf)
    steps = np.abs(np.diff(column[filled]))
    step = np.quantile(steps[steps > 0], 0.9) if steps.any() else abs(column[filled[0]]) / 100
    places = filled.searchsorted(rows) + side
    nearest = filled.take(places, mode="clip")
    spread = (step or 1e-9) * np.sqrt(np.abs(rows - nearest))
    misfits = spread + (values - column[nearest]) ** 2 / spread
    return np.where((places >= 0) & (places < len(filled)), misfits, np.inf)
