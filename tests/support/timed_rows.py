"""Small files whose true times are known, written in any layout."""

from datetime import datetime, timedelta

from karstwatch.ingest.model import ColumnMeaning
from support.reading import deliver

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
START = datetime(2023, 2, 27, 20)


def every(step, count=40, start=START):
    return [start + n * step for n in range(count)]


def written(header, row, times, delimiter=","):
    """A table with `row(time)` and then the row's number. `row` may be a `strftime` pattern."""
    cells = (row(time) if callable(row) else time.strftime(row) for time in times)
    heading = f"{header}{delimiter}Q (m3/s)\n" if header else ""
    return heading + "".join(f"{text}{delimiter}{n}.5\n" for n, text in enumerate(cells))


def times_of(content, column=None, **settings):
    """The stored time of each row that loads, in the order of the file. The default zone is UTC."""
    if column:
        settings["columns"] = {f"column {column}": ColumnMeaning("discharge", "m3/s")}
    [flow] = deliver(content, **{"timezone": "UTC", **settings}).measurements
    return [datetime(1970, 1, 1) + timedelta(seconds=s) for s in flow.times_s.tolist()]
