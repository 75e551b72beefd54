"""An ordinary table as columns with their units and qualifiers."""

import re
from collections import Counter

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.cells import SPACES, Cells, cut, matches
from karstwatch.ingest.dates import zone_offset_s
from karstwatch.ingest.document import Document
from karstwatch.ingest.headings import recognise, split_unit
from karstwatch.ingest.layout import Header, find_layout, later_headers
from karstwatch.ingest.model import Column, ReadSettings, Table
from karstwatch.ingest.time_columns import stated_zone
from karstwatch.vocabulary.arrays import Floats

_QUALIFIER = re.compile(r"(?i)(?:(.+?)[\s_.-]+)?(flags?|qual|qualifiers?|quality|cd|qc)")
_ZONE_COLUMN = re.compile(r"(?i)tz|tz_cd|time[ _]?zone|utc[ _]?offset")


def plain_tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    """One table for each header; a logger that is restarted writes a new one in mid-file."""
    delimiter, first = find_layout(document.head, settings.time_column)
    headers = [first, *later_headers(document, first, delimiter, settings.time_column)]
    stops = [*(header.index for header in headers[1:]), len(document.lines)]
    titles = document.head[: first.index]
    tables = []
    for header, stop in zip(headers, stops, strict=True):
        cells = cut(
            document.lines, range(header.body, stop), from_line, delimiter, len(header.names)
        )
        if delimiter == SPACES and len(cells.lines) and matches(cells.columns[-1], "^$").all():
            # Headings with spaces in them would put the values under the wrong names.
            raise ReadError(
                f"its columns are set apart by spaces, but the header on line {header.index + 1} "
                "has more words than the rows have fields. Export it with commas or tabs."
            )
        headings = [f"{header.names[i]} {header.units[i]}" for i in header.time.indices]
        tables.append(
            Table(
                cells.lines,
                header.time.stamps(cells.columns),
                _columns(header, cells),
                cells.rejections,
                offsets_s=_offsets_s(header, cells),
                zone=stated_zone(headings, titles),
                comma_separated=delimiter == ",",
            )
        )
    return tables


def _columns(header: Header, cells: Cells) -> list[Column]:
    """The value columns, each with its unit and with the qualifier column that belongs to it."""
    names, seen = {}, Counter[str]()
    for index, name in enumerate(header.names):
        unnamed = not name and matches(cells.columns[index], "^$").all()
        if index not in header.time.indices and not _ZONE_COLUMN.fullmatch(name) and not unnamed:
            seen[name] += 1
            repeat = f" #{seen[name]}" if seen[name] > 1 else ""
            names[index] = f"{name}{repeat}" if name else f"column {index + 1}"
    qualified: dict[int, int] = {}
    for index in list(names):
        if match := _QUALIFIER.fullmatch(header.names[index]):
            owners = [i for i, name in names.items() if match[1] in (name, split_unit(name)[0])]
            owner = owners[0] if owners else index - 1
            if owner in names:
                qualified[owner] = index
                del names[index]
    return recognise(
        [
            Column(
                name,
                cells.columns[index],
                unit=header.units[index] or split_unit(header.names[index])[1],
                qualifiers=cells.columns[qualified[index]] if index in qualified else None,
            )
            for index, name in names.items()
        ]
    )


def _offsets_s(header: Header, cells: Cells) -> Floats | None:
    for name, column in zip(header.names, cells.columns, strict=True):
        if _ZONE_COLUMN.fullmatch(name):
            encoded = column.dictionary_encode()
            offsets_s = [zone_offset_s(text) for text in encoded.dictionary.to_pylist()]
            return np.asarray(np.array(offsets_s, dtype=float)[encoded.indices.to_numpy()])
    return None
