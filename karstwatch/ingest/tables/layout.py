"""Finding the delimiter, the header and the rows of an ordinary table, under any title lines."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from karstwatch.errors import ReadError, suggest
from karstwatch.ingest.content.cells import SPACES, begin_with_a_digit, matches, split_line
from karstwatch.ingest.content.document import HEAD_LINES, Document
from karstwatch.ingest.limits import MAX_COLUMNS, check_tables
from karstwatch.ingest.times.candidates import find_time_columns, time_candidates
from karstwatch.ingest.times.choice import choose_time
from karstwatch.ingest.times.time_columns import DATE, TimeColumns, is_stamp
from karstwatch.ingest.times.time_headings import names_time
from karstwatch.ingest.times.unnamed_dates import find_unnamed_date, looks_dated
from karstwatch.vocabulary.units import find_unit

_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_LATER_ROWS = 50
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


class NoTableError(ReadError):
    """There is nothing here that looks like dated rows."""


@dataclass(frozen=True)
class Header:
    """A table's headings. `index` is their line's index, `body` the first below any units."""

    index: int
    body: int
    names: list[str]
    units: list[str]
    time: TimeColumns
    other_times: tuple[TimeColumns, ...] = ()
    note: str | None = None


class _Rows(dict[int, list[str]]):
    """The fields of each line, split when first wanted: a header is mostly found near the top."""

    def __init__(self, lines: Sequence[str], delimiter: str) -> None:
        self._lines, self.delimiter = lines, delimiter

    def __missing__(self, index: int) -> list[str]:
        self[index] = split_line(self._lines[index], self.delimiter)[: MAX_COLUMNS + 1]
        return self[index]

    @property
    def line_count(self) -> int:
        return len(self._lines)

    def filled(self, start: int = 0, comments: bool = True) -> Iterator[int]:
        """The indices of the lines that are not blank."""
        found = (index for index in range(start, self.line_count) if any(self[index]))
        return (index for index in found if comments or not self[index][0].startswith("#"))


def find_layout(head: Sequence[str], time_column: str | None) -> tuple[str, Header]:
    """The delimiter and the first header, from the first lines of a file."""
    text = "".join(head)
    candidates = [_Rows(head, delimiter) for delimiter in _DELIMITERS if delimiter in text]
    for find in (_find_header, _header_without_rows, _rows_without_header):
        for rows in candidates:
            if header := find(rows, time_column):
                return rows.delimiter, _with_chosen_time(rows, header, time_column)
    for rows in candidates:
        if header := _rows_of_numbers(rows, time_column):
            return rows.delimiter, header
    if time_column:
        _, header = find_layout(head, None)
        raise ReadError(
            f"time_column names '{time_column}', which holds no dates in this file. "
            + suggest(time_column, [header.names[index] for index in header.time.indices])
        )
    raise NoTableError(
        f"no table with a date column was found in its first {min(len(head), HEAD_LINES)} lines "
        f"(it begins {next(filter(str.strip, head), '')[:50]!r}). Export it as CSV, "
        "with a header and dates such as 2024-03-01 12:15."
    )


def _find_header(rows: _Rows, time_column: str | None) -> Header | None:
    """The most convincing header above the first long run of dated rows.

    Title lines may hold a date or two, and a row of units also looks like a header.
    """
    ranked: list[tuple[tuple[bool, int, int, bool, int], Header]] = []
    for index in rows.filled():
        if any(rank[0] and rank[1] >= 3 and index >= header.body for rank, header in ranked):
            break
        if not _is_heading_row(rows[index]):
            continue
        below = list(islice(rows.filled(index + 1, comments=False), 10))
        if header := _header_at(rows, index, below, time_column):
            body = [rows[i] for i in below if i >= header.body][:5]
            dated = sum(
                find_time_columns(header.names, row, time_column) is not None for row in body
            )
            named = names_time(header.names[header.time.indices[0]])
            filled_names = min(sum(map(bool, header.names)), len(body[0]))
            too_narrow = all(any(row[len(header.names) :]) for row in body)
            is_comment = rows[index][0].startswith("#")
            if (named or dated >= min(3, len(body))) and not (too_narrow and is_comment):
                ranked.append(
                    ((named, min(dated, 3), filled_names, any(header.units), index), header)
                )
    if not ranked:
        return None
    best = max(ranked, key=lambda pair: pair[0])[1]
    # A short first block under the same headings is data too, not a title.
    return next(header for _, header in ranked if header is best or _starts_alike(header, best))


def _starts_alike(earlier: Header, later: Header) -> bool:
    time_names = {header.names[header.time.indices[0]] for header in (earlier, later)}
    return (
        earlier.body < later.index
        and earlier.time == later.time
        and len(time_names) == 1
        and names_time(time_names.pop())
    )


def _is_heading_row(row: Sequence[str]) -> bool:
    texts = [text for text in row if text]
    numbers = sum(bool(_NUMBER.fullmatch(text)) for text in texts)
    return len(row) >= 2 and 2 * numbers <= len(texts) > numbers and not any(map(is_stamp, texts))


def _header_at(
    rows: _Rows, index: int, below: Sequence[int], time_column: str | None
) -> Header | None:
    """The header on line `index`, if dated rows begin within a few lines of it."""
    names = [rows[index][0].lstrip("#% "), *rows[index][1:]]
    for position, first in enumerate(below[:4]):
        time = find_time_columns(names, rows[first], time_column)
        if time is None or len(rows[first]) <= len(time.indices):
            continue
        is_pair = len(time.indices) == 2 and time.clock_indices
        if is_pair and len(rows[first]) == len(names) + 1 and rows[first][-1]:
            names.insert(time.indices[1], "")  # one heading over "2024-03-01 12:15", cut at spaces
        if max(time.indices) >= len(names) or len(names) <= len(time.indices):
            return None
        extra = [i for i in below[:position] if _is_heading_row(rows[i])]
        body = max(extra, default=index) + 1
        return Header(index, body, names, _units([rows[i] for i in extra], len(names)), time)
    return None


def _units(below: Sequence[Sequence[str]], width: int) -> list[str]:
    """The first of the rows below a header that holds a unit."""
    row = next((row for row in below if any(find_unit(t.strip("()[]")) for t in row)), [])
    return ([text.strip("()[] ") for text in row] + [""] * width)[:width]


def _header_without_rows(rows: _Rows, time_column: str | None) -> Header | None:
    """A header that no row follows yet."""
    if any(re.search(DATE, text) for index in rows.filled(comments=False) for text in rows[index]):
        return None
    filled = list(rows.filled())
    for index in filled[-2:]:
        names = rows[index]
        if _is_heading_row(names) and names_time(names[0]) and len(names[0]) < 30 and names[1]:
            units = rows[filled[-1]] if index < filled[-1] else []
            if not units or _is_heading_row(units):
                padded = (units + [""] * len(names))[: len(names)]
                return Header(index, rows.line_count, names, padded, TimeColumns((0,)))
    return None


def _rows_without_header(rows: _Rows, time_column: str | None) -> Header | None:
    """Rows without a header, whose columns are then "column 1", "column 2"..."""
    filled = list(rows.filled(comments=False))
    for position, index in enumerate(filled[:10]):
        names = [f"column {number}" for number in range(1, len(rows[index]) + 1)]
        time, *below = (
            find_time_columns(names, rows[i], time_column) for i in filled[position:][:3]
        )
        same = time and all(other and other.date_only == time.date_only for other in below)
        if time and same and len(names) > len(time.indices):
            return Header(index, index, names, [""] * len(names), time)
    return None


def _rows_of_numbers(rows: _Rows, time_column: str | None) -> Header | None:
    """Rows whose dates are bare numbers, under no header or one in an unknown language."""
    filled = list(rows.filled(comments=False))
    starts = [n for n, index in enumerate(filled[:40]) if looks_dated(rows[index])]
    for start in starts[:3]:
        body = filled[start]
        if time := find_unnamed_date([rows[i] for i in filled[start:] if not _is_text(rows[i])]):
            width = max(len(rows[index]) for index in filled[start:][:10])
            names = [f"column {number}" for number in range(1, width + 1)]
            header = Header(body, body, names, [""] * width, time)
            above = [index for index in rows.filled() if index < body][-2:]
            fitting = [i for i in above if len(rows[i]) == width and _is_heading_row(rows[i])]
            if fitting:
                names = [rows[fitting[0]][0].lstrip("#% "), *rows[fitting[0]][1:]]
                units = _units([rows[index] for index in fitting[1:]], width)
                header = Header(fitting[0], body, names, units, time)
            if not time_column or time_column in (names[index] for index in time.indices):
                return header
    return None


def _is_text(row: Sequence[str]) -> bool:
    return not any(map(_NUMBER.fullmatch, row))


def _with_chosen_time(rows: _Rows, header: Header, time_column: str | None) -> Header:
    """Weigh all the columns that may hold the time, unless the first rows leave no doubt."""
    first = [tuple(rows[i]) for i in islice(rows.filled(header.body, comments=False), 5)]
    names = tuple(header.names)
    found = [time for row in first for time in time_candidates(names, row, time_column)]
    found = list(dict.fromkeys(time for time in found if max(time.indices) < len(names)))
    if found in ([], [header.time]) and header.time.kind != "day_of_year":
        clocks = [row[i] for row in first for i in header.time.clock_indices[:1] if i < len(row)]
        if all(":" in clock for clock in clocks):
            return header
    body = [rows[index] for index in rows.filled(header.body, comments=False)]
    choice = choose_time(found or [header.time], header.names, header.units, body)
    return replace(header, time=choice.time, other_times=choice.others, note=choice.note)


def later_headers(
    document: Document, first: Header, delimiter: str, time_column: str | None
) -> list[Header]:
    """Headers in mid-file, recognised by the heading of a time column."""
    time_name = re.escape(first.names[first.time.indices[0]] or "time")
    text_lines = np.flatnonzero(~begin_with_a_digit(document.lines))
    if not len(text_lines := text_lines[text_lines >= first.body]):
        return []
    mentions = text_lines[matches(document.lines.take(text_lines), f"(?i){time_name}|time|date")]
    if len(mentions) > HEAD_LINES:  # a word in every row, such as "validated"
        mentions = mentions[~matches(document.lines.take(mentions), r"\d\d[-/.]\d\d?[-/.]\d\d")]
    headers = [first]
    for index in mentions.tolist():
        if index < headers[-1].body or not _is_heading_row(
            split_line(document.lines[index].as_py(), delimiter)
        ):
            continue
        rows = _Rows(document.lines[index : index + _LATER_ROWS].to_pylist(), delimiter)
        header = _header_at(rows, 0, list(islice(rows.filled(1), 7)), time_column)
        if header is None and rows[0] == first.names:
            header = Header(0, 1, first.names, first.units, first.time)
        if header and (
            names_time(header.names[header.time.indices[0]]) or header.names == first.names
        ):
            check_tables(len(headers))
            if header.names == first.names:
                units = header.units if any(header.units) else first.units
                header = replace(first, body=header.body, units=units)
            else:
                header = _with_chosen_time(rows, header, time_column)
            headers.append(replace(header, index=index, body=index + header.body))
    return headers[1:]
