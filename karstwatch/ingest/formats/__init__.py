"""File formats. Each module here defines one `FORMAT` and is found by being here."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from karstwatch.ingest.content.document import Document
from karstwatch.ingest.model import ReadSettings, Table


@dataclass(frozen=True)
class Format:
    """`tables` gives one table or more, with the rows from a given line number on.

    Formats are asked in order of `rank` whether they recognise the content.
    """

    name: str
    recognises: Callable[[Document], bool]
    tables: Callable[[Document, ReadSettings, int], list[Table]]
    rank: int = 0


def detect_format(document: Document) -> Format:
    """The last format, the ordinary table, takes whatever the others leave."""
    return next(candidate for candidate in _formats() if candidate.recognises(document))


@cache
def _formats() -> list[Format]:
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    found: list[Format] = [importlib.import_module(f"{__name__}.{name}").FORMAT for name in names]
    return sorted(found, key=lambda candidate: (candidate.rank, candidate.name))
