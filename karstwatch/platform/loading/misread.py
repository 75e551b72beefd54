"""Setting aside what an earlier version of the reader gave for a file, and this one does not."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch.platform.loading.rows import Column, table_of
from karstwatch.platform.storage.candidates import read_candidates, times_of_imports
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import in_chunks
from karstwatch.platform.storage.imports import Import
from karstwatch.platform.storage.precedence import Place, value_keys
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.arrays import Ints


def set_aside_misread(
    writer: StationWriter, histories: Sequence[Sequence[Import]], columns: Sequence[Column]
) -> Ints:
    """Returns how many values each file loses. They stay in the table `replaced_values`.

    `histories` has each file's own imports, and `columns` all that the files give now. A value that
    is still given stays where it is, with any decision on it, and only takes its new flags.
    """
    files = {history[0].source_id: n for n, history in enumerate(histories) if history}
    counts = np.zeros(len(histories), dtype=np.int64)
    for source_ids in in_chunks(list(files)):
        imports = sa.select(schema.imports.c.id).where(schema.imports.c.source_id.in_(source_ids))
        times = times_of_imports(writer.connection, writer.series, imports)
        held, given = read_candidates(writer.connection, times), table_of(columns, {})
        held["key"], given["key"] = value_keys(held, given)
        own = held[held["source_id"].isin(source_ids) & (held["place"] < Place.LEFT_OUT)]
        own = own.assign(file=own["source_id"].map(files))
        is_given = _is_in(own, given, ["file", "key"])
        present = [number for history in histories for number in _of_present_content(history)]
        lost = _lost(own[~is_given], own[own["rank"].isin(present)], given)
        reflagged = own[is_given & ~_is_in(own, given, ["file", "key", "flag"])]
        reflagged = reflagged[reflagged["rank"].isin(present)]
        if len(lost) or len(reflagged):
            flags = given.drop_duplicates(["file", "key"]).set_index(["file", "key"])["flag"]
            after = held.copy()
            after.loc[lost.index, "place"] = int(Place.MISREAD)
            keys = pd.MultiIndex.from_frame(reflagged[["file", "key"]])
            after.loc[reflagged.index, "flag"] = flags.reindex(keys).to_numpy()
            writer.replace(held, after)
            counts += np.bincount(lost.loc[~lost["withdrawn"], "file"], minlength=len(counts))
    return counts


def _is_in(rows: pd.DataFrame, others: pd.DataFrame, names: list[str]) -> "pd.Series[bool]":
    found = pd.MultiIndex.from_frame(rows[names]).isin(pd.MultiIndex.from_frame(others[names]))
    return pd.Series(found, rows.index)


def _of_present_content(history: Sequence[Import]) -> list[int]:
    """The imports of lines that the file still holds. A rewritten file had others before."""
    readings: list[list[Import]] = []
    for import_ in history:
        readings += [[]] if import_.first_line <= 1 or not readings else []
        readings[-1].append(import_)
    hashes = {import_.sha256 for reading in readings[-1:] for import_ in reading}
    return [i.id for reading in readings if hashes & {i.sha256 for i in reading} for i in reading]


def _lost(not_given: pd.DataFrame, present: pd.DataFrame, given: pd.DataFrame) -> pd.DataFrame:
    """The values that were misread, among those that their file does not give now.

    A value from before the file was rewritten may be right, and merely gone from it. It counts as
    misread only if the present lines were misread too, and it lies within their period.
    """
    is_present = not_given.index.isin(present.index)
    times_s = pd.concat([rows[["file", "time_s"]] for rows in (present, given)]).groupby("file")
    first_s, last_s = (not_given["file"].map(times_s["time_s"].agg(end)) for end in ("min", "max"))
    is_suspect = not_given["file"].isin(not_given.loc[is_present, "file"])
    return not_given[is_present | is_suspect & not_given["time_s"].between(first_s, last_s)]
