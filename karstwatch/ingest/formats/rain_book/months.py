"""Recognising a row of headings that are months."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from karstwatch.ingest.times.calendar_names import month_readings
from karstwatch.ingest.words import plain_words, words_for

_NUMERALS = {
    text: number
    for number, roman in enumerate("I II III IV V VI VII VIII IX X XI XII".split(), start=1)  # noqa: SIM905
    for text in (roman, str(number), f"{number:02}")
}
_NAME = re.compile(r"([^\W\d_]{3,})\.?(?:[ '/-]*(\d{4}|\d\d))?\s*(?:[(\[].*|mm)?")
_YEAR_FIRST = re.compile(r"(\d{4})-(\d\d)(?:-01(?: 00:00:00)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)[./-](\d{4})")
_INITIALS = re.compile("[jeg]fmam[jg][jl]asond")
_LAST_SHORT_YEAR = 49


@dataclass(frozen=True)
class Month:
    """The heading in column `index`: month `number`, and the year if the heading has one."""

    index: int
    number: int
    year: int | None = None


@lru_cache(64)
def month_headings(row: tuple[str, ...]) -> list[Month]:
    """The months that a row names, or none if it is not such a row.

    >>> [month.number for month in month_headings(("Dan", "lis", "stu", "pro", "Ukupno"))]
    [10, 11, 12]
    """
    if any(re.fullmatch(r"-?\d+[.,]\d{1,3}", text) for text in row):
        return []
    for find in (_dated, _numbered, _initials, _named):
        months = find(row)
        in_order = sum((b.number - a.number) % 12 == 1 for a, b in pairwise(months))
        if len(months) >= 3 and in_order >= 0.7 * (len(months) - 1):
            return months
    return []


def _dated(row: Sequence[str]) -> list[Month]:
    """2021-03 or 03/2021. A workbook's cell that shows "Mar" may hold a date too."""
    months = []
    for index, text in enumerate(row):
        if match := _YEAR_FIRST.fullmatch(text):
            months.append(Month(index, int(match[2]), int(match[1])))
        elif match := _YEAR_LAST.fullmatch(text):
            months.append(Month(index, int(match[1]), int(match[2])))
    return [month for month in months if 1 <= month.number <= 12 and month.year]


def _numbered(row: Sequence[str]) -> list[Month]:
    """Numbers are months only if all twelve are there, and no hour or day such as 13."""
    texts = [text.upper().rstrip(".") for text in row]
    months = [Month(n, _NUMERALS[text]) for n, text in enumerate(texts) if text in _NUMERALS]
    is_roman = not any(texts[month.index].isdigit() for month in months)
    is_whole = len({month.number for month in months}) == 12 and not {"0", "00", "13"} & {*texts}
    return months if is_roman or is_whole else []


def _initials(row: Sequence[str]) -> list[Month]:
    match = _INITIALS.search("".join(text.lower() if len(text) == 1 else " " for text in row))
    return [Month(match.start() + n, n + 1) for n in range(12)] if match else []


def _named(row: Sequence[str]) -> list[Month]:
    found = {n: match for n, text in enumerate(row) if (match := _NAME.fullmatch(text))}
    words, known = {plain_words(match[1]) for match in found.values()}, words_for("times")
    # Columns of both days and months are a date in parts. Leaving early spares loading Babel.
    if len(found) < 3 or (words & known["month"] and words & known["day"]):
        return []
    readings = [
        [Month(n, numbers[m[1]], _full_year(m[2])) for n, m in found.items() if numbers.get(m[1])]
        for numbers in month_readings({match[1] for match in found.values()})
    ]
    return _with_gaps_filled(max(readings, key=len), row)


def _full_year(text: str | None) -> int | None:
    if text is None or len(text) == 4:
        return int(text or 0) or None
    return int(text) + (2000 if int(text) <= _LAST_SHORT_YEAR else 1900)


def _with_gaps_filled(months: list[Month], row: Sequence[str]) -> list[Month]:
    """A misspelt or ambiguous name, such as "Jui", is the month that its place leaves for it."""
    filled = months[:1]
    for left, right in pairwise(months):
        steps = right.index - left.index
        if steps == (right.number - left.number) % 12 and all(row[left.index : right.index]):
            filled += [
                Month(left.index + n, (left.number + n - 1) % 12 + 1) for n in range(1, steps)
            ]
        filled.append(right)
    return filled
