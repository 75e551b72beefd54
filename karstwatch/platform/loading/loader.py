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
from karstwatch.platform.loading.batches import Arrival, Reader
from karstwatch.platform.loading.file_scan import Round, named_round, watched_round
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
    config, rounds = workspace.config, []
    with workspace.database.reading() as connection:
        _check_units(connection, config)
        known = sources.read_sources(connection)
    for station in config.stations:
        if stations is None or station.target in stations:
            listing = find_files(config, station)
            for problem in listing.problems:
                listener(Notice(f"{station.target}: {problem}"))
            plan = partial(
                watched_round,
                config,
                station,
                listing,
                replace=replace_values,
                retry=not unattended,
            )
            rounds.append(_plan(workspace, plan, known.get(station.target, {}), listener))
    return _load(workspace, rounds, listener, unattended)


def load_files(
    workspace: Workspace,
    paths: Sequence[Path],
    station: Station,
    replace_values: bool = False,
    listener: Listener = ignore,
) -> list[FileReport]:
    """Load these files whole, after what changed settings ask of the station's others."""
    config, reports = workspace.config, []
    with workspace.database.reading() as connection:
        _check_units(connection, config)
        is_outdated = sources.awaits_recipe(connection, station.target, recipe_of(station))
    if is_outdated:
        watched = partial(watched_round, config, station, find_files(config, station))
        earlier = _plan(workspace, watched, _known(workspace, station), listener)
        reports = _load(workspace, [earlier], listener, unattended=False)
    files = files_at((path.absolute() for path in paths), config)
    named = partial(named_round, station, files, replace=replace_values)
    chosen = _plan(workspace, named, _known(workspace, station), listener)
    return reports + _load(workspace, [chosen], listener, unattended=False)


def _known(workspace: Workspace, station: Station) -> _Known:
    with workspace.database.reading() as connection:
        return sources.sources_of(connection, station.target)


def _check_units(connection: sa.Connection, config: Config) -> None:
    catalogue = Catalogue(connection)
    for series in (own for station in catalogue.stations for own in catalogue.at(station)):
        declared = config.variables.get(series.variable)
        if declared and declared.unit != series.unit:
            raise ConfigError(
                f"variables.{declared.name}: its values are stored in {series.unit}, so its unit "
                f"cannot become {declared.unit}. Set it back, or declare another name."
            )


def _plan(
    workspace: Workspace, plan: Callable[[_Known], Round], known: _Known, listener: Listener
) -> Round:
    """The round, once the sources of renamed files have followed them."""
    own = plan(known)
    station, changed = own.station, [visit.file for visit in own.visits if visit.has_news]
    if not changed or not (renames := find_renames(workspace.config, station, changed, known)):
        return own
    with workspace.database.writing() as connection:
        now = sources.sources_by_id(connection, [source.id for source, _ in renames])
        named = {visit.file.name: visit.source.named for visit in own.visits}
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
    workspace: Workspace, rounds: Sequence[Round], listener: Listener, unattended: bool
) -> list[FileReport]:
    reports, done, total = [], count(), sum(len(own.visits) for own in rounds)

    def begin(name: str) -> None:
        listener(Step("Loading", name, min(next(done), total), total))

    for own in rounds:
        for report in _load_round(workspace, own, Reader(workspace, own, unattended), begin):
            listener(report)
            reports.append(report)
        if own.outdated and (left := _adopt_recipe(workspace, own)):
            text = (
                f"{own.station.target}: {left:,} values stay as earlier settings read them, since "
                "no file at hand gives them again. If those settings were wrong, put the files "
                "back or ingest them"
            )
            listener(Notice(text))
    return reports


def _load_round(
    workspace: Workspace, own: Round, reader: Reader, begin: Callable[[str], None]
) -> Iterator[FileReport]:
    zone = workspace.config.sites[own.station.target.site].zone
    while reader.waiting:
        batch, arrivals = list(reader.next_batch()), list[Arrival]()
        originals = reader.find_originals([p.sha256 for _, p in batch if isinstance(p, Parser)])
        for visit, parser in batch:
            begin(visit.file.name)
            arrivals += filter(None, [reader.read(visit, parser, originals)])
        del batch, parser  # the bytes of a large file
        if arrivals:
            with workspace.database.writing() as connection:
                arrivals = _unclaimed(connection, own.station, arrivals, reader)
                unread = {visit.source.id for visit in reader.waiting if own.outdated}
                reports = store(_writer(connection, workspace, own), own, arrivals, unread, zone)
            yield from reports


def _unclaimed(
    connection: sa.Connection, station: Station, arrivals: Sequence[Arrival], reader: Reader
) -> list[Arrival]:
    """A file that another process has loaded or renamed in the meantime is read once more."""
    now = sources.sources_of(connection, station.target, [own.source.path for own in arrivals])
    kept, again = [], []
    for arrival in arrivals:
        before = arrival.visit.source
        source = now.get(before.path) or Source(before.station, before.path, before.named)
        if (source.id, source.bookmark) == (before.id, before.bookmark):
            kept.append(arrival)
        else:
            again.append(replace(arrival.visit, source=source))
    reader.waiting.extendleft(reversed(again))
    return kept


def _writer(connection: sa.Connection, workspace: Workspace, own: Round) -> StationWriter:
    return StationWriter(connection, own.station, workspace.config.variables, int(time.time()))


def _adopt_recipe(workspace: Workspace, own: Round) -> int:
    """End a change of settings; returns how many values it could not reach."""
    with workspace.database.writing() as connection:
        bring_back_left_out(_writer(connection, workspace, own), own.recipe)
        sources.adopt_recipe(connection, own.station.target, own.recipe)
    with workspace.database.reading() as connection:
        return sources.count_outdated_values(connection, own.station.target, own.recipe)
