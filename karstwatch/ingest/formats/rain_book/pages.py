"""Cutting a rain book into pages. A page is one run of days under a row of months."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from karstwatch.errors import ReadError
from karstwatch.ingest.content.cells import SPACES, split_line
from karstwatch.ingest.formats.rain_book.months import Month, month_headings
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.words import plain_words, words_for

DAY = re.compile(r"(0?[1-9]|[12]\d|3[01])(?:\.|[.,]0|st|nd|rd|th|er|[°º])?")
_NUMBER = re.compile(r"-?\d*[.,]?\d+")
_YEARS = re.compile(r"\d{4}([-/]\d\d(\d\d)?)?")
_SHORT_MONTHS = {29: (2,), 30: (2,), 31: (2, 4, 6, 9, 11)}


@dataclass(frozen=True)
class Row:
    """A line's cells, one for each month, or none if they cannot be matched with the months.

    `day` is 0 in a row of totals or the like.
    """

    line: int
    day: int
    cells: list[str]


@dataclass
class Page:
    """`titles` are the lines of text since the page before, with "" for a blank line."""

    months: list[Month]
    titles: list[str]
    site: str | None
    days: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)

    @property
    def has_decimals(self) -> bool:
        return any(re.search(r"[.,]0*[1-9]", text) for row in self.days for text in row.cells)


@dataclass(frozen=True)
class _Header:
    text: str
    names: list[str]
    months: list[Month]

    @property
    def first(self) -> int:
        """The column of the first month."""
        return self.months[0].index


def cut_pages(lines: Sequence[str], delimiter: str) -> list[Page]:
    """A new page begins under each row of months, and where the days start again."""
    pages: list[Page] = []
    titles: list[str] = []
    header, page, last_year, last_site = None, None, "", ""
    for number, line in enumerate(lines, start=1):
        fields = split_line(line, delimiter)
        day, year, site = _labels(header, fields) if header else (0, "", "")
        if months := month_headings(tuple(fields)):
            header, page = _header(line, fields, months), None
            titles += _beside_the_months(header)
        elif header and day:
            is_same = year in ("", last_year) and site in ("", last_site)
            if page is None or day <= page.days[-1].day or not is_same:
                check_tables(len(pages))
                last_year, last_site = year, site or last_site
                pages.append(page := Page(header.months, [*titles, year], last_site or None))
            _refuse_split_months(header, fields, number)
            page.days.append(Row(number, day, _day_cells(header, day, line, delimiter, page) or []))
            titles = []
        elif header and page and _is_summary(fields[header.first :]):
            page.summaries.append(Row(number, 0, _summary(header, fields, delimiter)))
        elif delimiter == "," and not header:  # a title's commas, as in "0,1 mm", may be text
            titles.append(line.replace('"', "").strip(", ")[:500])
        else:
            titles.append(" ".join(filter(None, fields))[:500])
    return pages


def _header(line: str, names: list[str], months: list[Month]) -> _Header:
    if months[0].index > 0:
        return _Header(line, names, months)
    # The column of days has no heading, not even an empty one.
    return _Header(line, ["", *names], [Month(m.index + 1, m.number, m.year) for m in months])


def _beside_the_months(header: _Header) -> list[str]:
    """The corner's text, and a unit in a month's heading, count as titles."""
    unit = re.search(r"[(\[].*|\bmm$", header.names[header.first])
    return [*filter(None, header.names[: header.first]), *([unit[0]] if unit else [])]


def _labels(header: _Header, fields: Sequence[str]) -> tuple[int, str, str]:
    """A row's day, or 0, and its year and site, from the columns left of the months."""
    words = words_for("times")
    pairs = zip(header.names[: header.first], fields, strict=False)
    labels = [(plain_words(name), text) for name, text in pairs if text]
    days = [pair for pair in labels if pair[0] in words["day"] and DAY.fullmatch(pair[1])]
    day = next(iter(days or labels[-1:]), ("", ""))
    is_prose = sum(text.isalpha() and len(text) > 5 for text in set(fields[header.first :])) > 1
    if is_prose or not (match := DAY.fullmatch(day[1])):
        return 0, "", ""
    labels.remove(day)
    years = [(n, t) for n, t in labels if _YEARS.fullmatch(t) and (not n or n in words["year"])]
    # A column without a heading may be a count of the rows.
    sites = [text for name, text in labels if name and (name, text) not in years]
    return int(match[1]), years[0][1] if years else "", " ".join(sites)


def _day_cells(
    header: _Header, day: int, line: str, delimiter: str, page: Page
) -> list[str] | None:
    """A day's cells, one for each month. None if they cannot be matched with the months."""
    if delimiter == SPACES:
        return _by_place(header, day, line)
    fields = split_line(line, delimiter)
    if delimiter == "," and any(map(_NUMBER.fullmatch, fields[len(header.names) :])):
        return None  # decimal commas have cut its numbers in two
    reaches_last_month = any(row.cells and row.cells[-1] for row in page.days)
    skipping = _by_calendar(header, day, fields[header.first :]) if reaches_last_month else None
    return skipping or _by_column(header, fields)


def _by_column(header: _Header, fields: Sequence[str]) -> list[str]:
    return [fields[m.index] if m.index < len(fields) else "" for m in header.months]


def _by_calendar(header: _Header, day: int, values: Sequence[str]) -> list[str] | None:
    """The cells of a row that skips the months without its day. None if it is no such row."""
    has_day = [month.number not in _SHORT_MONTHS.get(day, ()) for month in header.months]
    if len(values) != sum(has_day) or not all(values):
        return None
    remaining = iter(values)
    return [next(remaining) if present else "" for present in has_day]


def _by_place(header: _Header, day: int, line: str) -> list[str] | None:
    """Where spaces set the columns apart, an empty cell shows only in the places of the others."""
    words = list(re.finditer(r"\S+", line.expandtabs()))
    if len(words) >= len(header.names):
        return _by_column(header, [word[0] for word in words])
    names = list(re.finditer(r"\S+", header.text.expandtabs()))
    unnamed = len(header.names) - len(names)
    cells: dict[int, str] = {}
    for word in words[header.first :]:
        above = [
            n for n, h in enumerate(names) if h.start() < word.end() and word.start() < h.end()
        ]
        if len(above) == 1:
            cells[above[0] + unnamed] = word[0]
    values = [word[0] for word in words[header.first :]]
    if len(cells) == len(values) and (not values or "  " in line.strip()):
        return [cells.get(month.index, "") for month in header.months]
    return _by_calendar(header, day, values)


def _is_summary(cells: Sequence[str]) -> bool:
    """Whether they are mostly numbers. A title, such as "Station, 412, Year, 2021", is not."""
    numbers = sum(bool(_NUMBER.fullmatch(text)) and not _YEARS.fullmatch(text) for text in cells)
    return numbers > 1 + sum(len(text) > 2 and text[0].isalpha() for text in cells)


def _summary(header: _Header, fields: Sequence[str], delimiter: str) -> list[str]:
    if delimiter == SPACES:  # its label may have several words
        fields = [""] * header.first + list(filter(_NUMBER.fullmatch, fields))
    return _by_column(header, fields)


def _refuse_split_months(header: _Header, fields: Sequence[str], line: int) -> None:
    for index in range(header.first, min(header.months[-1].index, len(fields))):
        if not header.names[index] and _NUMBER.fullmatch(fields[index]):
            raise ReadError(
                f"line {line} has a number in column {index + 1}, which has no heading, so a "
                "month has several columns. Keep one column for each month."
            )
