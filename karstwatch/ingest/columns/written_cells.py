"""Cells that hold more than a number: a unit, a detection limit, or a word such as "trace"."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from karstwatch.ingest.columns.numbers import parse_numbers, split_cells
from karstwatch.ingest.model import Channel, ReadSettings
from karstwatch.ingest.words import plain_words, words_for
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.units import Unit, convert
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import counted

_WITHOUT_ZERO = ("temperature", "length", "pressure")
"""Half of a limit means nothing where the zero is a convention."""
_LONGEST_WORD = 30


@dataclass(frozen=True)
class WrittenCells:
    """A channel with these cells read. `reasons` says, by its text, why a cell is rejected.

    `is_open` says that further rows may change how they are read.
    """

    channel: Channel
    notes: tuple[str, ...] = ()
    reasons: dict[str, str] = field(default_factory=dict)
    is_open: bool = False


@dataclass(frozen=True)
class _Cell:
    """What one text means: a value in the column's unit, no value, or a `problem`."""

    value: float = np.nan
    below_limit: bool = False
    unit: Unit | None = None
    problem: str | None = None
    may_be_missing: bool = False


def unit_in_cells(channel: Channel, variable: Variable) -> Unit | None:
    """The unit of this variable that is typed in most of a column's cells, if any is."""
    if not channel.unreadable.any():
        return None
    typed = split_cells(channel.column.cells.filter(channel.unreadable))[2].value_counts()
    for each in sorted(typed.to_pylist(), key=lambda each: -each["counts"]):
        if each["values"] and (unit := variable.match_unit(each["values"])):
            return unit
    return None


def read_written_cells(
    channel: Channel, variable: Variable, unit: Unit, is_stated: bool, settings: ReadSettings
) -> WrittenCells:
    """Read the cells that are no plain number. Only the cells give `unit` unless it `is_stated`."""
    wanted = channel.unreadable
    if _can_be_undetected(variable):
        wanted = np.isnan(channel.values) & (channel.flags & int(Flag.EXCLUDED) == 0)
    if not len(rows := np.flatnonzero(wanted)):
        return WrittenCells(channel)
    encoded = channel.column.cells.take(rows).dictionary_encode()
    texts, which = encoded.dictionary, encoded.indices.to_numpy()
    cells = _read_texts(texts, channel, variable, unit, settings)
    values, unreadable, flags = (
        channel.values.copy(),
        channel.unreadable.copy(),
        channel.flags.copy(),
    )
    values[rows] = np.array([cell.value for cell in cells])[which]
    unreadable[rows] = np.array([cell.problem is not None for cell in cells])[which]
    doubtful = rows[np.array([cell.may_be_missing for cell in cells])[which]]
    values[doubtful[_amid_high_values(values, doubtful)]] = np.nan
    below = rows[np.array([cell.below_limit for cell in cells])[which] & ~np.isnan(values[rows])]
    flags[below] |= int(Flag.BELOW_LIMIT)
    reasons = {t: c.problem for t, c in zip(texts.to_pylist(), cells, strict=True) if c.problem}
    is_other = np.array([cell.unit not in (None, unit) for cell in cells])[which]
    is_typed = np.array([cell.unit is not None for cell in cells])[which]
    bare = np.isfinite(channel.values) & ((channel.values != 0) | (unit.dimension == "temperature"))
    if _is_unclear(int(bare.sum()), int(is_typed.sum()), int(is_other.sum()), is_stated):
        values[bare], unreadable[bare] = np.nan, True
        problem = "has no unit, unlike other cells; type it there, or give it in `columns`"
        reasons |= dict.fromkeys(channel.column.cells.filter(bare).unique().to_pylist(), problem)
    return WrittenCells(
        replace(channel, values=values, unreadable=unreadable, flags=flags),
        _notes(channel, variable, unit, below, rows[is_other]),
        reasons,
        is_open=bool(len(doubtful) or is_other.any() or not is_stated),
    )


def _can_be_undetected(variable: Variable) -> bool:
    """Water always holds dissolved solids, so for them "n.d." can only mean "no data"."""
    return variable.stored_unit.dimension == "concentration" and variable.name != "tds"


def _is_unclear(bare: int, typed: int, in_other_units: int, is_stated: bool) -> bool:
    """Whether the unit of the `bare` numbers is in doubt, given how many cells type theirs."""
    if is_stated:
        return in_other_units > (bare + typed) / 2
    return in_other_units > 0 or bare > typed


def _read_texts(
    texts: pa.Array, channel: Channel, variable: Variable, unit: Unit, settings: ReadSettings
) -> list[_Cell]:
    signs, numbers, units = split_cells(texts)
    values, unreadable = parse_numbers(numbers, channel.decimal, settings.missing)
    parts = (texts.to_pylist(), signs.to_pylist(), units.to_pylist(), values, unreadable)
    cells = []
    for text, sign, typed, value, is_word in zip(*parts, strict=True):
        if text in settings.missing:
            cells.append(_Cell())
        elif is_word or not (sign or typed):
            word = _read_word(text, variable) if len(text) <= _LONGEST_WORD else None
            cells.append(word or _Cell(problem="is not a number" if is_word else None))
        else:
            cells.append(_read_number(sign, value, typed, variable, unit))
    return cells


def _read_word(text: str, variable: Variable) -> _Cell | None:
    words, plain = words_for("cells"), plain_words(text)
    is_total = variable.aggregate == "sum"
    is_below = plain in words["limit" if text.startswith(("<", "≤")) else "below_limit"]
    if plain in words["trace"] and (is_total or _can_be_undetected(variable)):
        return _Cell(0, below_limit=True)
    if is_below and (is_total or variable.stored_unit.dimension not in _WITHOUT_ZERO):
        return _Cell(0, below_limit=True)
    if plain in words["not_detected_or_missing"] and text[0] != "#" and "/" not in text:
        return _Cell(0, True, may_be_missing=True) if _can_be_undetected(variable) else _Cell()
    return _Cell() if plain in words["missing"] | words["not_detected_or_missing"] else None


def _read_number(sign: str, value: float, typed: str, variable: Variable, unit: Unit) -> _Cell:
    """A number with a unit after it, or with "<" or ">" before it."""
    own = variable.match_unit(typed) if typed else None
    if typed and (own is None or own.per_s != unit.per_s):
        return _Cell(problem=f"has a unit that does not fit {variable.name} in {unit.symbol}")
    if own != unit and len(typed) == 1 and typed.isupper():
        return _Cell(problem=f"ends in {typed}, which may be a unit or a quality code")
    value = convert(np.array([value]), own, unit)[0] if own else value
    if not sign:
        return _Cell(value, unit=own)
    is_total = variable.aggregate == "sum"
    if sign[0] in ">≥" or value < 0 or (unit.dimension in _WITHOUT_ZERO and not is_total):
        return _Cell(problem="is only a bound, not a value")
    # Traces of rain add nothing to a total, as weather services count them.
    return _Cell(0 if is_total else value / 2, below_limit=True, unit=own)


def _amid_high_values(values: Floats, rows: Ints) -> Bools:
    """Which rows have values on both sides that are far above the lowest that was detected."""
    others = np.setdiff1d(np.flatnonzero(np.isfinite(values)), rows) if len(rows) else rows
    known = np.concatenate(([0], values[others], [0]))
    places = others.searchsorted(rows)
    lowest = known[known > 0].min(initial=np.inf)
    return np.asarray(np.minimum(known[places], known[places + 1]) > 10 * lowest)


def _notes(
    channel: Channel, variable: Variable, unit: Unit, below: Ints, in_other_units: Ints
) -> tuple[str, ...]:
    def cells(rows: Ints) -> str:
        line, text = channel.stamps.lines[rows[0]], channel.column.cells[int(rows[0])]
        where = f"{counted(len(rows), 'cell')}, such as '{text}' on line {line}"
        return f"column '{channel.column.name}': {where}"

    notes = []
    if len(below):
        kept = "zero" if variable.aggregate == "sum" else "half the limit, or zero if none is given"
        notes.append(
            f"{cells(below)}, kept as {kept}, with the flag below_limit; if such a cell means "
            '"no value", list it in `missing`'
        )
    if len(in_other_units):
        notes.append(f"{cells(in_other_units)}, read in the unit typed there, not in {unit.symbol}")
    return tuple(notes)
