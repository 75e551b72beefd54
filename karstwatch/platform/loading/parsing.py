"""Reading the part of a file that has not been read yet."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import READER_VERSION, FileMeasurements, to_measurements
from karstwatch.ingest.model import Reading, ReadSettings
from karstwatch.ingest.reader import read
from karstwatch.platform.storage.sources import Bookmark, Recipe
from karstwatch.vocabulary.variables import Variable

_CONTEXT_LINES = 200
"""Earlier rows reveal a reset clock, and which of the repeated autumn hours a new row is in."""
_SMALL_BYTES = 200_000
"""Up to this size, a file that has grown is read whole, since more rows may overturn a guess."""


@dataclass(frozen=True)
class FormerReading:
    """What a file gave when it was read by `recipe`, and should give no longer."""

    recipe: Recipe
    delivery: FileMeasurements


@dataclass(frozen=True)
class Parsed:
    """What a file gives from `first_line` on. Its first `lines_seen` lines were loaded before."""

    format: str
    delivery: FileMeasurements
    first_line: int
    lines_seen: int
    bookmark: Bookmark
    former: list[FormerReading]
    rewritten: bool


@dataclass(frozen=True)
class _Part:
    """The lines that are to be stored, and what some of them gave before and give no longer."""

    reading: Reading
    delivery: FileMeasurements
    first_line: int
    former: list[FormerReading]


@dataclass(frozen=True)
class Parser:
    """Reads one file's content as it is now."""

    content: bytes
    variables: Mapping[str, Variable]
    finished: bool
    now_s: int

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    def continues(self, earlier: Bookmark) -> bool:
        """Whether the content begins with all that was read at that bookmark."""
        if len(self.content) <= earlier.size:
            return self.sha256 == earlier.sha256
        return (
            hashlib.sha256(memoryview(self.content)[: earlier.size]).hexdigest() == earlier.sha256
        )

    def parse(
        self, recipe: Recipe, earlier: Bookmark | None, former: Iterable[Recipe], afresh: bool
    ) -> Parsed:
        """Read on from `earlier` if the file has only grown since, unless it is wanted `afresh`.

        The station's `former` recipes may have loaded these rows, under this name or another.
        """
        document = Document(self.content, recipe.settings.encoding, self.finished)
        seen = earlier if earlier and self.continues(earlier) else None
        is_same = seen is not None and seen.size == len(self.content)
        seen = seen if is_same or document.grows else None
        resumed = seen if seen and seen.recipe.digest == recipe.digest and document.grows else None
        readings = self._by_other_recipes(recipe, earlier, seen, former)
        is_old = bool(seen and seen.reader < READER_VERSION)
        afresh = afresh or is_old or bool(readings) or bool(seen and seen.mixed)
        part = None if afresh or not resumed else self._tail(document, resumed)
        part = part or self._whole(document, recipe, None if is_old else resumed, afresh)
        reading, delivery = part.reading, part.delivery
        bookmark = Bookmark(
            size=len(self.content),
            sha256=self.sha256,
            recipe=recipe,
            conventions=reading.conventions,
            lines_read=reading.line_count,
            last_good_line=delivery.last_good_line,
            line_waits=document.lacks_final_newline and not self.finished,
            open_line_read=document.lacks_final_newline and self.finished,
            withdrawn=seen.withdrawn if seen else (),
            former=_others(recipe, earlier.recipes if earlier else ()),
            reader=READER_VERSION,
            needs_whole_file=delivery.needs_whole_file,
        )
        lines_seen = seen.lines_read if seen else 0
        if seen and is_same and not seen.line_waits:  # another sheet may have more lines
            lines_seen = reading.line_count
        rewritten = earlier is not None and seen is None
        readings += part.former
        return Parsed(
            reading.format, delivery, part.first_line, lines_seen, bookmark, readings, rewritten
        )

    def _by_other_recipes(
        self,
        recipe: Recipe,
        earlier: Bookmark | None,
        seen: Bookmark | None,
        former: Iterable[Recipe],
    ) -> list[FormerReading]:
        changed = earlier.recipes if earlier and not earlier.is_read_by(recipe) else ()
        return [
            found
            for old in _others(recipe, (*former, *changed))
            for found in self._as_read_by(old, seen if seen and seen.recipe == old else None)
        ]

    @property
    def _year(self) -> int:
        return datetime.fromtimestamp(self.now_s, UTC).year

    def _tail(self, document: Document, resumed: Bookmark) -> _Part | None:
        """Only the new lines of a large file. None if they cannot be read without the rest."""
        if resumed.size <= _SMALL_BYTES or resumed.needs_whole_file:
            return None
        recipe, known = resumed.recipe, resumed.conventions
        context_line = max(resumed.last_good_line - _CONTEXT_LINES, 1)
        # A file of daily rows may turn out to be a logger's, so `daily` is detected again.
        pinned = replace(known, daily=None) if known.daily else known
        cut_short = _was_cut_short(self.content, resumed)
        first_line = resumed.lines_read + 1 - cut_short
        try:
            reading = read(document, recipe.settings, self._year, context_line, pinned)
            delivery = self._measure(reading, recipe.settings, first_line)
        except ReadError:  # the earlier lines may settle what these leave open
            return None
        if known.contradicts(reading.conventions) or delivery.needs_whole_file:
            return None
        former = self._as_read_by(recipe, resumed, resumed.lines_read) if cut_short else []
        return _Part(reading, delivery, first_line, former)

    def _whole(
        self, document: Document, recipe: Recipe, resumed: Bookmark | None, afresh: bool
    ) -> _Part:
        """New lines can change what the earlier ones mean, as when they show a column to count."""
        reading = read(document, recipe.settings, self._year)
        whole = _Part(reading, self._measure(reading, recipe.settings), 1, [])
        if not resumed or (resumed.size == len(self.content) and not resumed.line_waits and afresh):
            return whole
        former = self._as_read_by(recipe, resumed)
        if any(_differ(old.delivery, whole.delivery, resumed.lines_read) for old in former):
            return replace(whole, former=former)
        first_line = 1 if afresh else resumed.lines_read + 1 - _was_cut_short(self.content, resumed)
        return _Part(reading, self._measure(reading, recipe.settings, first_line), first_line, [])

    def _measure(
        self, reading: Reading, settings: ReadSettings, first_line: int = 1
    ) -> FileMeasurements:
        return to_measurements(reading, settings, self.variables, self.now_s, first_line)

    def _as_read_by(
        self, recipe: Recipe, then: Bookmark | None = None, first_line: int = 1
    ) -> list[FormerReading]:
        """The file under an earlier recipe or, with `then`, as it stood at that bookmark."""
        settings, content = recipe.settings, self.content[: then.size] if then else self.content
        known = {c: m for c, m in settings.columns.items() if m.variable in self.variables}
        if known or not settings.columns:
            settings = replace(settings, columns=known)
            with suppress(ReadError):  # then it gave nothing
                document = Document(content, settings.encoding, not (then and then.line_waits))
                reading = read(
                    document, settings, self._year, known=then.conventions if then else None
                )
                return [FormerReading(recipe, self._measure(reading, settings, first_line))]
        return []


def _differ(one: FileMeasurements, other: FileMeasurements, last_line: int) -> bool:
    """Whether two readings of a file give different values up to a line."""

    def given(reading: FileMeasurements) -> dict[tuple[str, str, bool], list[bytes]]:
        return {
            (c.column, c.variable.name, reading.daily): [
                cells[c.lines <= last_line].tobytes() for cells in (c.times_s, c.values, c.flags)
            ]
            for c in reading.measurements
            if (c.lines <= last_line).any()
        }

    return given(one) != given(other)


def _was_cut_short(content: bytes, earlier: Bookmark) -> bool:
    """Whether a last line that was taken for finished has since become longer."""
    following = content[earlier.size : earlier.size + 4].lstrip(b"\0")[:1]
    return earlier.open_line_read and following not in (b"", b"\r", b"\n")


def _others(recipe: Recipe, recipes: Iterable[Recipe]) -> tuple[Recipe, ...]:
    return tuple({old.digest: old for old in recipes if old.digest != recipe.digest}.values())
