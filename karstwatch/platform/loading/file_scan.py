"""Deciding which of a station's files to read."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from karstwatch.ingest.measurements import READER_VERSION
from karstwatch.platform.loading.files import File, Listing, files_at, recipe_of
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.storage.sources import Recipe, Source


@dataclass(frozen=True)
class ScannedFile:
    """A file to be read, with what is stored of it. It is `finished` once it stops changing.

    One that a person asks for `by_name` is read whole, even if it was withdrawn.
    """

    file: File
    source: Source
    finished: bool
    by_name: bool = False

    @property
    def has_new_data(self) -> bool:
        return self.source.seen_state != self.file.state or self.last_line_is_due

    @property
    def last_line_is_due(self) -> bool:
        """Whether a last line that was held back for lack of a line end can now be read."""
        bookmark = self.source.bookmark
        return bool(bookmark and bookmark.line_waits and self.finished and not self.source.refusal)


@dataclass(frozen=True)
class StationScan:
    """The files to read at one station. `outdated` are its sources last seen under other settings.

    With `replace`, a person has asked that the files' values take the place of the stored ones.
    """

    station: Station
    recipe: Recipe
    to_read: list[ScannedFile]
    outdated: list[Source]
    replace: bool

    @property
    def former_recipes(self) -> list[Recipe]:
        bookmarks = (source.bookmark for source in self.outdated if source.bookmark)
        recipes = {recipe.digest: recipe for bookmark in bookmarks for recipe in bookmark.recipes}
        return [recipe for recipe in recipes.values() if not recipe.is_upload]


def scan_watched_files(
    config: Config,
    station: Station,
    listing: Listing,
    known: Mapping[str, Source],
    replace: bool = False,
    retry: bool = False,
) -> StationScan:
    """Pick the new and changed files; all if the settings have changed or values are replaced.

    With `retry`, refused files are picked too.
    """
    recipe = recipe_of(station)
    outdated = [source for source in known.values() if source.seen_recipe != recipe.digest]
    files = dict(listing.files)
    old_sizes = {
        path: source.bookmark.size
        for path, source in known.items()
        if source.named and source.bookmark and source.bookmark.reader < READER_VERSION
    }
    paths = dict.fromkeys([*(source.path for source in outdated if source.named), *old_sizes])
    for file in files_at((config.folder / path for path in paths), config):
        if file.size >= 0 and (outdated or file.size == old_sizes.get(file.name)):
            files.setdefault(file.name, file)
    to_read = []
    for name, file in files.items():
        source = known.get(name) or Source(station.target, name)
        # A time in the future comes from another machine's clock, and shows no writing now.
        settled = abs(time.time() - file.modified_ns / 1e9) >= config.schedule.settle_s
        scanned = ScannedFile(file, source, settled or source.named)
        if scanned.has_new_data or outdated or replace or (retry and source.refusal):
            to_read.append(scanned)
    if outdated and not replace:  # in the order in which they were first read
        to_read.sort(key=lambda scanned: scanned.source.id or math.inf)
    return StationScan(station, recipe, to_read, outdated, replace)


def scan_named_files(
    station: Station, files: Iterable[File], known: Mapping[str, Source], replace: bool
) -> StationScan:
    """Pick the files that a person names, which are taken to be finished."""
    to_read = {}
    for file in files:
        source = known.get(file.name) or Source(station.target, file.name, named=True)
        to_read[file.name] = ScannedFile(file, source, finished=True, by_name=True)
    return StationScan(station, recipe_of(station), list(to_read.values()), [], replace)
