"""The Deutscher Wetterdienst's daily `produkt` files, of climate and of precipitation stations."""

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.dialects import head_has, product_table
from karstwatch.ingest.tables.plain_table import plain_tables

_COLUMNS = {
    "RS": ("precipitation", "mm"),
    "RSK": ("precipitation", "mm"),
    "TMK": ("air_temperature", "degC"),
    "TNK": ("air_temperature_min", "degC"),
    "TXK": ("air_temperature_max", "degC"),
    "UPM": ("relative_humidity", "%"),
    "VPM": ("vapour_pressure", "hPa"),
    "PM": ("air_pressure", "hPa"),
    "SDK": ("sunshine", "h"),
}


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    return [product_table(table, _COLUMNS) for table in plain_tables(document, settings, from_line)]


FORMAT = Format("dwd", lambda doc: head_has(doc, r"(?i)STATIONS_ID\W+MESS_DATUM", 5), _tables)
