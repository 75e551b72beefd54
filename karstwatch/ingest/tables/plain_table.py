"""An ordinary table as columns with their units and qualifiers."""

import re
from collections import Counter
from dataclasses import replace

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import agreed_unit, split_unit
from karstwatch.ingest.content.cells import SPACES, Cells, cut_rows, matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, ReadSettings, Table
from karstwatch.ingest.tables.layout import Header, find_layout, later_headers
from karstwatch.ingest.tables.long_table import split_table
from karstwatch.ingest.tables.table_times import time_indices, timed_table
from karstwatch.ingest.times.zones import (
    zone_titles,
)

_QUALIFIER = re.compile(r"(?i)(?:(.+?)[\s_.-]+)?(flags?|qual|qualifiers?|quality|(?<=_)cd|qc)")
_ANY_VALUE = (None, "data", "value", "qa", "qc", "quality")
_TITLE_LINES = 30


def plain_tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    """One table for each header, site and variable. A header may start again in mid-file."""
    delimiter, first = find_layout(document.head, settings.time_column)
    headers = [first, *later_headers(document, first, delimiter, settings.time_column)]
    stops = [*(header.index for header in headers[1:]), len(document.lines)]
    tables: list[Table] = []
    titles, above = document.head[: first.index], first.index
    for header, stop in zip(headers, stops, strict=True):
        span = range(header.body, stop)
        cells = cut_rows(document.lines, span, from_line, delimiter, len(header.names))
        if delimiter == SPACES and len(cells.lines) and matches(cells.columns[-1], "^$").all():
            # Headings with spaces in them would put the values under the wrong names.
            raise ReadError(
                f"its columns are set apart by spaces, but the header on line {header.index + 1} "
                "has more words than the rows have fields. Export it with commas or tabs."
            )
        new_titles = document.lines[max(above, header.index - _TITLE_LINES) : header.index]
        titles, above = zone_titles([*new_titles.to_pylist(), *titles]), header.body
        parts = split_table(_columns(header, cells), settings, document.sheet_name)
        check_tables(len(tables) + len(parts))
        for part in parts:
            rows = cells if part.rows is None else cells.take(part.rows)
            table = timed_table(header, rows, part.columns, titles, document.from_1904)
            tables.append(
                replace(
                    table,
                    site=part.site,
                    comma_separated=delimiter == ",",
                    needs_whole_file=cells.needs_whole_file or part.needs_whole_file,
                )
            )
    return tables


def _columns(header: Header, cells: Cells) -> list[Column]:
    """The value columns, each with its unit and with the qualifier column that belongs to it."""
    names, seen, times = {}, Counter[str](), time_indices(header, cells)
    for index, name in enumerate(header.names):
        unnamed = not name and matches(cells.columns[index], "^$").all()
        if index not in times and not unnamed:
            seen[name] += 1
            repeat = f" #{seen[name]}" if seen[name] > 1 else ""
            names[index] = f"{name}{repeat}" if name else f"column {index + 1}"
    qualified: dict[int, int] = {}
    for index in list(names):
        if (owner := _qualified_column(index, header.names[index], names)) in names:
            qualified[owner] = index
            del names[index]
    return [
        Column(
            name,
            cells.columns[index],
            unit=agreed_unit(split_unit(header.names[index])[1], header.units[index]),
            qualifiers=cells.columns[qualified[index]] if index in qualified else None,
        )
        for index, name in names.items()
    ]


def _qualified_column(index: int, heading: str, names: dict[int, str]) -> int:
    """The index of the column that this one qualifies: Q for `Q_flag`, the previous for `Flag`.

    It is -1 if this is no qualifier column.
    """
    if not (match := _QUALIFIER.fullmatch(heading)):
        return -1
    subject = match[1] and match[1].lower()
    for other, name in names.items():
        if subject in (name.lower(), split_unit(name)[0].lower()):
            return other
    return index - 1 if subject in _ANY_VALUE else -1
