"""From bytes to the values that would be stored, without a database."""

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import to_measurements
from karstwatch.ingest.model import ReadSettings
from karstwatch.ingest.reader import read
from karstwatch.vocabulary.times import as_index, as_text
from karstwatch.vocabulary.variables import VARIABLES

NOW_S = 1_735_689_600  # 2025-01-01


def deliver(content, **stated):
    chosen = ReadSettings(**{"timezone": "+01:00", **stated})
    document = Document(
        content if isinstance(content, bytes) else content.encode(), chosen.encoding
    )
    return to_measurements(read(document, chosen, 2025), chosen, VARIABLES, NOW_S)


def stored(content, variable="discharge", **stated):
    delivery, found = deliver(content, **stated), {}
    for column in delivery.measurements:
        if column.variable.name == variable:
            times = as_text(as_index(column.times_s, delivery.daily))
            found |= zip([time[:16] for time in times], column.values.tolist(), strict=True)
    return found


def one_column(heading, cells, **stated):
    """Read a daily table of one column, whose first cell is on line 2."""
    rows = [f"2024-03-{day:02};{cell}" for day, cell in enumerate(cells, 1)]
    return deliver("\n".join([f"date;{heading}", *rows]), **stated)
