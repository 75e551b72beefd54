"""The files that have been seen (sources), how each was read (recipe) and how far (bookmark)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import sqlalchemy as sa
from pydantic import TypeAdapter

from karstwatch.errors import UsageError, suggest
from karstwatch.ingest.model import Conventions, ReadSettings
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import in_chunks
from karstwatch.platform.storage.imports import Import, read_imports

UPLOAD_PREFIX = "own-"
"""Begins the digest of an upload's own recipe, as opposed to its station's."""


@dataclass(frozen=True)
class Recipe:
    """The settings by which a file is read, and a digest of all that decides its values."""

    settings: ReadSettings
    digest: str

    @property
    def is_upload(self) -> bool:
        return self.digest.startswith(UPLOAD_PREFIX)


@dataclass(frozen=True)
class Bookmark:
    """Where reading stopped, in a file of `size` bytes with this hash. It is stored as JSON.

    A last line without a line end is either held back (`line_waits`), or was read because the file
    had stopped changing (`open_line_read`). `former` are the earlier recipes that read the file's
    values. It is `mixed` if some of them follow one of those, because another file gave them too
    while this one was away. `withdrawn` are spans of withdrawn lines, which only release 0.1.0
    noted here.
    """

    size: int
    sha256: str
    recipe: Recipe
    conventions: Conventions
    lines_read: int
    last_good_line: int
    line_waits: bool
    open_line_read: bool
    withdrawn: tuple[tuple[int, int], ...] = ()
    former: tuple[Recipe, ...] = ()
    mixed: bool = False
    reader: int = 1
    """The `READER_VERSION` that read it."""
    needs_whole_file: bool = False

    def is_read_by(self, recipe: Recipe) -> bool:
        """Whether all of the file's values were read by this recipe."""
        return self.recipe.digest == recipe.digest and not self.mixed

    @property
    def recipes(self) -> tuple[Recipe, ...]:
        return (*self.former, self.recipe)


@dataclass(frozen=True)
class Source:
    """A file that is watched, or was `named` in a command. `id` is 0 until it is stored.

    `seen_*` are its size and time, and the station's recipe, at the last attempt to read it. If its
    content had been loaded from another file, `copy_of` is the number of that import.
    """

    station: Target
    path: str
    named: bool = False
    seen_state: str = ""
    seen_recipe: str = ""
    bookmark: Bookmark | None = None
    refusal: str | None = None
    copy_of: int | None = None
    id: int = 0


_BOOKMARK = TypeAdapter(Bookmark)


def read_sources(connection: sa.Connection) -> dict[Target, dict[str, Source]]:
    """All sources, by station and path."""
    found: dict[Target, dict[str, Source]] = {}
    for source in _read(connection, sa.true()):
        found.setdefault(source.station, {})[source.path] = source
    return found


def sources_of(
    connection: sa.Connection, station: Target, paths: Sequence[str] | None = None
) -> dict[str, Source]:
    """A station's sources by their paths: all of them, or those that have these paths."""
    here = _at(station)
    conditions = (
        [here] if paths is None else [here & schema.sources.c.path.in_(c) for c in in_chunks(paths)]
    )
    return {source.path: source for which in conditions for source in _read(connection, which)}


def sources_by_id(connection: sa.Connection, ids: Collection[int]) -> dict[int, Source]:
    conditions = (schema.sources.c.id.in_(chunk) for chunk in in_chunks(list(ids)))
    return {source.id: source for which in conditions for source in _read(connection, which)}


def _at(station: Target) -> sa.ColumnElement[bool]:
    return (schema.sources.c.site == station.site) & (schema.sources.c.station == station.part)


def _read(connection: sa.Connection, which: sa.ColumnElement[bool]) -> list[Source]:
    query = sa.select(schema.sources).where(which).order_by(schema.sources.c.id)
    return [
        Source(
            Target(row.site, row.station),
            row.path,
            row.named,
            row.seen_state,
            row.seen_recipe,
            _BOOKMARK.validate_json(row.bookmark) if row.bookmark else None,
            row.refusal,
            row.copy_of,
            row.id,
        )
        for row in connection.execute(query)
    ]


def find_source(connection: sa.Connection, station: Target, file: str, folder: Path) -> Source:
    """The source that a user means: by its listed path, a unique ending, or a longer path to it.

    Listed paths start at the configuration's `folder`, and longer ones at the working directory.
    """
    paths = connection.scalars(sa.select(schema.sources.c.path).where(_at(station))).all()
    typed = file.replace("\\", "/").removeprefix("./")
    alike = [
        path
        for path in paths
        if f"/{path}".endswith(f"/{typed}")
        or (typed.endswith(f"/{path}") and Path(typed).resolve() == (folder / path).resolve())
    ]
    if typed not in paths and len(alike) != 1:
        problem = "several files" if alike else "no file"
        raise UsageError(
            f"{station} has {problem} named '{file}'. {suggest(typed, alike or paths[-50:])}"
        )
    path = typed if typed in paths else alike[0]
    return sources_of(connection, station, [path])[path]


def imports_of(connection: sa.Connection, sources: Sequence[Source]) -> list[list[Import]]:
    """For each source, its original imports, oldest first.

    A copy also has those that loaded its content from the other file.
    """
    copied = {source.copy_of for source in sources if source.copy_of}
    origins = {import_.id: import_ for import_ in read_imports(connection, "id", copied)}
    ids = {source.id for source in sources} | {import_.source_id for import_ in origins.values()}
    by_source: dict[int, list[Import]] = {number: [] for number in ids}
    for import_ in read_imports(connection, "source_id", ids - {0}):
        if import_.original_id is None:
            by_source[import_.source_id].append(import_)
    found = [by_source[source.id] for source in sources]
    for index, source in enumerate(sources):
        if origin := origins.get(source.copy_of or 0):
            theirs = by_source[origin.source_id]
            same = [i.id for i in theirs if i.sha256 == origin.sha256]
            first = max(i.id for i in theirs if i.first_line == 1 and i.id <= same[0])
            shared = [i for i in theirs if first <= i.id <= same[-1]]
            found[index] = sorted(shared + found[index], key=lambda import_: import_.id)
    return found


def save_sources(connection: sa.Connection, sources: Sequence[Source]) -> list[Source]:
    """Insert or update the sources, and return them with their numbers."""
    table = schema.sources
    if known := [{"number": s.id, **_cells(s)} for s in sources if s.id]:
        connection.execute(table.update().where(table.c.id == sa.bindparam("number")), known)
    if not (new := [_cells(source) for source in sources if not source.id]):
        return list(sources)
    added = connection.execute(table.insert().returning(table.c.path, table.c.id), new)
    ids = {row.path: row.id for row in added}
    return [source if source.id else replace(source, id=ids[source.path]) for source in sources]


def _cells(source: Source) -> dict[str, object]:
    return {
        "site": source.station.site,
        "station": source.station.part,
        "path": source.path,
        "named": source.named,
        "seen_state": source.seen_state,
        "seen_recipe": source.seen_recipe,
        "bookmark": _BOOKMARK.dump_json(source.bookmark).decode() if source.bookmark else None,
        "refusal": source.refusal,
        "copy_of": source.copy_of,
    }


def move_sources(connection: sa.Connection, station: Target, moved: Sequence[Source]) -> None:
    """Store sources that have new paths.

    Another source that has one of the paths is listed as "PATH (earlier)" from then on.
    """
    table, col = schema.sources, schema.sources.c
    paths, ids = {source.path for source in moved}, {source.id for source in moved}
    taken = paths.union(connection.scalars(sa.select(col.path).where(_at(station))))
    displaced = []
    for source in sources_of(connection, station, list(paths)).values():
        if source.id not in ids and source.bookmark is None:  # it has only ever been refused
            connection.execute(table.delete().filter_by(id=source.id))
        elif source.id not in ids:
            while source.path in taken:
                source = replace(source, path=f"{source.path} (earlier)", refusal=None)
            taken.add(source.path)
            displaced.append(source)
    # Paths are unique, so files that trade names pass through one that no file can have.
    save_sources(connection, [replace(source, path=f"//{source.id}/") for source in moved])
    save_sources(connection, [*displaced, *moved])


def mark_mixed(connection: sa.Connection, source_id: int, recipe: Recipe) -> None:
    """Note that some of this source's values were read again by `recipe`, from another file."""
    source = sources_by_id(connection, [source_id])[source_id]
    if read := source.bookmark:
        former = tuple({old.digest: old for old in (*read.former, recipe)}.values())
        bookmark = replace(read, former=former, mixed=True)
        save_sources(connection, [replace(source, bookmark=bookmark)])


def has_outdated_sources(connection: sa.Connection, station: Target, recipe: Recipe) -> bool:
    """Whether any of the station's files has yet to be scanned under this recipe."""
    col = schema.sources.c
    query = sa.select(col.id).where(_at(station), col.seen_recipe != recipe.digest)
    return connection.scalar(query.limit(1)) is not None


def adopt_recipe(connection: sa.Connection, station: Target, recipe: Recipe) -> None:
    """Mark all of the station's files as scanned under this recipe, the missing ones too."""
    outdated = _at(station) & (schema.sources.c.seen_recipe != recipe.digest)
    statement = schema.sources.update().where(outdated)
    connection.execute(statement.values(seen_recipe=recipe.digest, seen_state=""))


def count_outdated_values(connection: sa.Connection, station: Target, recipe: Recipe) -> int:
    """How many of the station's values still come from its earlier recipes."""
    value, read_by = schema.observations.c, schema.imports.c.recipe
    others = sa.select(schema.imports.c.id).where(
        read_by != recipe.digest, ~read_by.startswith(UPLOAD_PREFIX)
    )
    series = sa.select(schema.series.c.id).filter_by(site=station.site, station=station.part)
    query = sa.select(sa.func.count()).where(
        value.series_id.in_(series), value.import_id.in_(others)
    )
    return int(connection.execute(query).scalar_one())
