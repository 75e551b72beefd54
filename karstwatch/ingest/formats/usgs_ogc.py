"""The USGS Water Data API, as GeoJSON or CSV: one record for each value, in any order."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import variable_by_unit
from karstwatch.ingest.columns.usgs_codes import decode_usgs
from karstwatch.ingest.content.cells import cut_rows, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.limits import MAX_MARKUP_BYTES, check_size, check_tables
from karstwatch.ingest.model import Column, ReadSettings, Rejection, Table
from karstwatch.ingest.tables.dialects import find_line, head_has, text_array

Records = Sequence[tuple[int, Mapping[str, object]]]

_HEADER = r"(?i)\bunit_of_measure\b"
_KEYS = ("monitoring_location_id", "parameter_code", "statistic_id", "unit_of_measure")


def _recognises(document: Document) -> bool:
    return (
        '"features"' in document.text[:2000] if document.is_json else head_has(document, _HEADER, 5)
    )


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    check_size(len(document.content), MAX_MARKUP_BYTES)
    records, rejections = _features(document) if document.is_json else _rows(document, from_line)
    groups: dict[tuple[str, ...], list[tuple[int, Mapping[str, object]]]] = {}
    for record in sorted(records, key=lambda record: str(record[1].get("time"))):
        groups.setdefault(
            tuple(text_array([record[1].get(k) for k in _KEYS]).to_pylist()), []
        ).append(record)
    check_tables(len(groups))
    is_alone = len({key[1:] for key in groups}) <= 1
    tables = [_table(key, group, is_alone) for key, group in (groups or {("",) * 4: []}).items()]
    comma_separated = document.is_json or head_has(document, ',unit_of|measure"?,', 5)
    return [replace(t, rejections=rejections, comma_separated=comma_separated) for t in tables]


def _table(key: tuple[str, ...], records: Records, is_alone: bool) -> Table:
    site, parameter, statistic, unit = key
    remarks = [f"{r.get('approval_status') or ''} {r.get('qualifier') or ''}" for _, r in records]
    column = Column(
        "value" if is_alone else f"{parameter}_{statistic}",
        text_array([record.get("value") for _, record in records]),
        unit or None,
        variable_by_unit(unit),
        text_array([re.sub(r"\W", " ", remark) for remark in remarks]),
    )
    return Table(
        np.array([line for line, _ in records], dtype=np.int64),
        text_array([record.get("time") for _, record in records]),
        [decode_usgs(column, parameter, statistic)],
        site=site or None,
    )


def _features(document: Document) -> tuple[Records, list[Rejection]]:
    try:
        features = json.loads(document.text)["features"]
        return [(n, dict(item["properties"])) for n, item in enumerate(features, start=1)], []
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ReadError(
            f"it is damaged or unfinished GeoJSON ({error}). Download it again."
        ) from None


def _rows(document: Document, from_line: int) -> tuple[Records, list[Rejection]]:
    start = find_line(document, _HEADER, "a header")
    header = document.lines[start].as_py().lower()
    delimiter = max(",;\t", key=header.count)
    names = split_line(header, delimiter)
    cells = cut_rows(
        document.lines, range(start + 1, len(document.lines)), from_line, delimiter, len(names)
    )
    rows = zip(*(column.to_pylist() for column in cells.columns), strict=True)
    records = [dict(zip(names, row, strict=True)) for row in rows]
    return list(zip(cells.lines.tolist(), records, strict=True)), cells.rejections


FORMAT = Format("usgs_ogc", _recognises, _tables)
