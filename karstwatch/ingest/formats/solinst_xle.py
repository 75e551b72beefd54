"""Solinst's XML: a header for each channel, and an element for each reading."""

import re

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.markup import parse_xml
from karstwatch.ingest.formats import Format
from karstwatch.ingest.limits import check_shape
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    names_a_barometer,
    probe_columns,
    record_numbers,
    text_array,
)
from karstwatch.ingest.times.zones import named_zone


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    root = parse_xml(document)
    logs = [{cell.tag.lower(): cell.text for cell in log} for log in root.iterfind("Data/Log")]
    headers = [child for child in root if re.fullmatch(r"Ch\d+_data_header", child.tag)]
    check_shape(len(logs), len(headers))
    columns = [
        Column(
            header.findtext("Identification", "").strip() or header.tag,
            text_array([log.get(header.tag.partition("_")[0].lower()) for log in logs]),
            header.findtext("Unit", "").strip() or None,
        )
        for header in headers
    ]
    model = " ".join(root.findtext(f"*/{tag}", "") for tag in ("Model_number", "Location"))
    commas = any("," in (text or "") for log in logs for text in log.values())
    table = Table(
        record_numbers(len(logs)),
        text_array([f"{log.get('date')} {log.get('time')}" for log in logs]),
        probe_columns(columns, in_air="M1.5" in model.split() or names_a_barometer(model)),
        zone=named_zone(root.findtext("*/Time_zone", "")),
        conventions=Conventions(decimal="," if commas else "."),
    )
    return [table]


FORMAT = Format("solinst_xle", lambda doc: doc.is_markup and "<Body_xle" in doc.text[:500], _tables)
