"""Any ordinary table with a time column."""

import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.markup import html_rows
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.plain_table import plain_tables


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    if document.is_markup:  # some portals give a web page the name of a workbook
        lines = ["\t".join(text for text, _ in row) for row in html_rows(document)]
        document = document.with_lines(pa.array(lines, pa.string()))
    if not any(document.head):
        raise ReadError("it is XML, HTML or JSON of no known format. Export the data as CSV.")
    return plain_tables(document, settings, from_line)


FORMAT = Format("delimited", lambda doc: True, _tables, rank=100)
