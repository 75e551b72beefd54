"""Austria's eHYD: "key: value" lines, then rows of one series below the line "Werte:"."""

import re

from karstwatch.ingest.columns.aggregates import MAXIMA, MINIMA, MONTHS, as_statistic
from karstwatch.ingest.columns.headings import TEMPERATURE, variable_of
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.model import Column, ReadSettings, Table
from karstwatch.ingest.tables.dialects import dated_rows, find_line, head_has, header_value

_USUAL_NAMES = (
    (r"(?i)^(GWTEP|.*temperatur)$(?<!lufttemperatur)", "Wassertemperatur"),
    (r"(?i).*sch(ü|ue)ttung", "Abfluss"),
    (r"(?i)^GWS.*|.*wasserstand", "Wasserstand"),
    (r"(?i).*leitf.*", "Leitfähigkeit"),
)


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    start = find_line(document, r"^\W*Werte:", 'the line "Werte:"')
    stamps, cells = dated_rows(document, range(start + 1, len(document.lines)), from_line, 1)
    described = (header_value(document, "Exportzeitreihe") or "").strip("()").split(",")
    name, *facts = (text.strip().lower() for text in described)
    name = next((usual for pattern, usual in _USUAL_NAMES if re.match(pattern, name)), name)
    unit = re.sub(r"^\[|\]$| ü\. ?A\.", "", header_value(document, "Einheit") or "") or None
    variable = variable_of(name, unit)
    column = Column("Werte", cells.columns[0], unit, None if variable == TEMPERATURE else variable)
    extreme = MAXIMA if "max" in facts else MINIMA if "min" in facts else None
    column = as_statistic(column, MONTHS if {"m", "j"} & set(facts[2:4]) else extreme)
    return [Table(cells.lines, stamps, [column], cells.rejections)]


FORMAT = Format("ehyd", lambda doc: head_has(doc, r"^\W*HZB-Nummer:", 10), _tables)
