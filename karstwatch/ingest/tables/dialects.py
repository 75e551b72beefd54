"""Helpers for the modules in `formats`, most of which only say what a table's columns mean."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import TEMPERATURE, split_unit, statistic_of, variable_of
from karstwatch.ingest.content.cells import SPACES, Cells, bytes_of, cut_rows, matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, DecimalMark, Table
from karstwatch.ingest.tables.labels import group_rows
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.variables import VARIABLES

Meanings = Mapping[str, tuple[str, str | None]]
"""The variable and unit of each column that a product defines."""

_DEPTH = re.compile(r"(?i)(sensor |water )?depth(?! to)\b|water ?head")
_BAROMETER = re.compile(r"(?i)(?<![a-z])baro(meter|metric|logger|troll)?(?![a-z]|.?(comp|corr))")
_WATER_COLUMNS = ("m", "cm", "ft")


def head_has(document: Document, pattern: str, lines: int = 30) -> bool:
    """Whether an undated line among the first `lines` matches the pattern."""
    return any(re.search(pattern, line) for line in document.titles(lines))


def header_value(document: Document, label: str) -> str | None:
    """The text after a label at the start of a header line, without a spreadsheet's padding."""
    pattern = re.compile(rf'(?i)[\s#"]*(?:{label})[\s"]*[:=;,\t][\s",;:=]*(.*)')
    found = (pattern.match(line[:2000]) for line in document.head)
    return next((match[1].rstrip(' \t",;') for match in found if match), None)


def find_line(document: Document, pattern: str, wanted: str) -> int:
    """The index of the first line that matches. If none does, the error names what was `wanted`."""
    if not (found := matches(document.lines, pattern)).any():
        raise ReadError(f"it lacks {wanted}. Export it again.")
    return int(found.argmax())


def line_ranges(document: Document, starts: Sequence[int]) -> list[range]:
    """The lines from each start to the next, or to the end."""
    check_tables(len(starts))
    return [range(*span) for span in pairwise([*starts, len(document.lines)])]


def blank_out(document: Document, pattern: str = "^$", above: int = 0) -> Document:
    """Blank the lines that match, and all before index `above`. Line numbers stay the same."""
    unwanted = matches(document.lines, pattern) | (np.arange(len(document.lines)) < above)
    return document.with_lines(pc.if_else(pa.array(unwanted), "", document.lines))


def dated_rows(
    document: Document, span: range, from_line: int, width: int
) -> tuple[pa.Array, Cells]:
    """The stamps, and `width` further columns, of rows that begin with a date and a time.

    Any fields beyond those are remarks, and are dropped.
    """
    first = next(filter(str.strip, document.lines[span.start : span.stop][:20].to_pylist()), "")
    delimiter = next((mark for mark in (";", "\t") if mark in first), SPACES)
    delimiter = "," if re.match(r"[^,]*:\d\d(\.\d+)?,", first) else delimiter
    stamp_fields = 1 + bool(re.match(rf"\s*[\d./-]+{delimiter}\s*\d+:", first))
    fields = len(first.split(None if delimiter == SPACES else delimiter))
    cells = cut_rows(document.lines, span, from_line, delimiter, max(fields, stamp_fields + width))
    stamps = pc.binary_join_element_wise(*cells.columns[:stamp_fields], " ")
    return stamps, replace(cells, columns=cells.columns[stamp_fields:][:width])


def padded_rows(lines: pa.Array, span: range, from_line: int, delimiter: str, width: int) -> Cells:
    """Cut the rows of a format that leaves out its last fields where they are empty."""
    padded = pc.binary_join_element_wise(lines, delimiter * width, "")
    return cut_rows(padded, span, from_line, delimiter, width)


def rows_by_key(keys: pa.Array, cells: Cells) -> dict[str, Cells]:
    """The rows of each distinct key, in file order. Each part keeps all the rejections."""
    return {key: cells.take(rows) for (key,), rows in group_rows([keys]).items()}


def ungrouped_decimal(*columns: pa.Array) -> DecimalMark | None:
    """The decimal mark in a format that never groups thousands. A spreadsheet may change it."""
    content = b"".join(map(bytes_of, columns))
    points, commas = content.count(b"."), content.count(b",")
    return "," if commas > points else "." if points else None


def text_array(cells: Sequence[object]) -> pa.Array:
    """A column of cells from a parser of XML or JSON."""
    plain = ("" if cell is None else str(cell).strip() for cell in cells)
    return pa.array([text.encode(errors="replace") for text in plain], pa.string())


def record_numbers(count: int, before: int = 0) -> Ints:
    """Numbers that stand in for line numbers in a format without lines."""
    return np.arange(before + 1, before + count + 1)


def names_a_barometer(text: str | None) -> bool:
    """Whether a logger's model or location says that it hangs in the air.

    >>> [names_a_barometer(x) for x in ("Baro-Diver", "cave_BARO2", "Barolo", "baro comp")]
    [True, True, False, False]
    """
    return bool(_BAROMETER.search(text or ""))


def probe_columns(
    columns: Sequence[Column], in_air: bool = False, plain_name: Callable[[str], str] = str
) -> list[Column]:
    """Give a probe's columns their variables. Whether it is `in_air` settles unclear names.

    "Temperature", for example, is that of the air or of the water. `plain_name` rewrites a maker's
    heading into one that `variable_of` understands.
    """
    explained, named = [], {variable_of(plain_name(c.name), None) for c in columns}
    is_immersed = {"conductivity", "specific_conductance"} & named or {
        "pressure",
        "air_pressure",
    } <= named
    in_air = in_air and not is_immersed
    for column in columns:
        name = plain_name(column.name)
        unit = split_unit(name)[1] if name != column.name else None
        unit = unit or column.unit
        variable = variable_of(name, None if unit in _WATER_COLUMNS else unit)
        variable = variable or ("stage" if _DEPTH.match(name) and not statistic_of(name) else None)
        if name.lower() == "level" and VARIABLES["pressure"].match_unit(unit or ""):
            variable = "pressure"
        if variable == TEMPERATURE:
            variable = "air_temperature" if in_air else "water_temperature"
        elif variable in ("pressure", "stage") and in_air:
            variable = "air_pressure"
        if variable in ("pressure", "air_pressure") and unit in _WATER_COLUMNS:
            unit = f"{unit}H2O"
        explained.append(replace(column, unit=unit, variable=variable, left_out=None))
    return explained


def product_table(table: Table, meanings: Meanings) -> Table:
    """Give an agency's columns the variables and units in `meanings`. Other columns get none."""
    columns = []
    for column in table.columns:
        variable, unit = meanings.get(column.name.upper(), (None, None))
        columns.append(replace(column, variable=variable, unit=unit, left_out=None))
    return replace(table, columns=columns)


def with_qualifiers(
    table: Table, partner: Callable[[str], str], meaning: Callable[[pa.Array], pa.Array]
) -> Table:
    """Attach each qualifier column to its value column, and drop it from the table.

    `partner` gives the qualifier column's name from the value column's. `meaning` translates codes.
    """
    cells = {column.name: column.cells for column in table.columns}
    partners = {partner(name) for name in cells}
    columns = [
        replace(c, qualifiers=meaning(cells[partner(c.name)])) if partner(c.name) in cells else c
        for c in table.columns
        if c.name not in partners
    ]
    return replace(table, columns=columns)


def translator(patterns: Mapping[str, str]) -> Callable[[pa.Array], pa.Array]:
    """A function that replaces each code with the last remark whose pattern matches it, or ""."""

    def translate(codes: pa.Array) -> pa.Array:
        remarks = pa.repeat("", len(codes))
        for remark, pattern in patterns.items():
            remarks = pc.if_else(pc.match_substring_regex(codes, pattern), remark, remarks)
        return remarks

    return translate
