"""In-Situ's Win-Situ and VuSitu reports, as CSV, aligned text or HTML."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.markup import html_rows
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import (
    blank_out,
    find_line,
    head_has,
    header_value,
    names_a_barometer,
    probe_columns,
)
from karstwatch.ingest.tables.plain_table import plain_tables
from karstwatch.ingest.times.zones import named_zone

_SIGNATURE = r'(?i)WinSitu\.exe|^"?(Location|Log File|Report) Properties'
_HEADER = r'(?i)^"?Date( and)? Time\b.*\('


def _recognises(document: Document) -> bool:
    return (
        "isi-report" in document.text if document.is_markup else head_has(document, _SIGNATURE, 20)
    )


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    document = _from_html(document) if document.is_markup else document
    start = find_line(document, _HEADER, "a table that begins with Date Time")
    lines = blank_out(document, r"^[-_\s]+$", above=start).lines
    if not re.match(r'(?i)"?Date( and)? Time"? *[,;\t]', lines[start].as_py()):
        lines = pc.replace_substring_regex(lines, " {2,}", "\t")
    for written, half in (("AM|上午|午前|오전", "AM"), ("PM|下午|午後|오후", "PM")):
        lines = pc.replace_substring_regex(
            lines, rf" (?:{written}) (\d+:\d\d:\d\d)", rf" \1 {half}"
        )
    offset = re.fullmatch(r"(-?)\+?(\d\d:\d\d):00", header_value(document, "Time Offset") or "")
    zone_name = header_value(document, "Time Zone")
    # A name such as "Eastern Standard Time" is Windows' own, and may include summer time.
    zone = named_zone(f"{offset[1] or '+'}{offset[2]}" if offset else zone_name or "")
    barometer = names_a_barometer(header_value(document, "Device|Device Model"))
    return [
        replace(
            table,
            columns=probe_columns(table.columns, barometer, _plain_name),
            zone=zone,
            unclear_zone=None if zone else zone_name,
            elapsed=next((c.cells for c in table.columns if c.name == "Seconds"), None),
        )
        for table in plain_tables(document.with_lines(lines), settings, from_line)
    ]


def _from_html(document: Document) -> Document:
    """The HTML table as lines. After each reading comes its quality, blank if that is normal."""
    lines = []
    for row in html_rows(document):
        fields = [text for text, _ in row[:1]]
        for text, attributes in row[1:]:
            is_heading = "isi-data-column-header" in attributes
            fields += [text, "Flag" if is_heading else attributes.get("isi-data-quality") or ""]
        lines.append("\t".join(fields))
    return document.with_lines(pa.array(lines, pa.string()))


def _plain_name(heading: str) -> str:
    return re.sub(r"\(([µμum]S)\)", r"(\1/cm)", re.sub(r" \(\d+\)", "", heading))


FORMAT = Format("in_situ", _recognises, _tables)
