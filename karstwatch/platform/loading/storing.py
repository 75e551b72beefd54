"""Storing what was read from a batch of files, inside the caller's transaction."""

from collections.abc import Collection, Mapping, Sequence
from datetime import tzinfo
from itertools import count

import numpy as np
import sqlalchemy as sa

from karstwatch.platform.loading.batches import ReadResult
from karstwatch.platform.loading.file_scan import StationScan
from karstwatch.platform.loading.line_imports import FileLines, add_new_imports
from karstwatch.platform.loading.merging import Batch, import_ids, merge, record_columns
from karstwatch.platform.loading.misread import set_aside_misread
from karstwatch.platform.loading.reports import Outcome, report_file, with_misread
from karstwatch.platform.loading.rows import Column, columns_of
from karstwatch.platform.model.progress import Counts, FileReport
from karstwatch.platform.model.records import Record
from karstwatch.platform.storage import sources
from karstwatch.platform.storage.candidates import has_candidates, read_candidates, times_of_imports
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.imports import Import, add_rejections
from karstwatch.platform.storage.precedence import Place
from karstwatch.platform.storage.sources import Recipe, Source
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.arrays import Ints


def store(
    writer: StationWriter,
    scan: StationScan,
    results: Sequence[ReadResult],
    unread: Collection[int],
    zone: tzinfo,
) -> list[FileReport]:
    """Store a batch, and return a report for each file that was parsed or refused, in order."""
    present = [result.source for result in results if result.scanned.file.size >= 0]
    saved = {source.path: source for source in sources.save_sources(writer.connection, present)}
    parsed = [(saved[result.source.path], result) for result in results if result.parsed]
    histories = sources.imports_of(writer.connection, [source for source, _ in parsed])
    files = [_lines(scan, *pair, known) for pair, known in zip(parsed, histories, strict=True)]
    by_file = [columns_of(writer, n, f.recipe, f.parsed.delivery) for n, f in enumerate(files)]
    misread = _set_aside_misread(writer, results, saved)
    batch = Batch(writer, files, [column for columns in by_file for column in columns], unread)
    outcome = _append(batch) or merge(batch)
    _record_rejections(batch, outcome.new_ids)
    reports, numbers = {}, count()
    for index, (file, (_, result)) in enumerate(zip(files, parsed, strict=True)):
        columns = {next(numbers): column for column in by_file[index]}
        reports[file.source.path] = report_file(index, file, columns, outcome, result.copied, zone)
    found = []
    for result in results:
        path, refusal = result.source.path, result.source.refusal
        report = reports.get(path) or FileReport(scan.station.target, path, refusal)
        if misread.get(path):
            found.append(with_misread(report, misread[path]))
        elif refusal or (result.parsed and not _is_only_confirmed(scan, result, report)):
            found.append(report)
    return found


def _set_aside_misread(
    writer: StationWriter, results: Sequence[ReadResult], saved: Mapping[str, Source]
) -> dict[str, int]:
    """By path, how many values the files lose that an older version of the reader had read."""
    old = [result for result in results if result.was_read_by_older_version]
    if not (held := [saved[result.source.path] for result in old]):
        return {}
    histories = [
        [import_ for import_ in history if import_.source_id == source.id]
        for source, history in zip(held, sources.imports_of(writer.connection, held), strict=True)
    ]
    columns = [
        column
        for index, result in enumerate(old)
        if (parsed := result.parsed)
        for delivery in (parsed.delivery, *(former.delivery for former in parsed.former))
        for column in columns_of(writer, index, "", delivery)
    ]
    counts = set_aside_misread(writer, histories, columns).tolist()
    return {source.path: number for source, number in zip(held, counts, strict=True)}


def _is_only_confirmed(scan: StationScan, result: ReadResult, report: FileReport) -> bool:
    """Whether a file was read only because the reader is new, and gave nothing new."""
    before, now = result.scanned.source.bookmark, result.source.bookmark
    is_asked_for = result.scanned.by_name or scan.replace or scan.outdated
    is_same = before and now and (before.sha256, before.recipe) == (now.sha256, now.recipe)
    return bool(result.was_read_by_older_version and is_same and not (is_asked_for or report.new))


def _lines(
    scan: StationScan, source: Source, result: ReadResult, imports: Sequence[Import]
) -> FileLines:
    """A file with its imports. Replacing with all files skips copies and withdrawn files."""
    assert result.parsed
    by_name, withdrawn = result.scanned.by_name, [i.withdrawn_s is not None for i in imports]
    is_passed_over = bool(source.copy_of) or (result.parsed.lines_seen > 0 and all(withdrawn))
    return FileLines(
        source,
        result.parsed,
        imports,
        restores=by_name and any(withdrawn),
        replaces=scan.replace and (by_name or not is_passed_over),
        overrules=scan.replace and by_name,
    )


def _append(batch: Batch) -> Outcome | None:
    """The fast path, for new lines at new times. Returns None if the batch has other lines."""
    writer, by_series = batch.writer, dict[int, list[Column]]()
    if any(f.parsed.former or f.first_new_line > f.parsed.first_line for f in batch.files):
        return None
    for column in batch.columns:
        by_series.setdefault(column.series_id, []).append(column)
    records = {}
    for series_id, columns in by_series.items():
        record, files = records[series_id] = _in_order(columns)
        repeats = (np.diff(record.times_s) == 0).any()
        if repeats or has_candidates(writer.connection, series_id, record.times_s):
            return None
    undisputed, replaces = [False] * len(batch.files), writer.station.replaces
    new_ids = add_new_imports(writer.connection, batch.files, undisputed, replaces, writer.now_s)
    counts = [Counts(new=len(column.given.lines)) for column in batch.columns]
    pairs = zip(batch.columns, counts, strict=True)
    record_columns(batch, [(new_ids[column.file], column, n) for column, n in pairs], new_ids)
    changes = {}
    for series_id, (record, files) in records.items():
        ids = new_ids[files] if isinstance(files, int) else np.array(new_ids)[files]
        changes[series_id] = (Record.empty(), record, ids)
    writer.change(changes)
    return Outcome(new_ids, counts, {})


def _in_order(columns: Sequence[Column]) -> tuple[Record, Ints | int]:
    """The columns' values in order of time, and the file that each is from."""
    given, daily = [column.given for column in columns], columns[0].daily
    record = Record(given[0].times_s, given[0].values, given[0].flags, daily)
    if len(columns) == 1 and (np.diff(record.times_s) > 0).all():
        return record, columns[0].file
    record = Record(
        np.concatenate([part.times_s for part in given]),
        np.concatenate([part.values for part in given]),
        np.concatenate([part.flags for part in given]),
        daily,
    )
    files = np.repeat([column.file for column in columns], [len(part.lines) for part in given])
    order = np.argsort(record.times_s, kind="stable")
    return record[order], files[order]


def _record_rejections(batch: Batch, new_ids: Sequence[int]) -> None:
    found = [
        (index, original, row)
        for index, file in enumerate(batch.files)
        if (rows := file.parsed.delivery.rejections)
        for original, row in zip(
            file.imports_at(np.array([row.line for row in rows])).tolist(), rows, strict=True
        )
    ]
    if found:
        files, originals, rejections = zip(*found, strict=True)
        ids = import_ids(batch, np.array(files), np.array(originals), new_ids).tolist()
        add_rejections(
            batch.writer.connection, [pair for pair in zip(ids, rejections, strict=True) if pair[0]]
        )


def bring_back_left_out(writer: StationWriter, recipe: Recipe) -> None:
    """Restore the values that this recipe read and another left out, even of missing files."""
    imports = sa.select(schema.imports.c.id).filter_by(recipe=recipe.digest)
    if times := times_of_imports(writer.connection, writer.series, imports, Place.LEFT_OUT):
        held = read_candidates(writer.connection, times)
        returns = (held["place"] == Place.LEFT_OUT) & (held["recipe"] == recipe.digest)
        writer.replace(held, held.assign(place=held["place"].mask(returns, int(Place.NEW))))
