"""The values that a batch of files gives, as one table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from karstwatch.ingest.measurements import FileMeasurements, Measurements
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.flags import Flag


@dataclass(frozen=True)
class Column:
    """One column, as `recipe` reads it, of the file at the index `file` in its batch."""

    file: int
    recipe: str
    series_id: int
    daily: bool
    given: Measurements


def columns_of(
    writer: StationWriter, file: int, recipe: str, delivery: FileMeasurements
) -> list[Column]:
    """A parsed file's columns, each with its series, which is created if need be."""
    columns, daily = [], delivery.daily
    # Series get their ids in the order of writing, since rows are quickest to add in key order.
    variables = [given.variable for given in delivery.measurements]
    for variable in sorted(variables, key=lambda v: len(writer.station.ice_sources(v.name))):
        writer.writer(variable, daily)
    for given in delivery.measurements:
        if writer.station.simulated:
            given = replace(given, flags=given.flags | int(Flag.SIMULATED))
        series_id = writer.writer(given.variable, daily).series.id
        columns.append(Column(file, recipe, series_id, daily, given))
    return columns


def table_of(columns: Sequence[Column], names: dict[str, int]) -> pd.DataFrame:
    """A row for each value. `column` is its index in `columns`, `name` its number in `names`."""
    given = [column.given for column in columns]
    shared = {
        "column": range(len(columns)),
        "file": [column.file for column in columns],
        "name": [names.setdefault(part.column, len(names)) for part in given],
        "series_id": [column.series_id for column in columns],
    }
    counts, none = [len(part.lines) for part in given], np.zeros(0, np.int64)
    return pd.DataFrame(
        {
            **{key: np.repeat(np.array(cells, np.int64), counts) for key, cells in shared.items()},
            "line": np.concatenate([none, *(part.lines for part in given)]),
            "time_s": np.concatenate([none, *(part.times_s for part in given)]),
            "value": np.concatenate([np.zeros(0), *(part.values for part in given)]),
            "flag": np.concatenate([none, *(part.flags for part in given)]),
        },
        copy=False,
    )
