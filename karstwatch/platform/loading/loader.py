"""Loading what is new in the configured files, or in files that the user names."""

import glob
import logging
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from karstwatch.errors import ReadError
from karstwatch.platform.config.model import Station, Target
from karstwatch.platform.loading.files import (
    File,
    UnreachableError,
    find_files,
    read_bytes,
    settings_digest,
)
from karstwatch.platform.loading.parsing import parse
from karstwatch.platform.loading.storing import Arrival, Store
from karstwatch.platform.progress import FileReport, Listener, Notice, Step, ignore
from karstwatch.platform.storage.sources import Source, read_sources, save_source
from karstwatch.platform.workspace import Workspace

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Visit:
    """A file to be read. With `afresh`, from its first line even if it has been read before."""

    station: Station
    file: File
    source: Source
    settings_digest: str
    finished: bool
    replacing: bool
    afresh: bool = False

    @property
    def state(self) -> str:
        return self.file.state(self.settings_digest)

    @property
    def has_news(self) -> bool:
        bookmark = self.source.bookmark
        waited = bool(
            bookmark and bookmark.line_waits and self.finished and not self.source.refusal
        )
        return self.source.last_seen != self.state or waited

    @property
    def settings_changed(self) -> bool:
        bookmark = self.source.bookmark
        return bookmark is not None and bookmark.settings_digest != self.settings_digest


def load_configured(
    workspace: Workspace,
    stations: Collection[Target] | None = None,
    replace_values: bool = False,
    retry_refused: bool = True,
    listener: Listener = ignore,
) -> list[FileReport]:
    """Load the files that are new or have changed; with `replace_values`, all of them."""
    config = workspace.config
    with workspace.database.reading() as connection:
        known = read_sources(connection)
    visits = []
    for station in config.stations:
        if stations is not None and station.target not in stations:
            continue
        files, unmatched = find_files(config, station)
        # An empty drop folder is no news, but a file that is named and missing is.
        for pattern in [p for p in unmatched if not files or not glob.has_magic(p)]:
            listener(Notice(f"{station.target}: no file matches '{pattern}' in {config.folder}"))
        digest = settings_digest(config, station)
        for file in files:
            source = known.get((station.target, file.name)) or Source(station.target, file.name)
            # A time in the future comes from another machine's clock, and shows no writing now.
            settled = abs(time.time() - file.modified_ns / 1e9) >= config.schedule.settle_s
            replacing = replace_values or station.replaces
            visit = _Visit(station, file, source, digest, settled, replacing, replace_values)
            if visit.has_news or replace_values or (retry_refused and source.refusal):
                visits.append(visit)
    return _load(workspace, visits, listener)


def load_files(
    workspace: Workspace,
    paths: Sequence[Path],
    station: Station,
    replace_values: bool = False,
    listener: Listener = ignore,
) -> list[FileReport]:
    """Load these files whole, as finished ones."""
    with workspace.database.reading() as connection:
        known = read_sources(connection, station.target)
    digest = settings_digest(workspace.config, station)
    files = {file.name: file for file in (File.at(path, workspace.config) for path in paths)}
    replacing = replace_values or station.replaces
    visits = []
    for name, file in files.items():
        source = known.get((station.target, name)) or Source(station.target, name)
        visits.append(_Visit(station, file, source, digest, True, replacing, afresh=True))
    return _load(workspace, visits, listener)


def _load(workspace: Workspace, visits: Sequence[_Visit], listener: Listener) -> list[FileReport]:
    reports, done = [], 0
    for batch in _batches(visits):
        arrivals, outcome = [], []
        for visit in batch:
            listener(Step("Loading", visit.file.name, done, len(visits)))
            done += 1
            try:
                arrivals.append(_read(workspace, visit))
            except ReadError as error:
                outcome += _refuse(workspace, visit, error)
        outcome += _store(workspace, batch[0], arrivals)
        for report in outcome:
            listener(report)
        reports += outcome
    return reports


def _batches(visits: Sequence[_Visit]) -> Iterator[list[_Visit]]:
    """Each file is a transaction, but those that a change of settings affects share one."""
    for _, group in groupby(visits, key=lambda visit: visit.station.target):
        own = list(group)
        if again := [visit for visit in own if visit.settings_changed]:
            yield again
        yield from ([visit] for visit in own if not visit.settings_changed)


def _read(workspace: Workspace, visit: _Visit) -> Arrival:
    try:
        parsed = parse(
            read_bytes(visit.file.path),
            visit.station.reading,
            visit.settings_digest,
            workspace.config.variables,
            visit.source.bookmark,
            finished=visit.finished,
            afresh=visit.afresh,
            now_s=int(time.time()),
        )
    except ReadError:
        raise
    except Exception as error:
        log.debug("reading %s", visit.file.path, exc_info=True)
        raise ReadError(
            f"the reader failed on it ({type(error).__name__}: {error}). This is a fault in "
            "karstwatch; please report it with the file."
        ) from None
    return Arrival(visit.source, visit.state, parsed)


def _refuse(workspace: Workspace, visit: _Visit, error: ReadError) -> list[FileReport]:
    refusal = str(error).replace("\0", "")
    seen = "" if isinstance(error, UnreachableError) else visit.state
    if visit.file.size >= 0:
        with workspace.database.writing() as connection:
            key = (visit.station.target, visit.file.name)
            source = read_sources(connection, *key).get(key, visit.source)
            save_source(connection, replace(source, last_seen=seen, refusal=refusal))
    return [FileReport(visit.station.target, visit.file.name, refusal)]


def _store(workspace: Workspace, visit: _Visit, arrivals: Sequence[Arrival]) -> list[FileReport]:
    if not arrivals:
        return []
    with workspace.database.writing() as connection:
        unclaimed = []
        for arrival in arrivals:
            key = (visit.station.target, arrival.before.path)
            now = read_sources(connection, *key).get(key, arrival.before)
            # Another process may have loaded the same bytes while these were being parsed.
            if now.bookmark == arrival.before.bookmark or now.bookmark != arrival.parsed.bookmark:
                unclaimed.append(arrival)
        store = Store(
            connection, workspace.config, visit.station, visit.replacing, int(time.time())
        )
        return store.all_of(unclaimed)
