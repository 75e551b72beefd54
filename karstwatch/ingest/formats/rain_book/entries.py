"""A rain book's cells as days in order, checked against the calendar and the book's own totals."""

import calendar
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from karstwatch.ingest.formats.rain_book.pages import Page
from karstwatch.ingest.model import Rejection

_DRY_MARK = re.compile(r"(?i)[-–—.·•]*|nil|dry")
_AMOUNT = re.compile(r"(\d*[.,]?\d+) ?(?:mm|in|\*)?")


@dataclass(frozen=True)
class Entry:
    """One day's cell."""

    line: int
    day: int
    text: str


@dataclass(frozen=True)
class MonthOfEntries:
    """A column of a page. `total` is what the page's row of totals says, if it has one."""

    year: int
    number: int
    entries: list[Entry]
    total: str = ""

    @property
    def label(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def has_amounts(self) -> bool:
        return any(_AMOUNT.fullmatch(entry.text) for entry in self.entries)

    @property
    def days_sum(self) -> float:
        return sum(_amount(entry.text) for entry in self.entries)

    @property
    def misses_total(self) -> bool:
        """Whether the days do not add up to the total, which may be rounded."""
        if not (total := _AMOUNT.fullmatch(self.total)):
            return False
        decimals = len(re.sub(r"^\d*[.,]?", "", total[1]))
        return (
            abs(self.days_sum - _amount(self.total))
            > 0.51 * math.pow(10, -decimals) + self.days_sum / 200
        )


def months_of(page: Page, years: Sequence[int]) -> tuple[list[MonthOfEntries], list[Rejection]]:
    """The page's months, and the values on days that do not exist. A zero there is only filling."""
    unmatched = "has values that cannot be matched with the months; give each month one cell"
    months, rejections = [], [Rejection(row.line, unmatched) for row in page.days if not row.cells]
    for place, (month, year) in enumerate(zip(page.months, years, strict=True)):
        length = calendar.monthrange(year, month.number)[1]
        entries = [Entry(row.line, row.day, row.cells[place]) for row in page.days if row.cells]
        months.append(MonthOfEntries(year, month.number, [e for e in entries if e.day <= length]))
        rejections += [
            Rejection(e.line, f"has '{e.text}' on {months[-1].label}-{e.day}, which does not exist")
            for e in entries
            if e.day > length and _amount(e.text) and not re.fullmatch(r"9{3,}([.,]9*)?", e.text)
        ]
    return _with_totals(months, page), rejections


def _with_totals(months: list[MonthOfEntries], page: Page) -> list[MonthOfEntries]:
    """The row of totals is the one that most months add up to, whatever it is called."""
    for row in page.summaries:
        tried = [replace(month, total=text) for month, text in zip(months, row.cells, strict=True)]
        agreeing = sum(_amount(month.total) > 0 and not month.misses_total for month in tried)
        if agreeing > sum(month.days_sum > 0 for month in months) / 2:
            return tried
    return months


def dry_mark(months: Sequence[MonthOfEntries], missing: Collection[object]) -> str | None:
    """The mark, such as a dash or nothing, that the book has on dry days in place of a zero.

    It must be far more common than zeros, in months that were kept: no gauge has only wet days.
    """
    texts = [entry.text for month in months if month.has_amounts for entry in month.entries]
    while texts and not texts[-1]:
        texts.pop()
    marks = Counter(text for text in texts if _DRY_MARK.fullmatch(text) and text not in missing)
    zeros = sum(bool(_AMOUNT.fullmatch(text)) and not _amount(text) for text in texts)
    mark, count = next(iter(marks.most_common(1)), (None, 0))
    return mark if count >= max(len(texts) / 4, 3 * zeros, 10) else None


def with_dry_days(months: Sequence[MonthOfEntries], mark: str) -> list[MonthOfEntries]:
    """The months with zeros for the mark, except where the book may not have been kept.

    That is a month whose days miss its total, an empty one without a total, and the empty cells
    after the last entry, unless a total closes the book.
    """
    last = max((n, e.day) for n, month in enumerate(months) for e in month.entries if e.text)
    if last[0] == len(months) - 1 and months[-1].total:
        last = (last[0], 31)
    found = []
    for place, month in enumerate(months):
        was_kept = (month.total or any(e.text for e in month.entries)) and not month.misses_total
        entries = [
            replace(e, text="0") if was_kept and e.text == mark and (place, e.day) <= last else e
            for e in month.entries
        ]
        found.append(replace(month, entries=entries))
    return found


def _amount(text: str) -> float:
    return float(match[1].replace(",", ".")) if (match := _AMOUNT.fullmatch(text)) else 0.0
