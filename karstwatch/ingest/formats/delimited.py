"""Any ordinary table with a time column."""

from karstwatch.ingest.formats import Format
from karstwatch.ingest.plain_table import plain_tables

FORMAT = Format("delimited", lambda document: True, plain_tables, rank=100)
