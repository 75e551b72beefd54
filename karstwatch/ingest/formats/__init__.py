"""File formats: one module for each logger or agency, found automatically.

To add one, write a module here that defines `FORMAT`; `dwd.py` is a short example. Most formats let
`tables.plain_table` find the rows, and then say what the columns mean with the helpers in
`tables.dialects`. Cells stay text: `reader` parses numbers and times for all formats.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.model import ReadSettings, Table


@dataclass(frozen=True)
class Format:
    """How to recognise one kind of file, and how to cut it into tables.

    `tables(document, settings, from_line)` returns one table or more, with the rows from that line
    number on. Formats are tried from the lowest `rank` to the highest.
    """

    name: str
    recognises: Callable[[Document], bool]
    tables: Callable[[Document, ReadSettings, int], list[Table]]
    rank: int = 0


def detect_format(document: Document) -> Format:
    """The first format that recognises the document. The last, `delimited`, accepts any."""
    return next(candidate for candidate in _formats() if candidate.recognises(document))


@cache
def _formats() -> list[Format]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    found: list[Format] = [importlib.import_module(f"{__name__}.{name}").FORMAT for name in names]
    return sorted(found, key=lambda candidate: (candidate.rank, candidate.name))
