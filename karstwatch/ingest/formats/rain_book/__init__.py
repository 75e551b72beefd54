"""Rain books and yearbook pages: days down, months across, and the year and unit in a title."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.aggregates import MAXIMA, MINIMA, as_statistic, statistic_of_series
from karstwatch.ingest.columns.headings import rain_kind_of
from karstwatch.ingest.content.cells import SPACES, matches, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.formats import Format
from karstwatch.ingest.formats.rain_book.entries import (
    MonthOfEntries,
    dry_mark,
    months_of,
    with_dry_days,
)
from karstwatch.ingest.formats.rain_book.months import month_headings
from karstwatch.ingest.formats.rain_book.pages import DAY, Page, cut_pages
from karstwatch.ingest.formats.rain_book.titles import (
    YEARS,
    Subject,
    names_something_else,
    own_titles,
    subject_of,
    title_words,
    years_of,
)
from karstwatch.ingest.limits import MAX_SHEET_CELLS, check_shape
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Rejection, Table
from karstwatch.ingest.tables.dialects import text_array, ungrouped_decimal

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_CELLS_IN_A_ROW = 100
"""Far more than a row has, since a book is read cell by cell. That allows 200,000 lines."""
_STAMP = re.compile(r"\d:\d\d|\d([-/.])\d\d?\1\d")


@dataclass
class _Series:
    """The pages that continue one another."""

    subject: Subject
    titles: list[str]
    site: str | None
    months: list[MonthOfEntries] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)

    def overlaps(self, months: Sequence[MonthOfEntries]) -> bool:
        days = {(m.label, entry.day) for m in months for entry in m.entries}
        return any((m.label, entry.day) in days for m in self.months for entry in m.entries[:1])


def _delimiter(document: Document) -> str | None:
    """The delimiter under which a row of months stands above rows of days, if there is one."""
    lines = [line for line in document.titles(80) if line.strip(' \t,;|"-=_+')]
    days = [None if _STAMP.search(line) else _leading_days(line) for line in lines]
    for first in range(1, len(lines) - 2):
        one, two, three = (days[first + n] or {} for n in range(3))
        if any(one[n] < two.get(n, 0) < three.get(n, 0) for n in one):
            for line in lines[max(first - 4, 0) : first]:
                for delimiter in filter(line.__contains__, _DELIMITERS):
                    if month_headings(tuple(split_line(line, delimiter))):
                        return delimiter
            break
    return None


def _leading_days(line: str) -> dict[int, int]:
    """The first few words of a line that may be days, by their places."""
    words = re.split(r'[\s,;|"]+', line.strip(' \t,;|"'), maxsplit=5)[:5]
    return {n: int(match[1]) for n, word in enumerate(words) if (match := DAY.fullmatch(word))}


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    check_shape(len(document.lines), _CELLS_IN_A_ROW, MAX_SHEET_CELLS)
    pages = cut_pages(document.lines.to_pylist(), _delimiter(document) or SPACES)
    if not any(page.days[-1].day >= 28 for page in pages):  # they may be hours or years
        raise ReadError(
            "it has months across, but its rows are not the days from 1 to 31. Give every day "
            "a row, with its number left of the months."
        )
    found = _join(pages, document.sheet_name)
    if len({(series.site, series.subject.name) for series in found}) < len(found):
        found = [replace(s, site=s.site or _as_site(s.titles, n)) for n, s in enumerate(found, 1)]
    return [_table(series, settings, from_line) for series in found]


def _join(pages: Sequence[Page], sheet_name: str) -> list[_Series]:
    """A page continues the series with its titles, or else the one of the page before.

    It begins a new series if it repeats that one's days, or names something else.
    """
    found: list[_Series] = []
    last, years = None, list[int]()
    for before, page in zip([None, *pages], pages, strict=False):
        titles = own_titles(page, is_first=before is None)
        stated = years_of(page, titles, "" if before else sheet_name)
        years = stated or _years_as_before(page, before, years)
        months, rejections = months_of(page, years)
        alike = (
            s for s in found if s.site == page.site and title_words(s.titles) == title_words(titles)
        )
        last = next(alike, last)
        repeats = last is not None and last.site == page.site and last.overlaps(months)
        if last and repeats and title_words(titles) <= title_words(last.titles):
            raise ReadError(
                f"line {page.days[0].line} repeats a day of {years[0]}. Correct the day, "
                "or write the right year above it."
            )
        subject = subject_of(titles if last else [*titles, sheet_name], page.has_decimals)
        if last and not repeats and _goes_on_with(last, subject, titles):
            subject = replace(last.subject, unit=subject.unit or last.subject.unit)
        if last is None or repeats or (last.subject, last.site) != (subject, page.site):
            found.append(last := _Series(subject, titles, page.site))
        last.months += months
        last.rejections += rejections
    return found


def _goes_on_with(series: _Series, subject: Subject, titles: Sequence[str]) -> bool:
    """Whether a page holds the same variable. Under "2022" it does, but not under "Snow 2022"."""
    if subject.variable:
        return subject.variable == series.subject.variable
    dated = [title_words([title]) for title in titles if YEARS.search(title)]
    is_familiar = not dated or any(words <= title_words(series.titles) for words in dated)
    return is_familiar and not any(map(names_something_else, {*titles} - {*series.titles}))


def _years_as_before(page: Page, before: Page | None, years: list[int]) -> list[int]:
    """The next site's rows need no year of their own, nor does July to December below June."""
    if before and before.site != page.site and before.months == page.months:
        return years
    if before and page.months[0].number > before.months[-1].number:
        return years[-1:] * len(page.months)
    raise ReadError(
        "it has days down and months across, but no year for the days from line "
        f'{page.days[0].line} on. Write it above them, as in "Year 2021".'
    )


def _as_site(titles: Sequence[str], number: int) -> str:
    """Tables that cover the same days go by their place in the file and their first title."""
    return " ".join(f"{number} {YEARS.sub('', titles[0] if titles else '')}".split())[:60]


def _table(series: _Series, settings: ReadSettings, from_line: int) -> Table:
    column = _column(series, settings)
    meaning = settings.columns.get(column.name)
    is_rain = (meaning.variable if meaning else column.variable) == "precipitation"
    months, notes = sorted(series.months, key=lambda month: month.label), list[str]()
    if is_rain:
        months, notes = _checked_rain(months, settings)
    days = [(m, entry) for m in months for entry in m.entries if entry.line >= from_line]
    cells = text_array([entry.text for _, entry in days])
    decimal = ungrouped_decimal(cells.filter(matches(cells, r"\d"))) if is_rain else None
    return Table(
        np.array([entry.line for _, entry in days], dtype=np.int64),
        text_array([f"{month.label}-{entry.day:02}" for month, entry in days]),
        [replace(column, cells=cells)],
        [rejection for rejection in series.rejections if rejection.line >= from_line],
        site=series.site,
        conventions=Conventions(decimal=decimal, daily=True),
        notes=(
            f"its columns are read as the months {months[0].label} to {months[-1].label}",
            *notes,
        ),
    )


def _column(series: _Series, settings: ReadSettings) -> Column:
    """A column without cells. `columns` may name it by any words of its titles."""
    subject, text = series.subject, "\n".join(series.titles)
    listed = (
        key for key in settings.columns if re.search(rf"(?i)(?<!\w){re.escape(key)}(?!\w)", text)
    )
    title = next((title for title in series.titles if subject.name in title), "")
    name, rain = next(listed, subject.name), rain_kind_of(title, subject.unit)
    column = Column(name, text_array([]), subject.unit, subject.variable, rain=rain)
    statistic = statistic_of_series(re.sub(r" at [^,(]*", "", title))  # not "at High Peak"
    return as_statistic(column, statistic if statistic in (MAXIMA, MINIMA) else None)


def are_yearly_sheets(names: Collection[str]) -> bool:
    """Whether the names of several sheets differ only in a year."""
    return len(names) > 1 and len({YEARS.sub("", name) for name in names}) == 1


def with_shared_title(sheets: Sequence[Table]) -> list[Table]:
    """A book with a sheet for each year may state its variable and unit on only one of them."""
    titled = [column for sheet in sheets for column in sheet.columns if column.variable]
    if len({(c.variable, c.unit) for c in titled}) != 1:
        return list(sheets)
    return [
        sheet
        if column.variable or column.unit
        else replace(sheet, columns=[replace(titled[0], cells=column.cells)])
        for sheet in sheets
        for column in sheet.columns
    ]


def _checked_rain(
    months: list[MonthOfEntries], settings: ReadSettings
) -> tuple[list[MonthOfEntries], list[str]]:
    notes = [
        f"the days of {month.label} add up to {month.days_sum:g}, but its total is {month.total}"
        for month in months
        if month.misses_total
    ][:12]
    if (mark := dry_mark(months, settings.missing)) is None:
        return months, notes
    notes.append(
        f"it has hardly any zeros, so {repr(mark) if mark else 'an empty cell'} is read as a dry "
        f'day; if it means no reading, set missing = ["{mark}"]'
    )
    return with_dry_days(months, mark), notes


FORMAT = Format("rain_book", lambda doc: _delimiter(doc) is not None, _tables, rank=50)
