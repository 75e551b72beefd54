"""Time zones that an ordinary table states in words: in a heading, or in a line above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from karstwatch.ingest.times.dates import zone_offset_s
from karstwatch.ingest.times.time_headings import mentions
from karstwatch.ingest.words import plain_words, words_for
from karstwatch.vocabulary.times import HOUR_S, parse_zone

AMBIGUOUS_HOURS = {
    "CST": (-6, 8, -5),
    "IST": (5.5, 1, 2),
    "BST": (1, 6),
    "AST": (-4, 3),
}
"""Abbreviations that several zones share, with the offsets that each may mean."""

ALSO_WORDS = frozenset(("UT", "TU", "MET", "WET", "WEST", "EST", "SEV", "ADT", "IST", "AST"))
"""Abbreviations that are also words or places."""

_WINTER_AND_SUMMER = {
    frozenset(pair.split()): zone
    for zone, pairs in {
        "Europe/Brussels": ("CET CEST", "MEZ MESZ", "MET MEST"),
        "Europe/Lisbon": ("WET WEST",),
        "Europe/Athens": ("EET EEST",),
        "Europe/London": ("GMT BST",),
        "America/New_York": ("EST EDT",),
        "America/Chicago": ("CST CDT",),
        "America/Denver": ("MST MDT",),
        "America/Los_Angeles": ("PST PDT",),
    }.items()
    for pair in pairs
}
_WORDS = re.compile(
    r"(?<![^\W_])"
    r"(Etc/GMT[-+]\d+|(?i:UTC|GMT|TU|UT)? ?[-+−] ?\d{1,2}(?:\.\d\d?|:?\d\d)?(?:(?=h\b)|(?![^\W_]))"
    r"|[A-Z][a-z]+/[A-Z][A-Za-z_/-]+(?![^\W_])"
    r"|[^\W\d_]{2,4}(?![^\W_])(?! ?\d\d?(?::\d\d)?\b))"
)
_LIKE_A_ZONE = re.compile(
    r"\b(?![LS]ST\b)[A-Z]{1,3}[SD]T\b|[\w ]+ (Standard|Daylight|Summer) Time|(?i:UTC|GMT) ?[\d:]+"
)
_AN_INSTANT = re.compile(
    r"(?<![-+−\d:])(?<![-+−] )\d\d?[:.h]\d\d\b|\d\dT\d\d"  # a clock time, but no offset
    r"|\b\d\d? ?[hH]? ?(UT|GMT|TU)|(UTC|GMT)\)[\s:=,;\"]+\d"
)
_IN = r"(?i)\b(in|en|em|u|v|po|is|are)\s+"
_BEFORE_A_ZONE = re.compile(rf"{_IN}$|\b(times?|zeit|heures?|hora|ora)[\s:=]+$|[(\[]$")
_SPELT_OUT = ("CEST", "CET", "UTC", "EST", "EDT", "MST", "MDT", "PST", "PDT")


@dataclass(frozen=True)
class _Statement:
    """What a title line says of the zone. Of several, the one with the lowest `rank` counts."""

    text: str
    zone: str | None
    rank: int


def stated_zone(headings: Sequence[str], titles: Sequence[str]) -> str | None:
    """A zone named in the time column's heading, or in a line above the table.

    >>> stated_zone(["Date Time, GMT-05:00"], []), stated_zone([], ["# Alle Zeiten in MEZ/MESZ"])
    ('-05:00', 'Europe/Brussels')
    """
    for heading in reversed(headings):  # a clock time comes after its date
        if zone := _heading_zone(heading):
            return zone
    statements = _statements(titles)
    if not statements or _names_one_unclearly(headings):
        return None
    if any(mentions(plain_words(heading), "zones", "local") for heading in headings):
        statements = [s for s in statements if s.zone != "+00:00" or s.rank == 1]
    known = [statement for statement in statements if statement.zone]
    return known[0].zone if known and known[0].rank <= max(statements[0].rank, 1) else None


def named_zone(text: str) -> str | None:
    """The zone in a field that is meant to hold one.

    >>> named_zone("UTC-8"), named_zone("MEZ"), named_zone("Etc/GMT-1"), named_zone("CST")
    ('-08:00', '+01:00', 'Etc/GMT-1', None)
    """
    return next(iter(_zones_in(text, bare_offsets=True)), None)


def unclear_zone(headings: Sequence[str], titles: Sequence[str]) -> str | None:
    """Text that seems to name a zone, such as CST, for files where `stated_zone` finds none."""
    texts = [_names_one_unclearly(headings), *(s.text for s in _statements(titles))]
    if not (text := next(filter(None, texts), None)):
        return None
    shared = [word for word in re.findall(r"[A-Z]+", text) if word in AMBIGUOUS_HOURS]
    return shared[0] if shared else text.strip(' #,;"\t')[:60]


def zone_titles(titles: Sequence[str]) -> list[str]:
    """The title lines that decide the zone: the first of each kind, valid or not."""
    kinds: dict[tuple[int, bool], str] = {}
    for title in titles:
        for statement in _statements_in(title):
            kinds.setdefault((statement.rank, statement.zone is None), title)
    return list(dict.fromkeys(kinds.values()))


def meaning_at(abbreviation: str, zone_setting: str, year: int) -> str | None:
    """The offset that an ambiguous abbreviation has where the station is, if it has one there.

    >>> meaning_at("CST", "America/Chicago", 2020), meaning_at("CST", "+01:00", 2020)
    ('-06:00', None)
    """
    zone = parse_zone(zone_setting)
    offsets = (zone.utcoffset(datetime(year, month, 1)) for month in (1, 7))
    there = {offset.total_seconds() / HOUR_S for offset in offsets if offset is not None}
    hours = next((h for h in AMBIGUOUS_HOURS.get(abbreviation, ()) if h in there), None)
    return None if hours is None else offset_text(round(hours * HOUR_S))


def zone_of_seasons(abbreviations: Sequence[str]) -> str | None:
    """A zone that changes between these two abbreviations, as CET and CEST."""
    return _WINTER_AND_SUMMER.get(frozenset(map(str.upper, abbreviations)))


def offset_text(offset_s: int) -> str:
    minutes = abs(offset_s) // 60
    return f"{'-' if offset_s < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"


def is_place_zone(text: str) -> bool:
    """Whether it is an IANA name such as Europe/Paris."""
    if not re.match(
        r"(Africa|A[mn]|Arctic|Asia|Atlantic|Australia|E[ut]|Indian|Pacific|US).*/", text
    ):
        return False
    try:
        parse_zone(text)
    except ValueError:
        return False
    return True


@lru_cache(256)
def _heading_zone(heading: str) -> str | None:
    return next(iter(_zones_in(re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", heading[:300]))), None)


def _names_one_unclearly(headings: Sequence[str]) -> str | None:
    return next((match[0] for text in headings if (match := _LIKE_A_ZONE.search(text))), None)


def _zones_in(text: str, bare_offsets: bool = False, in_prose: bool = False) -> list[str]:
    """The zones that a text names. In prose, a word such as WEST must stand where a zone would."""
    zones: list[str] = []
    abbreviations: list[str] = []
    for match in _WORDS.finditer(text):
        word = match[1].strip()
        is_bare = word[0] in "+-−" and (in_prose or len(word) <= 3) and not bare_offsets
        if word.isalpha():
            is_word = word.upper() in ALSO_WORDS or (in_prose and word.upper() == "CET" != word)
            is_placed = (
                not in_prose or abbreviations or _BEFORE_A_ZONE.search(text[: match.start()])
            )
            if is_word and not (word.isupper() and is_placed):
                continue
            abbreviations += [word] * (word in AMBIGUOUS_HOURS or zone_offset_s(word) is not None)
        if (
            not is_bare
            and (offset_s := zone_offset_s(re.sub("^(TU|UT)(?= ?[-+])", "", word))) is not None
        ):
            zones.append(offset_text(offset_s))
        elif is_place_zone(word):
            zones.append(word)
    if seasonal := zone_of_seasons([a for a in abbreviations if a != "UTC"]):
        return [seasonal]
    if zones or bare_offsets:  # Windows' "Eastern Standard Time" includes summer time
        return list(dict.fromkeys(zones))
    words = plain_words(text)
    spelt = (zone_offset_s(name) for name in _SPELT_OUT if mentions(words, "zones", name))
    return [offset_text(offset_s) for offset_s in spelt if offset_s is not None][:1]


def _statements(titles: Sequence[str]) -> list[_Statement]:
    found = (statement for title in titles for statement in _statements_in(title))
    return sorted(found, key=lambda statement: statement.rank)


def _statements_in(title: str) -> tuple[_Statement, ...]:
    is_row = title.lstrip('" ')[:1].isdigit()
    return () if is_row else _parse_title(title[:500])


@lru_cache(512)
def _parse_title(title: str) -> tuple[_Statement, ...]:
    clauses = re.split(r"(?<=[^\d\s])\. (?=[A-Z])| \| |(?<=\w); (?=\w+ \w+ )", title)
    return tuple(filter(None, (_labelled(clause) or _in_prose(clause) for clause in clauses)))


def _labelled(text: str) -> _Statement | None:
    """A statement such as "Time zone: CET"."""
    words, labels = plain_words(text), words_for("zones")["label"]
    if not mentions(words, "zones", "label"):
        return None
    for gap in re.finditer(r"[\s:=,;\"]+", text):
        before, value = plain_words(text[: gap.start()]), text[gap.end() :]
        if any(f" {before}".endswith(f" {label}") for label in labels) and re.search(r"\w", value):
            if mentions(before, "times", "handling"):
                return None
            is_number = re.fullmatch(r"\d\d?(:\d\d)?\W*", value) and "offset" in before
            zone = named_zone("+" * bool(is_number) + value)
            return _Statement(value, None if _is_qualified(value) else zone, 1)
    return None


def _in_prose(text: str) -> _Statement | None:
    """A statement such as "All times are in UTC". The zone of a single instant is none."""
    words = plain_words(text)
    if _AN_INSTANT.search(text):
        return _beside_an_instant(text)
    of_all = mentions(words, "zones", "times")
    of_time = mentions(words, "zones", "time") or mentions(words, "times", "time_stem")
    if mentions(words, "times", "handling") and not (of_all or re.search(_IN + "(UTC|GMT)", text)):
        return None
    before_local = re.split(r"(?i)\b(lo[ck]al|ortszeit)", text)[0]
    zones = _zones_in(before_local, in_prose=True) or _zones_in(text, in_prose=True)
    if not zones:
        is_vague = mentions(words, "zones", "season") or any(w in text for w in AMBIGUOUS_HOURS)
        return _Statement(text, None, 3) if is_vague and (of_all or of_time) else None
    is_local = before_local != text
    if not (of_all or of_time or is_local or re.search(r"UTC|GMT|[(\[]|\b(in|en) [A-Z]", text)):
        return None
    names_two = len(zones) > 1 and not any("/" in zone for zone in zones)
    is_converted = is_local and zones == ["+00:00"] and not re.search(r"UTC ?[(,;.]", text)
    is_clear = not (names_two or is_converted or _is_qualified(text))
    return _Statement(text, zones[0] if is_clear else None, 0 if of_all else 2 + is_local)


def _beside_an_instant(text: str) -> _Statement | None:
    """What a line such as "Downloaded 2024-03-01 10:00 CET, all times in UTC" says of all times."""
    parts = [part for part in re.split(r"[,;(]| - |\. ", text) if not _AN_INSTANT.search(part)]
    for statement in map(_in_prose, parts):
        if statement and statement.rank == 0:
            return statement
    words = plain_words(text)
    is_of_the_rows = any(mentions(words, "times", role) for role in ("start", "end", "reading"))
    if (
        is_of_the_rows
        and not mentions(words, "times", "handling")
        and _zones_in(text, in_prose=True)
    ):
        return _Statement(text, None, 3)
    return None


def _is_qualified(text: str) -> bool:
    """Whether the text denies its zone, or says that the times are some hours off it."""
    words = plain_words(text)
    denies = any(
        mentions(plain_words(" ".join(text[: match.start()].split()[-2:])), "zones", "not")
        and not _zones_in(text[: match.start()])
        for match in _WORDS.finditer(text)
        if zone_offset_s(match[1]) is not None
    )
    only_utc = _zones_in(text, bare_offsets=True) == ["+00:00"]
    return denies or (only_utc and mentions(words, "zones", "shift"))
