"""Reading a station's files in batches, outside any transaction."""

import logging
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import READER_VERSION
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.file_scan import ScannedFile, StationScan
from karstwatch.platform.loading.files import UnreachableError, read_bytes
from karstwatch.platform.loading.parsing import Parsed, Parser
from karstwatch.platform.loading.renames import reads_alike
from karstwatch.platform.loading.uploads import upload_recipe
from karstwatch.platform.storage.imports import Import, read_imports
from karstwatch.platform.storage.sources import Bookmark, Recipe, Source, sources_by_id

log = logging.getLogger(__name__)

BATCH_FILES = 500
BATCH_BYTES = 2_000_000
"""A batch is one write transaction. At these sizes it keeps other writers waiting for a second."""
_SHARE_WHEN_READ_AGAIN = 0.3
_HEADER_BYTES = 4000

Originals = dict[str, list[tuple[Import, Source]]]
"""The imports that have read a content, by its hash, with their sources."""


@dataclass(frozen=True)
class ReadResult:
    """The outcome of reading one file. `source` is its updated record, to be stored.

    `parsed` is None if it was refused, or holds nothing but what was read before. `copied` is the
    source that its content was first loaded from, if that is another.
    """

    scanned: ScannedFile
    source: Source
    parsed: Parsed | None = None
    copied: Source | None = None
    was_read_by_older_version: bool = False


class BatchReader:
    """Reads the files of a station's scan from the queue `waiting`, a batch at a time."""

    def __init__(self, workspace: Workspace, scan: StationScan, unattended: bool) -> None:
        self.waiting = deque(scan.to_read)
        self._workspace, self._scan, self._unattended = workspace, scan, unattended
        self._former = scan.former_recipes
        bookmarks = filter(None, (scanned.source.bookmark for scanned in scan.to_read))
        self._reads_again = scan.outdated or any(b.reader < READER_VERSION for b in bookmarks)

    def next_batch(self) -> Iterable[tuple[ScannedFile, Parser | ReadError]]:
        """Open the next files. Of two with one content, the second waits for a later batch."""
        variables, now_s = self._workspace.config.variables, int(time.time())
        share = _SHARE_WHEN_READ_AGAIN if self._reads_again else 1
        size, count, hashes, deferred = 0, 0, set[str](), []
        while self.waiting and count < share * BATCH_FILES:
            if count and size + self.waiting[0].file.size > share * BATCH_BYTES:
                break
            scanned, count = self.waiting.popleft(), count + 1
            try:
                parser = Parser(read_bytes(scanned.file.path), variables, scanned.finished, now_s)
            except ReadError as error:
                yield scanned, error
                continue
            if parser.sha256 in hashes and not scanned.source.bookmark and parser.content:
                deferred.append(scanned)
            else:
                size += len(parser.content)
                hashes.add(parser.sha256)
                yield scanned, parser
        self.waiting.extendleft(reversed(deferred))

    def find_originals(self, hashes: Sequence[str]) -> Originals:
        """The station's imports that have already loaded a content with one of these hashes."""
        with self._workspace.database.reading() as connection:
            imports = read_imports(connection, "sha256", hashes)
            sources = sources_by_id(connection, {import_.source_id for import_ in imports})
        found: Originals = {}
        for import_ in imports:
            source = sources[import_.source_id]
            has_rows = source.bookmark and source.bookmark.last_good_line
            if source.station == self._scan.station.target and has_rows and not import_.original_id:
                found.setdefault(import_.sha256, []).append((import_, source))
        return found

    def read(
        self, scanned: ScannedFile, parser: Parser | ReadError, originals: Originals
    ) -> ReadResult | None:
        """Parse or refuse a file. None if it cannot be read yet, and may still be arriving."""
        if isinstance(parser, ReadError):
            return self._refused(scanned, parser, b"")
        earlier, recipe = scanned.source.bookmark, None
        try:
            config, station = self._workspace.config, self._scan.station
            recipe = upload_recipe(config, station, scanned.file.path) or self._scan.recipe
            return self._parsed(scanned, parser, recipe, originals.get(parser.sha256, []))
        except ReadError as error:
            refused = self._refused(scanned, error, parser.content)
            # Under other settings, a refusal says nothing of how the file was read before.
            if refused and earlier and recipe and earlier.is_read_by(recipe):
                return replace(refused, was_read_by_older_version=_is_old(earlier, parser))
            return refused
        except Exception as error:
            log.debug("reading %s", scanned.file.path, exc_info=True)
            fault = ReadError(
                f"the reader failed on it ({type(error).__name__}: {error}). This is a fault in "
                "karstwatch; please report it with the file."
            )
            return self._refused(scanned, fault, parser.content)

    def _seen(self, scanned: ScannedFile) -> Source:
        state, recipe = scanned.file.state, self._scan.recipe.digest
        return replace(scanned.source, seen_state=state, seen_recipe=recipe, refusal=None)

    def _parsed(
        self,
        scanned: ScannedFile,
        parser: Parser,
        recipe: Recipe,
        originals: Sequence[tuple[Import, Source]],
    ) -> ReadResult:
        earlier = scanned.source.bookmark
        is_old = _is_old(earlier, parser)
        afresh = scanned.by_name or self._scan.replace or is_old
        is_known = earlier and earlier.sha256 == parser.sha256 and earlier.is_read_by(recipe)
        if earlier and is_known and not afresh and not (earlier.line_waits and scanned.finished):
            return ReadResult(scanned, self._seen(scanned))
        former: list[Recipe] = [] if recipe.is_upload else self._former
        original, copied = None, None
        if not (earlier and parser.continues(earlier)):
            original, copied = _find_original(originals, scanned.source, recipe)
        if copied and copied.bookmark:
            former = [*former, *copied.bookmark.recipes]
        parsed = parser.parse(recipe, earlier, former, afresh)
        copy_of = None if parsed.rewritten else scanned.source.copy_of
        if original:
            parsed, copy_of = replace(parsed, lines_seen=original.last_line), original.id
        bookmark = replace(parsed.bookmark, withdrawn=()) if scanned.by_name else parsed.bookmark
        source = replace(self._seen(scanned), bookmark=bookmark, copy_of=copy_of)
        return ReadResult(scanned, source, parsed, copied, is_old)

    def _refused(self, scanned: ScannedFile, error: ReadError, content: bytes) -> ReadResult | None:
        if self._unattended and not scanned.finished and not _can_be_refused_early(content):
            return None
        source = replace(self._seen(scanned), refusal=str(error).replace("\0", ""))
        if isinstance(error, UnreachableError):
            source = replace(source, seen_state="")
        return ReadResult(scanned, source)


def _is_old(earlier: Bookmark | None, parser: Parser) -> bool:
    """Whether lines that the file still holds were read by an older version of the reader."""
    return bool(earlier and earlier.reader < READER_VERSION and parser.continues(earlier))


def _find_original(
    originals: Sequence[tuple[Import, Source]], source: Source, recipe: Recipe
) -> tuple[Import, Source] | tuple[None, None]:
    """The import and the source that this file is a copy of, if any.

    A file that is put back to an earlier state of its own is no copy, but a revision.
    """
    if all(other.id != source.id for _, other in originals):
        for original, other in originals:
            if reads_alike(other, recipe):
                return original, other
    return None, None


def _can_be_refused_early(content: bytes) -> bool:
    """Whether enough of an unfinished file is there: a log's header, but all of other kinds."""
    try:
        return len(content) > _HEADER_BYTES and Document(content, finished=False).grows
    except ReadError:
        return False
