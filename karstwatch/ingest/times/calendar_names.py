"""The names of months and weekdays. Babel is imported only for a word that English lacks."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache, lru_cache

from karstwatch.ingest.words import plain_words, words_for

ENGLISH_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAY = 0
"""Stands in for a month's number where a name is that of a weekday."""

_ENGLISH_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_LOCALES = (
    *("en", "fr", "de", "de_AT", "es", "it", "pt", "sl", "hr", "sr", "sr_Latn", "bs", "nl"),
    *("ca", "ro", "cs", "sk", "pl", "hu", "sq", "mk", "bg", "el", "tr", "ru", "uk", "sv", "da"),
)


def month_readings(words: Collection[str]) -> list[dict[str, int]]:
    """The months that these words may be, by the languages that explain most of them.

    There are several readings if those languages disagree.

    >>> [len(month_readings(words)) for words in (["listopada"], ["listopada", "rujna"])]
    [2, 1]
    """
    folded = {word: _fold(word) for word in words}
    languages = [_english()]
    if not all(name in _english() for name in folded.values()):
        languages = _languages()
    counts = [sum(name in names for name in folded.values()) for names in languages]
    # A word that those languages lack still counts, if it has only one meaning elsewhere.
    agreed = {}
    for word, name in folded.items():
        if len(months := {names.get(name) for names in languages} - {None, WEEKDAY}) == 1:
            agreed[word] = months.pop() or WEEKDAY
    readings = []
    for names, count in zip(languages, counts, strict=True):
        reading = agreed | {word: names[name] for word, name in folded.items() if names.get(name)}
        if count == max(counts) and reading not in readings:
            readings.append(reading)
    return readings


@lru_cache(1024)
def is_weekday(word: str) -> bool:
    name = _fold(word)
    return _english().get(name) == WEEKDAY or any(name in _weekdays(code) for code in _LOCALES)


def _fold(word: str) -> str:
    """Lower case without accents or dots. Unlike `plain_words`, it keeps Greek and Cyrillic."""
    return "".join(filter(str.isalpha, unicodedata.normalize("NFKD", word.casefold())))


def _with_abbreviations(named: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Each name, and each beginning of three letters or more that fits only one number."""
    whole = {_fold(name): number for name, number in named}
    starts = {(name[:n], number) for name, number in whole.items() for n in range(3, len(name))}
    meanings = Counter(start for start, _ in starts)
    return {start: number for start, number in starts if meanings[start] == 1} | whole


@cache
def _english() -> dict[str, int]:
    months = [(name, number) for number, name in enumerate(ENGLISH_MONTHS, start=1)]
    return _with_abbreviations([*months, *((name, WEEKDAY) for name in _ENGLISH_DAYS)])


@cache
def _languages() -> list[dict[str, int]]:
    extra = {name: n for n in range(1, 13) for name in words_for("times")[f"month_{n}"]}
    cyrillic = {_fold(name): n for name, n in _babel_names("sr", "months")}
    extra |= {
        name: n
        for stem, n in cyrillic.items()
        for name in (f"{stem}\N{CYRILLIC SMALL LETTER A}", stem[:-2] + stem[-1] + stem[-2])
        if plain_words(name) in extra
    }
    return [
        dict.fromkeys(_weekdays(code), WEEKDAY)
        | extra
        | _with_abbreviations(_babel_names(code, "months"))
        for code in _LOCALES
    ]


@cache
def _weekdays(code: str) -> frozenset[str]:
    names = ((name.split("-")[0], WEEKDAY) for name, _ in _babel_names(code, "days"))
    return frozenset(_with_abbreviations(names))


def _babel_names(code: str, kind: str) -> Iterator[tuple[str, int]]:
    """A locale's names in all their cases and lengths, but not its single letters."""
    from babel.localedata import load

    for widths in load(code)[kind].values():
        for width, names in widths.items():
            # An alias of another list may come with names of its own.
            names = names[1] if isinstance(names, tuple) else names
            if width != "narrow" and isinstance(names, Mapping):
                yield from ((name.split()[-1], number) for number, name in names.items())
