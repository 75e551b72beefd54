"""Deciding which of a station's files to read."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from karstwatch.platform.loading.files import File, Listing, files_at, recipe_of
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.storage.sources import Recipe, Source


@dataclass(frozen=True)
class Visit:
    """A file to be read. One that a person asks for `by_name` is read whole, withdrawn or not."""

    file: File
    source: Source
    finished: bool
    by_name: bool = False

    @property
    def has_news(self) -> bool:
        return self.source.seen_state != self.file.state or self.ends_line

    @property
    def ends_line(self) -> bool:
        """Whether the wait for the end of its last line is over."""
        bookmark = self.source.bookmark
        return bool(bookmark and bookmark.line_waits and self.finished and not self.source.refusal)


@dataclass(frozen=True)
class Round:
    """The visits to one station. `outdated` are its sources last seen under other settings.

    With `replace`, a person has asked that the files' values take the place of the stored ones.
    """

    station: Station
    recipe: Recipe
    visits: list[Visit]
    outdated: list[Source]
    replace: bool

    @property
    def former_recipes(self) -> list[Recipe]:
        bookmarks = (source.bookmark for source in self.outdated if source.bookmark)
        recipes = {own.digest: own for bookmark in bookmarks for own in bookmark.recipes}
        return [recipe for recipe in recipes.values() if not recipe.is_own]


def watched_round(
    config: Config,
    station: Station,
    listing: Listing,
    known: Mapping[str, Source],
    replace: bool = False,
    retry: bool = False,
) -> Round:
    """What is new; everything if the settings have changed, or values are to be replaced."""
    recipe = recipe_of(station)
    outdated = [source for source in known.values() if source.seen_recipe != recipe.digest]
    files = dict(listing.files)
    for file in files_at((config.folder / own.path for own in outdated if own.named), config):
        if file.size >= 0:
            files.setdefault(file.name, file)
    visits = []
    for name, file in files.items():
        source = known.get(name) or Source(station.target, name)
        # A time in the future comes from another machine's clock, and shows no writing now.
        settled = abs(time.time() - file.modified_ns / 1e9) >= config.schedule.settle_s
        visit = Visit(file, source, settled or source.named)
        if visit.has_news or outdated or replace or (retry and source.refusal):
            visits.append(visit)
    if outdated and not replace:  # in the order in which they were first read
        visits.sort(key=lambda visit: visit.source.id or math.inf)
    return Round(station, recipe, visits, outdated, replace)


def named_round(
    station: Station, files: Iterable[File], known: Mapping[str, Source], replace: bool
) -> Round:
    """The files that a person names, which are taken to be finished."""
    visits = {}
    for file in files:
        source = known.get(file.name) or Source(station.target, file.name, named=True)
        visits[file.name] = Visit(file, source, finished=True, by_name=True)
    return Round(station, recipe_of(station), list(visits.values()), [], replace)
