"""Loading what is new in the configured files, or in files that the user names."""

import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

import sqlalchemy as sa

from karstwatch.errors import ConfigError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.batches import BatchReader, ReadResult
from karstwatch.platform.loading.file_scan import StationScan, scan_named_files, scan_watched_files
from karstwatch.platform.loading.files import files_at, find_files, recipe_of
from karstwatch.platform.loading.parsing import Parser
from karstwatch.platform.loading.renames import find_renames
from karstwatch.platform.loading.storing import bring_back_left_out, store
from karstwatch.platform.model.configuration import Config, Station, Target
from karstwatch.platform.model.progress import FileReport, Listener, Notice, Step, ignore
from karstwatch.platform.storage import sources
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.sources import Source
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.wording import counted

_Known = Mapping[str, Source]


def load_configured(
    workspace: Workspace,
    stations: Collection[Target] | None = None,
    replace_values: bool = False,
    unattended: bool = False,
    listener: Listener = ignore,
) -> list[FileReport]:
    """Load the files that are new or have changed; with `replace_values`, all of them.

    Unattended, a refused file is left until it changes, and one that is just begun is waited for.
    """
    config, scans = workspace.config, []
    with workspace.database.reading() as connection:
        _check_units(connection, config)
        known = sources.read_sources(connection)
    for station in config.stations:
        if stations is None or station.target in stations:
            listing = find_files(config, station)
            for problem in listing.problems:
                listener(Notice(f"{station.target}: {problem}"))
            plan = partial(
                scan_watched_files,
                config,
                station,
                listing,
                replace=replace_values,
                retry=not unattended,
            )
            scans.append(_plan(workspace, plan, known.get(station.target, {}), listener))
    return _load(workspace, scans, listener, unattended)


def load_files(
    workspace: Workspace,
    paths: Sequence[Path],
    station: Station,
    replace_values: bool = False,
    listener: Listener = ignore,
) -> list[FileReport]:
    """Load these files whole. If the settings have changed, the watched files are read first."""
    config, reports = workspace.config, []
    with workspace.database.reading() as connection:
        _check_units(connection, config)
        is_outdated = sources.has_outdated_sources(connection, station.target, recipe_of(station))
    if is_outdated:
        watched = partial(scan_watched_files, config, station, find_files(config, station))
        earlier = _plan(workspace, watched, _known(workspace, station), listener)
        reports = _load(workspace, [earlier], listener, unattended=False)
    files = files_at((path.absolute() for path in paths), config)
    named = partial(scan_named_files, station, files, replace=replace_values)
    chosen = _plan(workspace, named, _known(workspace, station), listener)
    return reports + _load(workspace, [chosen], listener, unattended=False)


def _known(workspace: Workspace, station: Station) -> _Known:
    with workspace.database.reading() as connection:
        return sources.sources_of(connection, station.target)


def _check_units(connection: sa.Connection, config: Config) -> None:
    catalogue = Catalogue(connection)
    for series in (one for station in catalogue.stations for one in catalogue.at(station)):
        declared = config.variables.get(series.variable)
        if declared and declared.unit != series.unit:
            raise ConfigError(
                f"variables.{declared.name}: its values are stored in {series.unit}, so its unit "
                f"cannot become {declared.unit}. Set it back, or declare another name."
            )


def _plan(
    workspace: Workspace, plan: Callable[[_Known], StationScan], known: _Known, listener: Listener
) -> StationScan:
    """Scan a station; if files were renamed, store their new paths and scan again."""
    scan = plan(known)
    station, changed = scan.station, [s.file for s in scan.to_read if s.has_new_data]
    if not changed or not (renames := find_renames(workspace.config, station, changed, known)):
        return scan
    with workspace.database.writing() as connection:
        now = sources.sources_by_id(connection, [source.id for source, _ in renames])
        named = {scanned.file.name: scanned.source.named for scanned in scan.to_read}
        moved = [
            replace(source, path=file.name, named=named[file.name], seen_state="")
            for source, file in renames
            if now.get(source.id) == source  # unless another process has been quicker
        ]
        sources.move_sources(connection, station.target, moved)
    (source, file), more = renames[0], len(renames) - 1
    others = f", and {counted(more, 'more file')} changed names" * bool(more)
    listener(Notice(f"{station.target}: {source.path} is now {file.name}{others}"))
    return plan(_known(workspace, station))


def _load(
    workspace: Workspace, scans: Sequence[StationScan], listener: Listener, unattended: bool
) -> list[FileReport]:
    reports, done, total = [], count(), sum(len(scan.to_read) for scan in scans)

    def begin(name: str) -> None:
        listener(Step("Loading", name, min(next(done), total), total))

    for scan in scans:
        for report in _load_station(workspace, scan, unattended, begin):
            listener(report)
            reports.append(report)
        if scan.outdated and (left := _adopt_recipe(workspace, scan)):
            text = (
                f"{scan.station.target}: {left:,} values stay as earlier settings read them, since "
                "no file at hand gives them again. If those settings were wrong, put the files "
                "back or ingest them"
            )
            listener(Notice(text))
    return reports


def _load_station(
    workspace: Workspace, scan: StationScan, unattended: bool, begin: Callable[[str], None]
) -> Iterator[FileReport]:
    zone = workspace.config.sites[scan.station.target.site].zone
    reader = BatchReader(workspace, scan, unattended)
    while reader.waiting:
        batch, results = list(reader.next_batch()), list[ReadResult]()
        originals = reader.find_originals([p.sha256 for _, p in batch if isinstance(p, Parser)])
        for scanned, parser in batch:
            begin(scanned.file.name)
            results += filter(None, [reader.read(scanned, parser, originals)])
        del batch, parser  # the bytes of a large file
        if results:
            with workspace.database.writing() as connection:
                results = _requeue_overtaken(connection, scan.station, results, reader)
                unread = {scanned.source.id for scanned in reader.waiting if scan.outdated}
                reports = store(_writer(connection, workspace, scan), scan, results, unread, zone)
            yield from reports


def _requeue_overtaken(
    connection: sa.Connection, station: Station, results: Sequence[ReadResult], reader: BatchReader
) -> list[ReadResult]:
    """The results to store. A file that another process loaded or renamed meanwhile is requeued."""
    now = sources.sources_of(connection, station.target, [result.source.path for result in results])
    kept, again = [], []
    for result in results:
        before = result.scanned.source
        source = now.get(before.path) or Source(before.station, before.path, before.named)
        if (source.id, source.bookmark) == (before.id, before.bookmark):
            kept.append(result)
        else:
            again.append(replace(result.scanned, source=source))
    reader.waiting.extendleft(reversed(again))
    return kept


def _writer(connection: sa.Connection, workspace: Workspace, scan: StationScan) -> StationWriter:
    return StationWriter(connection, scan.station, workspace.config.variables, int(time.time()))


def _adopt_recipe(workspace: Workspace, scan: StationScan) -> int:
    """End a change of settings; returns how many values it could not reach."""
    with workspace.database.writing() as connection:
        bring_back_left_out(_writer(connection, workspace, scan), scan.recipe)
        sources.adopt_recipe(connection, scan.station.target, scan.recipe)
    with workspace.database.reading() as connection:
        return sources.count_outdated_values(connection, scan.station.target, scan.recipe)
