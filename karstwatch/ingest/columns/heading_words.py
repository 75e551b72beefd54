"""Cutting a heading into words, and looking them up in the lists of `ingest/words`."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache

from karstwatch.ingest.words import plain_words, words_for

_TOPICS = ("quantities", "subjects", "modifiers", "statistics")
_LONGEST_PHRASE = 3
_LONGEST_COMPOUND = 40
_JOINTS = ("", "s", "n", "en", "es")
"""What may follow a word as its plural, or join it to the next in a German compound."""
_MISREAD_ENCODINGS = ("utf-8", "cp1250", "cp1251")


@dataclass(frozen=True)
class Word:
    """A word or phrase of a heading, as written, with what it may mean."""

    text: str
    meanings: frozenset[str] = frozenset()
    symbol_of: frozenset[str] = frozenset()

    @property
    def is_known(self) -> bool:
        return bool(self.meanings or self.symbol_of or self.text.isdigit())


@lru_cache(1024)
def words_of(heading: str) -> tuple[Word, ...]:
    """The words of a heading, with compounds taken apart.

    >>> [sorted(word.meanings) for word in words_of("Schneehöhe Alm")]
    [['other_thing'], ['height'], []]
    """
    readings = [tuple(_look_up(_cut(text))) for text in _respellings(heading[:300])]
    return min(readings, key=lambda words: sum(not word.is_known for word in words))


def meanings_in(heading: str) -> frozenset[str]:
    """All that the words of a heading may mean."""
    return frozenset(meaning for word in words_of(heading) for meaning in word.meanings)


def _respellings(heading: str) -> Iterator[str]:
    """The heading, and what it was if its file was decoded wrongly or "ü" was typed as "ue"."""
    yield unicodedata.normalize("NFKC", heading.replace("ª", ""))  # Spanish Tª is not Ta, the air's
    for encoding in () if heading.isascii() else _MISREAD_ENCODINGS:
        with suppress(UnicodeError):
            yield heading.encode("cp1252").decode(encoding)
    if (plain := re.sub("(?i)(?<=[aou])(?<![qae]u)e", "", heading)) != heading:
        yield plain


def _cut(heading: str) -> list[str]:
    """Runs of letters or of digits, which are also cut where a capital begins a new word."""
    texts = []
    for run in re.findall(r"[^\W\d_]+|\d+", heading):
        shape = "".join("A" if letter.isupper() else "a" for letter in run)
        starts = [0, *(cut.start() for cut in re.finditer("(?<=a)(?=A)|(?<=A)(?=Aaa)", shape))]
        texts += [run[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    return texts


def _look_up(texts: list[str]) -> Iterator[Word]:
    plain = [plain_words(text) or "?" for text in texts]
    place = 0
    while place < len(texts):
        for end in range(min(place + _LONGEST_PHRASE, len(texts)), place, -1):
            word = _word(" ".join(texts[place:end]), " ".join(plain[place:end]))
            if word.is_known:
                yield word
                break
        else:
            yield from _compound(texts[place], plain[place])
        place = end


def _word(text: str, plain: str) -> Word:
    nothing = frozenset[str]()
    return Word(text, _index(*_TOPICS).get(plain, nothing), _index("symbols").get(plain, nothing))


def _compound(text: str, plain: str) -> list[Word]:
    """The parts of "Luftdruck", "Tair" or "Blautopfquelle". Any other word stays whole."""
    if len(plain) > _LONGEST_COMPOUND:
        return [Word(text)]
    if parts := _parts(plain):
        written = [part.title() if text[0].isupper() else part for part in parts]
        return list(map(_word, written if len(parts) > 1 else [text], parts))
    rest = [_word(part, part) for part in _parts(plain[1:])]
    if rest and plain[0] in _index("symbols") and plain[1:] not in _index("quantities"):
        return [_word(text[0], plain[0]), *rest]
    if period := next(filter(plain.startswith, sorted(words_for("statistics")["months"])), None):
        return [_word(period, period), Word(text[len(period) :])]
    for start in range(3, len(plain) - 5):
        if len(parts := _parts(plain[start:])) == 1:
            return [Word(text[:start]), _word(parts[0], parts[0])]
    return [Word(text)]


@lru_cache(4096)
def _parts(plain: str) -> tuple[str, ...]:
    """The known words of three letters or more that make up the whole of `plain`, if any do."""
    for end in range(len(plain), 2, -1):
        if _index(*_TOPICS).get(plain[:end], {"link"}) == {"link"}:
            continue
        for joint in _JOINTS:
            if plain[end:] == joint:
                return (plain[:end],)
            if plain.startswith(joint, end) and (rest := _parts(plain[end + len(joint) :])):
                return (plain[:end], *rest)
    return ()


@cache
def _index(*topics: str) -> Mapping[str, frozenset[str]]:
    """The meanings of each word."""
    meanings: dict[str, frozenset[str]] = {}
    for topic in topics:
        for meaning, words in words_for(topic).items():
            meanings |= {word: meanings.get(word, frozenset()) | {meaning} for word in words}
    return meanings
