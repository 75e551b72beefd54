"""An ordinary table as columns with their units and qualifiers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import assign_variables, split_unit
from karstwatch.ingest.content.cells import SPACES, Cells, cut_rows, matches
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, DateOrder, ReadSettings, Table
from karstwatch.ingest.tables.layout import Header, find_layout, later_headers
from karstwatch.ingest.times.zones import (
    ZONE_HEADING,
    column_zone,
    stated_zone,
    unclear_zone,
    zone_titles,
)
from karstwatch.vocabulary.units import find_unit

_QUALIFIER = re.compile(r"(?i)(?:(.+?)[\s_.-]+)?(flags?|qual|qualifiers?|quality|(?<=_)cd|qc)")
_ANY_VALUE = (None, "data", "value", "qa", "qc", "quality")
_SITE_HEADING = re.compile(r"(?i)(site|stations?)([ _]?(no|id|name|code|number))?|num_poste")
_TITLE_LINES = 30
_WRITTEN_ORDERS: tuple[tuple[DateOrder, str], ...] = (
    ("dmy", r"\b(dd?|tt|jj)\W?mm?\W?(yy|jj|aa)"),
    ("mdy", r"\bmm?\W?dd?\W?yy"),
    ("ymd", r"\byy\W?mm\W?dd"),
)


def plain_tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    """One table for each header and site; a restarted logger writes a new header in mid-file."""
    delimiter, first = find_layout(document.head, settings.time_column)
    headers = [first, *later_headers(document, first, delimiter, settings.time_column)]
    stops = [*(header.index for header in headers[1:]), len(document.lines)]
    tables, titles, above = [], document.head[: first.index], first.index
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
        for site, rows in _by_site(header, cells).items():
            table = Table(
                rows.lines,
                header.time.stamps(rows.columns, document.from_1904),
                _columns(header, rows),
                rows.rejections,
                site=site,
                comma_separated=delimiter == ",",
                likely_order=_stated_order(header),
            )
            tables.append(_with_zone(table, header, rows, titles))
    return tables


def _stated_order(header: Header) -> DateOrder | None:
    """The date order that a heading such as "Date (MM/DD/YYYY)" states."""
    index = header.time.indices[0]
    heading = f"{header.names[index]} {header.units[index]}".lower()
    return next((order for order, form in _WRITTEN_ORDERS if re.search(form, heading)), None)


def _by_site(header: Header, cells: Cells) -> dict[str | None, Cells]:
    named = zip(header.names, cells.columns, strict=True)
    column = next((texts for name, texts in named if _SITE_HEADING.fullmatch(name)), None)
    sites = [] if column is None else column.unique().to_pylist()
    if len(names := list(filter(None, sites))) <= 1:
        return {names[0] if names else None: cells}
    check_tables(len(sites))
    parts: dict[str | None, Cells] = {}
    for site in sites:
        rows = pc.equal(column, site)
        parts[site or "(blank)"] = Cells(
            cells.lines[rows.to_numpy(zero_copy_only=False)],
            [texts.filter(rows) for texts in cells.columns],
            cells.rejections,
        )
    return parts


def _with_zone(table: Table, header: Header, cells: Cells, titles: Sequence[str]) -> Table:
    headings = [f"{header.names[i]} {header.units[i]}" for i in header.time.indices]
    zone, unclear = stated_zone(headings, titles), unclear_zone(headings, titles)
    for name, column in zip(header.names, cells.columns, strict=True):
        if ZONE_HEADING.fullmatch(name):
            stated = column_zone(name, column)
            if stated is None:
                unclear = next(filter(None, column.unique().to_pylist()), unclear)
            elif isinstance(stated, str):
                zone = stated
            else:
                table = replace(table, offsets_s=stated)
    return replace(table, zone=zone, unclear_zone=None if zone else unclear)


def _columns(header: Header, cells: Cells) -> list[Column]:
    """The value columns, each with its unit and with the qualifier column that belongs to it."""
    names, seen = {}, Counter[str]()
    for index, name in enumerate(header.names):
        unnamed = not name and matches(cells.columns[index], "^$").all()
        if index not in header.time.indices and not ZONE_HEADING.fullmatch(name) and not unnamed:
            seen[name] += 1
            repeat = f" #{seen[name]}" if seen[name] > 1 else ""
            names[index] = f"{name}{repeat}" if name else f"column {index + 1}"
    qualified: dict[int, int] = {}
    for index in list(names):
        if (owner := _qualified_column(index, header.names[index], names)) in names:
            qualified[owner] = index
            del names[index]
    return assign_variables(
        [
            Column(
                name,
                cells.columns[index],
                unit=_unit(split_unit(header.names[index])[1], header.units[index]),
                qualifiers=cells.columns[qualified[index]] if index in qualified else None,
            )
            for index, name in names.items()
        ]
    )


def _unit(in_heading: str | None, below: str) -> str | None:
    """The unit in the heading or in the row below it. If they differ, neither is believed."""
    one, other = find_unit(in_heading or ""), find_unit(below)
    if one and other and one != other:
        return f"{in_heading} or {below}"
    return in_heading if one else below or in_heading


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
