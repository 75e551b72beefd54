"""Moving all that is stored of a site, a station or a reach to its new name."""

import hashlib
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa

from karstwatch.errors import ConfigError, ReadError, StorageError, UsageError, suggest
from karstwatch.platform.config.problems import check_name
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.files import UPLOADS, File, files_at, find_files, read_bytes
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.storage import sources, stations
from karstwatch.platform.storage.atomic_write import move
from karstwatch.platform.storage.database.locks import exclusive
from karstwatch.platform.storage.imports import Import
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.sources import Source
from karstwatch.vocabulary.wording import counted


@dataclass(frozen=True)
class Renamed:
    """How many measured values and decisions moved, and whether the new name is configured yet."""

    values: int
    decisions: int
    is_configured: bool


def rename(workspace: Workspace, old_name: str, new_name: str) -> Renamed:
    """Move all that is stored under the old name. The configuration may have either name.

    If the station's files have been loaded a second time, under either name, that is taken back,
    and the next run loads what they have gained.
    """
    config, database, (old, new) = workspace.config, workspace.database, _parse(old_name, new_name)
    database.require()
    with exclusive(database, "analysis", lambda: None), ExitStack() as undo:
        with database.writing() as connection:
            stored = stations.stored_targets(connection)
            names = _names(config, stored, old, new)
            held = stations.stored_stations(connection)
            for source, target in names.items():
                _check_kinds(config, source, target, source in held)
                if target in held:
                    stations.delete_loaded(connection, _copy(connection, config, source, target))
            stations.move_targets(connection, names)
            series = [one for name in names.values() for one in Catalogue(connection).at(name)]
            values = sum(one.value_count for one in series if not one.derived)
            decisions = sum(stations.count_decisions(connection, name) for name in names.values())
            emptied = _move_uploads(connection, config, names, undo)
        undo.pop_all()
    for folder in emptied:
        with suppress(OSError):
            folder.rmdir()
            folder.parent.rmdir()
    return Renamed(values, decisions, new in _configured(config))


def _parse(*names: str) -> tuple[Target, Target]:
    old, new = (Target(*name.rstrip("/").split("/", 1)) for name in names)
    try:
        for part in (new.site, *[new.part] * bool(new.part)):
            check_name(part, "the new name")
    except ConfigError as error:
        raise UsageError(str(error)) from None
    if bool(old.part) != bool(new.part) or old == new:
        raise UsageError(
            "give two different names of one kind: two sites, or two stations as SITE/STATION."
        )
    return old, new


def _configured(config: Config) -> set[Target]:
    return {target for site in config.sites.values() for target in site.targets}


def _names(config: Config, stored: set[Target], old: Target, new: Target) -> dict[Target, Target]:
    """The new name of each target that is stored under the old one."""
    moving, configured = sorted(filter(old.holds, stored)), _configured(config)
    if not moving:
        known = sorted({str(target if old.part else Target(target.site)) for target in stored})
        raise UsageError(f"nothing is stored under '{old}'. {suggest(str(old), known)}")
    if old not in configured and new not in configured:
        known = sorted(str(target) for target in configured if bool(target.part) == bool(new.part))
        raise UsageError(
            f"{config.path.name} has neither '{old}' nor '{new}'. {suggest(str(new), known)}"
        )
    return {target: Target(new.site, new.part or target.part) for target in moving}


def _check_kinds(config: Config, old: Target, new: Target, is_station: bool) -> None:
    if new.part and new in _configured(config) and config.has_station(new) != is_station:
        raise UsageError(f"one of {old} and {new} is a station, and the other is not. Check both.")


def _copy(connection: sa.Connection, config: Config, old: Target, new: Target) -> Target:
    """The name that holds a second copy of the station's data. Raises if neither can be discarded.

    It is the old one if an earlier `rename` moved the data, and a scan then loaded the files again.
    """
    old_id, new_id = (
        min((source.id for source in sources.sources_of(connection, name).values()), default=0)
        for name in (old, new)
    )
    is_leftover = old_id > new_id and not config.has_station(old)
    if is_leftover and not (old_loss := _loss(connection, config, old, new, new)):
        return old
    if not (loss := _loss(connection, config, new, old, new)):
        return new
    also = f", and {old} has {old_loss}" if is_leftover else ""
    raise UsageError(
        f"{new} already has {loss}{also}, so nothing was renamed. Choose another name, or first "
        f'move the data of {new} aside with `karstwatch rename "{new}" "{new}-aside"`.'
    )


def _loss(
    connection: sa.Connection, config: Config, copy: Target, kept: Target, new: Target
) -> str | None:
    """What discarding `copy` would lose. None if it is `kept`'s, and `new` can load it again."""
    kept_sources, copy_sources = (
        list(sources.sources_of(connection, name).values()) for name in (kept, copy)
    )
    known = {i.sha256 for history in sources.imports_of(connection, kept_sources) for i in history}
    imports = sources.imports_of(connection, copy_sources)
    files = _files_after_renaming(config, copy, new)
    shares_paths = bool({s.path for s in kept_sources} & {s.path for s in copy_sources})
    shares_files = shares_paths or any(i.sha256 in known for history in imports for i in history)
    lost = [
        source.path
        for source, history in zip(copy_sources, imports, strict=True)
        if not _can_be_loaded_again(source, history, known, files.get(source.path))
    ]
    replacing = config.has_station(new) and config.station(new).replaces
    decisions = stations.count_decisions(connection, copy) + sum(
        one.replacing and not replacing for history in imports for one in history
    )
    if not shares_files and not _follows(Catalogue(connection), kept, copy):
        return "values of its own, from other files"
    if decisions:
        return f"{counted(decisions, 'decision')} of its own"
    return f"values that its files no longer give, as from {lost[0]}" if lost else None


def _files_after_renaming(config: Config, copy: Target, new: Target) -> dict[str, File]:
    """The files that the new name will read, by their present paths. Uploads move there."""
    if not config.has_station(new):
        return {}
    uploads = files_at((config.folder / UPLOADS / str(copy)).glob("[!.]*"), config)
    return {file.name: file for file in uploads} | {**find_files(config, config.station(new)).files}


def _follows(catalogue: Catalogue, kept: Target, copy: Target) -> bool:
    """Whether the copy's values all come after those that are kept."""
    return all(b.first_s > a.last_s for a in catalogue.at(kept) for b in catalogue.at(copy))


def _can_be_loaded_again(
    source: Source, imports: list[Import], known: set[str], file: File | None
) -> bool:
    """Whether each version of the file is known under the other name, or is still on disk."""
    starts = [index for index, import_ in enumerate(imports) if import_.first_line == 1]
    versions = {imports[index - 1].sha256 for index in (*starts[1:], 0) if imports} - known
    if file and source.bookmark:
        with suppress(ReadError):
            versions -= {hashlib.sha256(read_bytes(file.path)[: source.bookmark.size]).hexdigest()}
    return not versions


def _move_uploads(
    connection: sa.Connection, config: Config, names: Mapping[Target, Target], undo: ExitStack
) -> set[Path]:
    """Move the uploaded files, and return the folders that they left. `undo` moves them back."""
    moves: list[tuple[Path, Path]] = []
    for old, new in names.items():
        before, after = (f"{UPLOADS}/{target}/" for target in (old, new))
        if old.part and (config.folder / before).is_dir():
            files = (config.folder / before).iterdir()
            moves += [(path, config.folder / after / path.name) for path in files]
            held = sources.sources_of(connection, new).values()
            uploads = [source for source in held if source.path.startswith(before)]
            renamed = [replace(s, path=after + s.path[len(before) :]) for s in uploads]
            sources.save_sources(connection, renamed)
    if taken := [new for old, new in moves if new.exists() and not new.samefile(old)]:
        raise UsageError(f"both names have an upload {taken[0].name}. Move {taken[0]} away first.")
    for old_path, new_path in moves:
        try:
            new_path.parent.mkdir(parents=True, exist_ok=True)
            move(old_path, new_path)
        except OSError as error:
            raise StorageError(
                f"cannot move {old_path} to {new_path.parent} ({error.strerror}), so nothing was "
                "renamed. Check its permissions, and close any program that holds it."
            ) from None
        undo.callback(move, new_path, old_path)
    return {old_path.parent for old_path, _ in moves}
