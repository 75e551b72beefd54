"""Numbers, missing values and qualifiers as files write them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.content.cells import bytes_of, matches
from karstwatch.ingest.model import Column, DecimalMark, Table
from karstwatch.ingest.threads import thread_map
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.units import find_unit

_MISSING_NUMBERS = (-999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -9999.99, -99999, -999999)
_MISSING_WORDS = (
    r"(?i)^(|[-+]?(nan|inf|infinity)|n/?a|n\.a\.|n\.?d\.?|null|none|missing|no ?data|m|err|error"
    r"|[-–—*?.]+|#(n/a|value!|div/0!|num!|ref!|nv)|lücke"
    r"|eqp|ice|ssn|dis|bkw|mnt|rat|fld|dry|pr|tst|zfl)$"  # the USGS's reasons for having no value
)
_GROUPING = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_WRITTEN_NUMBER = (
    rf"^(?P<sign>[<>≤≥]=?|) *(?P<number>[-+−]?[.,]?\d(?:[\d.,{_GROUPING}]*\d)?(?:[eE][-+]?\d+)?)"
    rf"[{_GROUPING}]*(?P<unit>[^\d.,].{{0,24}}|)$"
)
_NEUTRAL_CODES = {"", "a", "r", "ok", "good", "approved", "valid", "0", "na", "nan", "null", "in"}
_QUALIFIERS = {
    **dict.fromkeys(["e", "est", "estimated", "~", "interpolated"], Flag.ESTIMATED),
    **dict.fromkeys(
        ["p", "provisional", "preliminary", "working", "review", "analyzed"], Flag.PROVISIONAL
    ),
    **{str(flag.name).lower(): flag for flag in Flag if flag != Flag.EXCLUDED},
    **dict.fromkeys(["<", "trace", "bdl", "<lod", "<loq"], Flag.QUALIFIED | Flag.BELOW_LIMIT),
}
_FAILURE_WORDS = {
    **dict.fromkeys(
        ["failed", "fail", "bad", "invalid", "rejected", "unusable", "erroneous"], Flag.OUT_OF_RANGE
    ),
    **dict.fromkeys(["missing", "no data", "nodata"], Flag.EXCLUDED),
}
"""These count only as a whole remark, so that "bad weather" does not mark a value as failed."""


def decide_decimal(columns: Sequence[tuple[Table, Column]]) -> DecimalMark | None:
    """The file's decimal mark, judged by the cells that allow only one. None if no cell has any."""
    cells = [column.cells for _, column in columns]
    distinct = thread_map(pc.unique, cells, max(map(len, cells), default=0))
    texts = pa.concat_arrays(distinct or [pa.array([], pa.string())])
    if mark := _majority_mark(bare := _bare(texts)):
        return mark
    if bare != texts:
        columns = [(table, replace(each, cells=_bare(each.cells))) for table, each in columns]
    for table, column in columns:
        doubtful = matches(column.cells, r"^[-+]?\d{1,3},\d{3}$")
        if not doubtful.any() and not table.comma_separated and _count(column, r"^[-+]?\d{3}$"):
            doubtful = matches(column.cells, r"^[-+]?\d{1,3}\.\d{3}$")  # as in 987 then 1.012
        if doubtful.any():
            row = int(doubtful.argmax())
            raise ReadError(
                f"line {table.lines[row]}, column '{column.name}': '{column.cells[row]}' may hold "
                "a decimal mark or a thousands separator, and no other value settles it. "
                'Set decimal = "." or decimal = "," on the station.'
            )
    return "." if any(_count(column, r"\d\.\d") for _, column in columns) else None


def split_cells(cells: pa.Array) -> tuple[pa.Array, pa.Array, pa.Array]:
    """Each cell's "<" or ">", its number and its unit. Any other text comes back as the number.

    >>> [part.to_pylist() for part in split_cells(pa.array(["< 0,5", "3.2 mm", "2 buckets"]))]
    [['<', '', ''], ['0,5', '3.2', '2 buckets'], ['', 'mm', '']]
    """
    encoded = cells.dictionary_encode()
    found = pc.extract_regex(encoded.dictionary, _WRITTEN_NUMBER)
    units = pc.struct_field(found, "unit")
    known = [text for text in units.unique().drop_null().to_pylist() if not text or find_unit(text)]
    fits = pc.is_in(units, pa.array(known, pa.string()))
    signs, numbers, units = (
        pc.if_else(fits, pc.struct_field(found, part), otherwise).take(encoded.indices)
        for part, otherwise in (("sign", ""), ("number", encoded.dictionary), ("unit", ""))
    )
    return signs, numbers, units


def _bare(cells: pa.Array) -> pa.Array:
    """The cells without the signs and units that are typed beside their numbers."""
    if not bytes_of(cells).translate(None, b"0123456789-+.,:/ eENAna"):
        return cells
    return split_cells(cells)[1]


def parse_numbers(
    cells: pa.Array, decimal: DecimalMark, missing: Iterable[float | str] = ()
) -> tuple[Floats, Bools]:
    """The values, NaN where missing, and which cells are neither a number nor a missing mark.

    >>> parse_numbers(pa.array(["1.269,4", "Ice", "-9999", "0", "1.5"]), ",")
    (array([1269.4,    nan,    nan,    0. ,    nan]), array([False, False, False, False,  True]))
    """
    marks = list(missing)
    words = [mark for mark in marks if isinstance(mark, str)]
    sentinels = [*_MISSING_NUMBERS, *(mark for mark in marks if not isinstance(mark, str))]
    if not words and (values := _plain_numbers(cells, decimal)) is not None:
        return _mask_sentinels(values, sentinels), np.zeros(len(cells), dtype=bool)
    # Loggers repeat few distinct values, so each is parsed once.
    encoded = cells.dictionary_encode()
    texts = pc.replace_substring(encoded.dictionary, "−", "-")
    point, group = re.escape(decimal), f"[{',' if decimal == '.' else '.'}{_GROUPING}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    numeric = matches(texts, rf"^[-+]?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?$")
    plain = pc.replace_substring(pc.replace_substring_regex(texts, group, ""), decimal, ".")
    values = pc.if_else(pa.array(numeric), plain, "nan").cast(pa.float64()).to_numpy()
    absent = matches(texts, _MISSING_WORDS)
    if words:
        absent |= pc.is_in(texts, pa.array(words, pa.string())).to_numpy(zero_copy_only=False)
    which = encoded.indices.to_numpy()
    values = np.where(absent, np.nan, _mask_sentinels(values, sentinels))
    return values[which], (~numeric & ~absent)[which]


def _plain_numbers(cells: pa.Array, decimal: DecimalMark) -> Floats | None:
    """Fast path for cells of only digits, a sign and a decimal mark. None if any holds more."""
    if bytes_of(cells).translate(None, b"0123456789-" + decimal.encode()):
        return None
    pointed = cells if decimal == "." else pc.replace_substring(cells, ",", ".")
    try:
        return np.asarray(pointed.cast(pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        return None


def _mask_sentinels(values: Floats, sentinels: Sequence[float]) -> Floats:
    unwanted = np.isinf(values)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    for sentinel in sentinels:
        if low <= sentinel <= high:
            unwanted |= values == sentinel
    return np.where(unwanted, np.nan, values)


def parse_qualifiers(cells: pa.Array) -> Ints:
    """Flags from a provider's codes. A code with no known meaning is kept as `QUALIFIED`.

    A value that failed the provider's check is `OUT_OF_RANGE`, and a missing one `EXCLUDED`.

    >>> parse_qualifiers(pa.array(["A", "P:e", "A:>", "Failed"]))
    array([ 0,  3,  4, 64])
    """
    encoded = cells.dictionary_encode()
    flags = np.zeros(len(encoded.dictionary), dtype=np.int64)
    for index, text in enumerate(encoded.dictionary.to_pylist()):
        for remark in map(str.strip, re.split(r"[:+,;|]", text.lower())):
            if remark in _FAILURE_WORDS:
                flags[index] |= _FAILURE_WORDS[remark]
                continue
            for code in set(remark.split()) - _NEUTRAL_CODES:
                flags[index] |= _QUALIFIERS.get(code, Flag.QUALIFIED)
    return np.asarray(flags[encoded.indices.to_numpy()])


def _majority_mark(texts: pa.Array) -> DecimalMark | None:
    """The mark that more cells require. Most files have no comma, so that is tested first."""
    if not matches(texts, r",|\.\d+\.").any():
        clear = matches(texts, r"^-?(\d*\.(\d\d?|\d{4,})|0\.\d+)$")
        return "." if clear.any() or matches(texts, _unambiguous_pattern(".")).any() else None
    points, commas = (matches(texts, _unambiguous_pattern(mark)).sum() for mark in (".", ","))
    return "," if commas > points else "." if points else None


def _unambiguous_pattern(mark: DecimalMark) -> str:
    """A pattern for the numbers in which only `mark` can be the decimal mark."""
    point, other = re.escape(mark), "," if mark == "." else r"\."
    return (
        rf"^[-+−]?((\d*{point}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){point}\d{{3}})|\d{point}\d+[eE][-+]?\d+"
        rf"|\d{{1,3}}(({other}|[{_GROUPING}])\d{{3}})+{point}\d+|\d{{1,3}}({other}\d{{3}}){{2,}})$"
    )


def _count(column: Column, pattern: str) -> int:
    return int(matches(column.cells.unique(), pattern).sum())
