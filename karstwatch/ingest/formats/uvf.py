"""The German Universelles Variables Format. Each series has this form:

$ib Funktion-Interpretation: Linie        optional lines of facts
*Z
Abfluss        m3/s           1900 2000   quantity, unit, and the first and last century
Blautopf       3557800 5364500 512.4      site and position
99123100000001020000Zeit                  first and last time
9912310000     1.420                      rows of YYMMDDhhmm and a value; -777 is a gap
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.aggregates import OTHER, as_statistic, statistic_of_series
from karstwatch.ingest.columns.headings import TEMPERATURE, variable_by_unit, variable_of
from karstwatch.ingest.content.cells import matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Rejection, Table
from karstwatch.ingest.tables.dialects import line_ranges, ungrouped_decimal
from karstwatch.ingest.times.zones import named_zone
from karstwatch.vocabulary.units import find_unit

_START = r'^"?\*Z[\s",;]*$'
_ROW = r"^(?P<yy>\d\d)(?P<mm>\d\d)(?P<dd>\d\d)(?P<clock>\d{4}|\s|$)[\s;]*(?P<value>\S*)"
_CENTURIES = re.compile(r"\s*((?:1[789]|2[01])\d\d)(?:\s+((?:1[789]|2[01])\d\d))?$")
_SHORT_NAMES = {"W": "stage", "N": "rain", "WT": "Tw", "LT": "Ta"}
_PADDING = ' \t",;'


def _recognises(document: Document) -> bool:
    return bool(re.search(_START, "\n".join(document.titles(60)), re.MULTILINE))


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    lines = pc.utf8_trim(document.lines, _PADDING)
    spans = line_ranges(document, np.flatnonzero(matches(document.lines, _START)).tolist())
    tables, above = [], 0
    for span in spans:
        top = "\n".join(lines[max(above, span.start - 60) : span.start].to_pylist())
        found = re.findall(r"(?m)^\$\w+ +(?:Mess-)?([^:\n]+): *(.*)", top)
        facts = {key.lower(): value for key, value in found}
        tables.append(_table(lines[span.start : span.stop], span.start, facts, from_line))
        above = span.start
    return tables


def _table(lines: pa.Array, offset: int, facts: Mapping[str, str], from_line: int) -> Table:
    if len(lines) < 4:
        raise ReadError(f"the header at line {offset + 1} is cut short. Export it again.")
    _, quantity, place, period = lines[:4].to_pylist()
    numbers = np.arange(4, len(lines)) + offset + 1
    parts = pc.extract_regex(lines[4:], _ROW)
    is_row = parts.is_valid().to_numpy(zero_copy_only=False)
    strays = numbers[~is_row & ~matches(lines[4:], r"^([$*]|$)") & (numbers >= from_line)]
    years, months, days, clocks, values = parts.filter(pa.array(is_row)).flatten()
    full_years = _full_years(years, quantity, period)
    dates = pc.binary_join_element_wise(
        years if full_years is None else full_years, months, days, "-"
    )
    clocks = pc.replace_substring_regex(pc.utf8_trim_whitespace(clocks), "(..)(..)", r" \1:\2")
    first = int(np.searchsorted(numbers[is_row], from_line))
    unsure = "its header does not settle the century, so the latest possible one is taken"
    return Table(
        numbers[is_row][first:],
        pc.binary_join_element_wise(dates, clocks, "")[first:],
        [_column(_CENTURIES.sub("", quantity[:200]), facts, values[first:])],
        [Rejection(line, "is no row of YYMMDDhhmm and a value") for line in strays.tolist()],
        zone=named_zone(facts.get("zeitzone", "")),
        site=facts.get("stellennummer") or place[:15].strip() or None,
        conventions=Conventions("ymd", ungrouped_decimal(values)),
        missing=(-777,),
        notes=(unsure,) if full_years is None else (),
    )


def _full_years(years: pa.Array, quantity: str, period: str) -> pa.Array | None:
    """The years with their centuries. A new century begins where the two digits fall back.

    None if the header names no century, or names two while the rows never pass into the second.
    """
    if not (stated := _CENTURIES.search(quantity[:200])):
        return None
    first, last = (int(year) // 100 for year in (stated[1], stated[2] or stated[1]))
    short = years.cast(pa.int64()).to_numpy()
    start = [int(period[:2])] if re.match(r"[0-9]{6}", period) else short[:1]
    # A fall of one year is a row out of order.
    centuries = first + np.cumsum(np.diff(short, prepend=start) < -1)
    if len(short) and centuries[-1] < last:
        return None
    centuries = np.minimum(centuries, last) if stated[2] else centuries
    return pa.array(100 * centuries + short).cast(pa.string())


def _column(quantity: str, facts: Mapping[str, str], cells: pa.Array) -> Column:
    name, unit = _name_and_unit(quantity)
    name = facts.get("groesse") or facts.get("größe") or name or "value"
    unit = (facts.get("einheit") or unit).replace("cbm", "m3").replace("Grad", "deg")
    variable = variable_of(_SHORT_NAMES.get(name, name), unit) or variable_by_unit(unit)
    meaning = facts.get("funktion-interpretation", "").lower()
    column = Column(
        name,
        cells,
        unit or None,
        None if variable == TEMPERATURE else variable,
        stamped_at_end=meaning == "blockende",
        averaged=meaning.startswith("block"),
    )
    if meaning == "summenlinie":
        column = replace(column, rain="counter")
        return column if variable == "precipitation" else as_statistic(column, OTHER)
    if meaning == "blockanfang" and variable == "precipitation":
        note = f"column '{name}' dates rain by the start of its interval, and keeps that time"
        column = replace(column, note=note)
    return as_statistic(column, statistic_of_series(name))


def _name_and_unit(quantity: str) -> Sequence[str]:
    """They have 15 characters each, unless an editor has changed the spaces between them."""
    fixed, loose = (quantity[:15], quantity[15:]), quantity.rpartition(" ")[::2]
    in_place = quantity[14:15] == " " or find_unit(fixed[1]) == find_unit(loose[1])
    is_loose = find_unit(loose[1]) and not (in_place and fixed[1])
    return [text.strip(" :") for text in (loose if is_loose else fixed)]


FORMAT = Format("uvf", _recognises, _tables)
