"""A column that gives each row's zone: known by its heading, or by holding nothing but zones."""

import re
from functools import lru_cache

import numpy as np
import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.times.dates import parse_clock, zone_offset_s
from karstwatch.ingest.times.time_headings import mentions, names_time
from karstwatch.ingest.times.zones import (
    ALSO_WORDS,
    AMBIGUOUS_HOURS,
    is_place_zone,
    zone_of_seasons,
)
from karstwatch.ingest.words import plain_words
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_FIRST_CELLS = 20
_LIKE_A_ZONE = re.compile(r"[A-Za-z]{2,4}|(UTC|GMT) ?[-+−].{1,6}|[-+−]\d\d:\d\d|[A-Z]\w+/[\w/+-]+")


def is_zone_column(name: str, cells: pa.Array) -> bool:
    if _names_a_zone(name):
        return True
    first = cells[0].as_py() if len(cells) else ""
    first = first or next(filter(None, cells[:_FIRST_CELLS].to_pylist()), "")
    if not _LIKE_A_ZONE.fullmatch(first) or not _is_zone(first):
        return False
    texts = set(filter(None, cells.unique().to_pylist()))
    if mentions(plain_words(name), "zones", "other_column") or not all(map(_is_zone, texts)):
        return False
    is_word = {text.upper() for text in texts} <= ALSO_WORDS
    return not is_word or names_time(name) or bool(re.search("(?i)zon[ae]|tz", name))


def column_zone(name: str, cells: pa.Array) -> Floats | str | None:
    """From a zone column: each row's offset, the IANA name that all give, or None if unknown."""
    encoded = cells.dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    named = [text for text in texts if text]
    if len(named) == 1 and is_place_zone(named[0]):
        return str(named[0])
    offsets_s = {text: _offset_s(text) for text in texts}
    for shared in offsets_s.keys() & AMBIGUOUS_HOURS.keys():
        if any(zone_of_seasons([shared, other]) for other in named):  # CDT makes CST American
            offsets_s[shared] = round(AMBIGUOUS_HOURS[shared][0] * HOUR_S)
    unknown = [text for text in named if offsets_s[text] is None]
    if len(unknown) == len(named) and not any(map(is_place_zone, named)):
        return None
    if unknown:
        raise ReadError(
            f"column '{name}' gives the zone '{unknown[0][:40]}' among others, and it has no "
            "single meaning. Write offsets such as -06:00 there."
        )
    by_text = np.array([offsets_s[text] for text in texts], dtype=float)
    return np.asarray(by_text[encoded.indices.to_numpy()])


def offsets_between(clocks: pa.Array, other_clocks: pa.Array, other_offset_s: int) -> Floats:
    """Each row's offset, from its time of day and the same in a known zone. NaN if they differ."""
    ahead_s = _seconds(clocks) - _seconds(other_clocks) + other_offset_s
    offsets_s = (ahead_s + 11 * HOUR_S) % DAY_S - 11 * HOUR_S
    return np.where(offsets_s % 900 == 0, offsets_s, np.nan)


def _seconds(cells: pa.Array) -> Floats:
    encoded = cells.dictionary_encode()
    clocks = map(parse_clock, encoded.dictionary.to_pylist())
    seconds = np.array([clock and clock.seconds for clock in clocks], dtype=float)
    return np.asarray(seconds[encoded.indices.to_numpy()])


@lru_cache(1024)
def _names_a_zone(name: str) -> bool:
    """Whether it is a heading such as "tz", and not one of times such as "Time (zone UTC)"."""
    words = plain_words(re.sub(r"[(\[].*", "", name))
    return len(words.split()) <= 5 and mentions(words, "zones", "label")


def _is_zone(text: str) -> bool:
    return zone_offset_s(text) is not None or text in AMBIGUOUS_HOURS or is_place_zone(text)


def _offset_s(text: str) -> int | None:
    """A bare number is hours, minutes or seconds by its size."""
    if not re.fullmatch(r"-?\d{1,5}([.,]\d\d?)?", text) or re.match(r"-?0\d\d\d", text):
        return zone_offset_s(text if text[:1] != "0" else f"+{text}")
    number = float(text.replace(",", "."))
    unit_s = HOUR_S if abs(number) <= 14 else 60 if abs(number) <= 14 * 60 else 1
    offset_s = round(number * unit_s)
    return (
        offset_s if offset_s % 1800 == 0 and abs(offset_s) <= 14 * HOUR_S else zone_offset_s(text)
    )
