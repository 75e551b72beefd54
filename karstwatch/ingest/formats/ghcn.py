"""NOAA's GHCN-Daily: the archive's fixed-width months, or a CSV from Climate Data Online."""

import calendar
import re

import numpy as np

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Rejection, Table
from karstwatch.ingest.tables.dialects import (
    head_has,
    product_table,
    text_array,
    translator,
    with_qualifiers,
)
from karstwatch.ingest.tables.plain_table import plain_tables

_MONTH = re.compile(r"([A-Z]{2}[\w-]{9})(\d{4})(0[1-9]|1[0-2])([A-Z\d]{4})(?=[ \d-]{5})")
_CSV = r'(?i)^"?STATION"?[,;\t].*\bDATE\b.*\b(PRCP|TMAX|TMIN|TAVG)\b'
_ELEMENTS = {
    "PRCP": ("precipitation", "0.1mm"),
    "TMAX": ("air_temperature_max", "0.1degC"),
    "TMIN": ("air_temperature_min", "0.1degC"),
    "TAVG": ("air_temperature", "0.1degC"),
}
# Of the measurement flags, P is a missing value presumed zero. Any quality flag is a failed check.
_translate = translator({"estimated": "^P,", "failed": "^[^,]*,[A-Z]"})


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    if not head_has(document, _CSV, 5):
        return _months(document, from_line)
    # The CSV comes in inches, in millimetres or in tenths, and does not say which.
    meanings = {name: (variable, None) for name, (variable, _) in _ELEMENTS.items()}
    return [
        product_table(with_qualifiers(table, "{}_ATTRIBUTES".format, _translate), meanings)
        for table in plain_tables(document, settings, from_line)
    ]


def _months(document: Document, from_line: int) -> list[Table]:
    """Read lines of 31 daily slots: five digits, then measurement, quality and source flags."""
    days: dict[tuple[str, str], list[tuple[int, str, str, str]]] = {}
    rejections = []
    for number, line in enumerate(document.lines.to_pylist(), start=1):
        match = _MONTH.match(line) if len(line.rstrip()) >= 266 else None
        if match is None or match[2] == "0000":
            rejections += [Rejection(number, "is no month of GHCN-Daily")] * bool(line.strip())
            continue
        station, year, month, element = match.groups()
        slots = days.setdefault((station, element), [])
        for day in range(calendar.monthrange(int(year), int(month))[1] * (number >= from_line)):
            slot = line[21 + 8 * day : 29 + 8 * day]
            slots.append((number, f"{year}-{month}-{day + 1:02}", slot[:5], ",".join(slot[5:7])))
    check_tables(len(days))
    tables = []
    for (station, element), rows in (days or {("", "PRCP"): []}).items():
        lines, dates, values, flags = ([row[index] for row in rows] for index in range(4))
        column = Column(element, text_array(values), qualifiers=_translate(text_array(flags)))
        table = Table(
            np.array(lines, dtype=np.int64),
            text_array(dates),
            [column],
            rejections,
            site=station or None,
            conventions=Conventions(decimal=".", daily=True),
        )
        tables.append(product_table(table, _ELEMENTS))
    return tables


FORMAT = Format("ghcn_daily", lambda doc: head_has(doc, f"{_CSV}|^{_MONTH.pattern}", 3), _tables)
