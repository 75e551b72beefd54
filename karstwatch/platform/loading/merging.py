"""Merging a batch of files with the values that their station already holds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.platform.loading.line_imports import FileLines, add_new_imports, imports_as_read
from karstwatch.platform.loading.matching import find_known, find_moves
from karstwatch.platform.loading.reports import (
    Outcome,
    compare,
    count_by,
    describe_conflicts,
    with_unusable,
)
from karstwatch.platform.loading.rows import Column, columns_of, table_of
from karstwatch.platform.model.progress import Counts
from karstwatch.platform.storage.candidates import (
    UNDECIDED,
    read_candidates,
    times_of,
    with_imports,
)
from karstwatch.platform.storage.imports import ImportedColumn, add_columns
from karstwatch.platform.storage.precedence import Place, arrange, is_live, time_keys, value_keys
from karstwatch.platform.storage.sources import mark_mixed
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.arrays import Ints

_READ = ["series_id", "time_s", "value", "time_key", "value_key"]


@dataclass(frozen=True)
class Batch:
    """Parsed files and their columns. `unread` are sources that new settings have yet to read."""

    writer: StationWriter
    files: Sequence[FileLines]
    columns: Sequence[Column]
    unread: Collection[int]


def merge(batch: Batch) -> Outcome:
    """Store a batch: lines that now read differently move their candidates; new lines add some."""
    rows, old, held = _read(batch)
    moves = find_moves(held, old, rows, batch.files, batch.unread)
    moved, left = _move(held, moves, rows)
    unmoved = held.drop(index=pd.Index(moves["candidate"]))
    rows = _classify(batch, rows, pd.concat([unmoved, moved], ignore_index=True))
    standing = unmoved[~unmoved["source_id"].isin(batch.unread)]
    rows = compare(rows, standing if len(standing) == len(held) else arrange(standing))
    disputed = np.bincount(rows.loc[rows["differs"], "file"], minlength=len(batch.files)) > 0
    writer = batch.writer
    new_ids = add_new_imports(
        writer.connection, batch.files, disputed.tolist(), writer.station.replaces, writer.now_s
    )
    for table, first in ((rows, "original_id"), (moved, "rank")):
        files, originals = table["file"].to_numpy(), table[first].to_numpy()
        table["import_id"] = import_ids(batch, files, originals, new_ids)
    _record_columns(batch, rows, moved, new_ids)
    added = rows[rows["is_added"]].assign(place=int(Place.NEW), since_s=0, **UNDECIDED)
    incoming = [with_imports(writer.connection, table)[held.columns] for table in (moved, added)]
    after = pd.concat([unmoved, left, *incoming], ignore_index=True)
    arranged = writer.replace(held, _overruled(after, rows, batch.files))
    others = moves.loc[~moves["is_own"], ["source_id", "file"]].drop_duplicates("source_id")
    for source_id, index in others.itertuples(index=False):
        mark_mixed(writer.connection, source_id, batch.files[index].parsed.bookmark.recipe)
    changed = moves.loc[moves["is_old"] & moves["is_own"], "file"]
    return Outcome(
        new_ids,
        count_by(rows, rows["column"].to_numpy(), len(batch.columns)),
        describe_conflicts(rows, arranged),
        read_again=set(changed.unique().tolist()),
        withdrawn=set(rows.loc[rows["was_withdrawn"], "file"].unique().tolist()),
    )


def _read(batch: Batch) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The rows as they are read now and as they were, and the candidates at their times."""
    connection, names = batch.writer.connection, dict[str, int]()
    former = [
        column
        for index, file in enumerate(batch.files)
        for reading in file.parsed.former
        for column in columns_of(batch.writer, index, reading.recipe.digest, reading.delivery)
    ]
    rows, old = table_of(batch.columns, names), table_of(former, names)
    old["recipe"] = np.array([column.recipe for column in former], object)[old["column"]]
    owners = {import_.source_id for file in batch.files for import_ in file.imports}
    held = read_candidates(connection, times_of(rows, old), None if former else owners)
    if not former and len(disputed := _disputed(held, rows)):
        # Other files' duplicates matter only where values differ, so they are read only there.
        undisputed = held[~np.isin(time_keys(held), time_keys(disputed))]
        whole = read_candidates(connection, times_of(disputed))
        held = pd.concat([undisputed, whole], ignore_index=True)
    for table, keys in zip((rows, old, held), value_keys(rows, old, held), strict=True):
        table["time_key"], table["value_key"] = time_keys(table), keys
    return rows, old, held


def _disputed(*tables: pd.DataFrame) -> pd.DataFrame:
    """A row for each time that has more than one value or flag."""
    rows = pd.concat([t[["series_id", "time_s", "flag"]] for t in tables], ignore_index=True)
    kinds = rows.assign(key=np.concatenate(value_keys(*tables))).drop_duplicates(["key", "flag"])
    return kinds[kinds.duplicated(["series_id", "time_s"])]


def _move(
    held: pd.DataFrame, moves: pd.DataFrame, rows: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The candidates at their new times and values, and the records left at their old ones."""
    going, ending = moves[moves["row"] >= 0], moves[moves["row"] < 0]
    was, now = held.iloc[going["candidate"]], rows.iloc[going["row"]]
    is_own, flags = going["is_own"].to_numpy(), now["flag"].to_numpy()
    moved = was.assign(
        **{name: now[name].to_numpy() for name in (*_READ, "file", "column")},
        line=np.where(is_own, now["line"], was["line"]),
        flag=np.where(is_own, flags, flags ^ going["flag"].to_numpy() ^ was["flag"].to_numpy()),
        place=int(Place.NEW),
    )
    changed = was[is_live(was) & (was["value_key"] != moved["value_key"])]
    places = np.where(ending["recipe_changed"], Place.LEFT_OUT, Place.MISREAD)
    left = [
        changed.assign(place=int(Place.MISREAD), **UNDECIDED),
        held.iloc[ending["candidate"]].assign(place=places),
    ]
    return moved, pd.concat(left)


def _classify(batch: Batch, rows: pd.DataFrame, held: pd.DataFrame) -> pd.DataFrame:
    """Mark which rows become candidates, which count in the report, and which replace."""
    known, was_withdrawn = find_known(held, rows, batch.files)
    restores, replaces = (
        np.array(asked, bool)[rows["file"]]
        for asked in zip(*((file.restores, file.replaces) for file in batch.files), strict=True)
    )
    ends = np.searchsorted(rows["file"], np.arange(1, len(batch.files)))
    lines = zip(batch.files, np.split(rows["line"].to_numpy(), ends), strict=True)
    originals = np.concatenate([file.imports_at(part) for file, part in lines])
    stays_out = was_withdrawn & ~restores
    is_added = (replaces | ~known) & ~stays_out
    withdrawn = [i.id for file in batch.files for i in file.imports if i.withdrawn_s]
    return rows.assign(
        original_id=originals,
        was_withdrawn=was_withdrawn,
        is_added=is_added,
        counts=~stays_out & ~(is_added & np.isin(originals, withdrawn)),
        replacing=is_added & (originals == 0) & (replaces | batch.writer.station.replaces),
    )


def import_ids(batch: Batch, files: Ints, originals: Ints, new_ids: Sequence[int]) -> Ints:
    """The import of each line, given the one that first loaded it, which is 0 for a new line."""
    is_old = originals > 0
    ids, recipes = np.array(new_ids, np.int64)[files], [file.recipe for file in batch.files]
    ids[is_old] = imports_as_read(
        batch.writer.connection, originals[is_old], files[is_old], recipes
    )
    return ids


def _record_columns(
    batch: Batch, rows: pd.DataFrame, moved: pd.DataFrame, new_ids: Sequence[int]
) -> None:
    """Store what each column gave to each import. Its file's new import always lists it."""
    new = [(new_ids[column.file] << 32) + index for index, column in enumerate(batch.columns)]
    pairs = [((t["import_id"].to_numpy() << 32) + t["column"].to_numpy()) for t in (rows, moved)]
    keys = np.unique(np.concatenate([*pairs, np.array(new, np.int64)]))
    counts = count_by(rows, np.searchsorted(keys, pairs[0]), len(keys))
    found = [(key >> 32, batch.columns[key & 0xFFFFFFFF]) for key in keys.tolist()]
    record_columns(batch, [(*pair, n) for pair, n in zip(found, counts, strict=True)], new_ids)


def record_columns(
    batch: Batch, parts: Sequence[tuple[int, Column, Counts]], new_ids: Sequence[int]
) -> None:
    """Store counts. Each part is an import's number, a column, and its counts in that import."""
    imported = []
    for import_id, column, counts in filter(lambda part: part[0], parts):
        file, given = batch.files[column.file], column.given
        if import_id == new_ids[column.file] and file.first_new_line <= file.parsed.first_line + 1:
            counts = with_unusable(counts, given)
        facts = (given.column, given.file_unit, given.has_qualifiers)
        imported.append(ImportedColumn(import_id, column.series_id, *facts, counts))
    growing = {import_.id for file in batch.files for import_ in file.imports} & set(new_ids)
    add_columns(batch.writer.connection, imported, growing)


def _overruled(after: pd.DataFrame, rows: pd.DataFrame, files: Sequence[FileLines]) -> pd.DataFrame:
    """Clear earlier decisions against the values of a file that was named to replace."""
    overruling = [index for index, file in enumerate(files) if file.overrules]
    given = after["value_key"].isin(rows.loc[rows["file"].isin(overruling), "value_key"])
    return after.assign(resolution_id=after["resolution_id"].where(~given | after["chosen"], 0))
