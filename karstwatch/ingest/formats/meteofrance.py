"""Météo-France's daily climate data: many stations, and a quality code beside each value."""

from dataclasses import replace

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, product_table, translator, with_qualifiers
from karstwatch.ingest.tables.plain_table import plain_tables

_COLUMNS = {
    "RR": ("precipitation", "mm"),
    "TN": ("air_temperature_min", "degC"),
    "TX": ("air_temperature_max", "degC"),
    "TM": ("air_temperature", "degC"),
    "UM": ("relative_humidity", "%"),
    "TSVM": ("vapour_pressure", "hPa"),
    "INST": ("sunshine", "min"),
    "ETPMON": ("pet", "mm"),
}


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    tables = plain_tables(document, replace(settings, time_column="AAAAMMJJ"), from_line)
    doubtful = translator({"doubtful": "^2$"})
    return [product_table(with_qualifiers(t, "Q{}".format, doubtful), _COLUMNS) for t in tables]


FORMAT = Format("meteofrance", lambda doc: head_has(doc, r"NUM_POSTE\b.*\bAAAAMMJJ\b", 5), _tables)
