"""Reading the part of a file that has not been read yet."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

from karstwatch.ingest.document import Document
from karstwatch.ingest.measurements import Delivery, prepare
from karstwatch.ingest.model import ReadSettings
from karstwatch.ingest.reader import read
from karstwatch.platform.storage.series import Span
from karstwatch.platform.storage.sources import Bookmark
from karstwatch.vocabulary.variables import Variable

_CONTEXT_LINES = 200
"""Earlier rows tell a reset clock, and which of two autumn hours a new row is in."""
_SMALL_BYTES = 200_000
"""Up to this size, more rows may still overturn the date order or the decimal mark."""


@dataclass(frozen=True)
class Parsed:
    """With `withdraws`, what the file gave before was read wrongly and must go."""

    format: str
    delivery: Delivery
    first_line: int
    bookmark: Bookmark
    withdraws: Span | None = None
    completed_line: int | None = None
    rewritten: bool = False


def parse(
    content: bytes,
    settings: ReadSettings,
    settings_digest: str,
    variables: Mapping[str, Variable],
    earlier: Bookmark | None,
    *,
    finished: bool,
    afresh: bool,
    now_s: int,
) -> Parsed:
    """Read on from `earlier` if the file has only grown since, unless it is wanted `afresh`."""
    document = Document(content, settings.encoding, finished)
    year = datetime.fromtimestamp(now_s, UTC).year
    grown = earlier is not None and _sha256(content[: earlier.size]) == earlier.sha256
    misread = earlier is not None and earlier.settings_digest != settings_digest
    resumed = earlier if grown and not misread else None
    if resumed and resumed.size > _SMALL_BYTES and not afresh:
        context_line = max(resumed.last_good_line - _CONTEXT_LINES, 1)
        reading = read(document, settings, year, context_line, resumed.conventions)
    else:
        reading = read(document, settings, year)
        if resumed and resumed.conventions.contradicts(reading.conventions):
            misread, resumed = True, None
    completed_line = _completed_line(content, resumed) if resumed else None
    first_line = (completed_line or resumed.lines_read + 1) if resumed and not afresh else 1
    delivery = prepare(reading, settings, variables, now_s, first_line)
    filled = [column.times_s for column in delivery.measurements if len(column.times_s)]
    ends_s = [int(end_s) for times_s in filled for end_s in (times_s.min(), times_s.max())]
    ends_s += resumed.span if resumed and resumed.span else ()
    bookmark = Bookmark(
        size=len(content),
        sha256=_sha256(content),
        settings_digest=settings_digest,
        conventions=reading.conventions,
        lines_read=reading.line_count,
        last_good_line=delivery.last_good_line,
        line_waits=document.last_line_is_open and not finished,
        open_line_read=document.last_line_is_open and finished,
        span=(min(ends_s), max(ends_s)) if ends_s else None,
    )
    return Parsed(
        reading.format,
        delivery,
        first_line,
        bookmark,
        withdraws=earlier.span if earlier and misread else None,
        completed_line=completed_line,
        rewritten=earlier is not None and not grown,
    )


def _completed_line(content: bytes, earlier: Bookmark) -> int | None:
    """The number of a last line that was taken for finished, if it has since become longer."""
    following = content[earlier.size : earlier.size + 4].lstrip(b"\0")[:1]
    is_longer = earlier.open_line_read and following not in (b"", b"\r", b"\n")
    return earlier.lines_read if is_longer else None


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
