"""What a heading says about time, in the words of `words/times.toml`."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from karstwatch.ingest.model import DateOrder
from karstwatch.ingest.times.dates import zone_offset_s
from karstwatch.ingest.words import plain_words, words_for

_PARTS = ("year", "month", "day", "day_of_year", "clock", "short_hour", "minute", "second")
_ROLES = ("reading", "handling", "aside", "start", "end")
_YEAR, _DAY = r"(?:yy|jj|aa|ll|gg|rr){1,2}", r"(?:dd|tt|jj|gg)"
_SPELT_DATES: tuple[tuple[DateOrder, str], ...] = (
    ("dmy", rf"(?:{_DAY}|d)[\W_]?m{{1,3}}[\W_]?{_YEAR}"),
    ("mdy", rf"m{{1,3}}[\W_]?(?:{_DAY}|d)[\W_]?{_YEAR}"),
    ("ymd", rf"{_YEAR}[\W_]?m{{1,3}}[\W_]?{_DAY}"),
)
_SPELT_OTHERWISE = r"\b(yyyy|aaaa|jjjj) ?(mm|ddd|jjj|doy)\b"
_SPELT_CLOCK = r"(?i)(?<![a-z])h+ ?: ?m+(in?|n)?( ?: ?s+(ec)?)?"
_BRACKETS = r"[(\[]([^)\]]*)[)\]]"


@dataclass(frozen=True)
class TimeHeading:
    """`parts` are what the column may hold: "MM" may be a month or a minute.

    `roles` say what it is the time of, such as "handling" for a download. A heading `is_plain` if
    all its words are known, as in "Sample time (UTC)" but not in "Time of gust".
    """

    names_time: bool
    is_plain: bool
    parts: frozenset[str]
    roles: frozenset[str]
    order: DateOrder | None


@lru_cache(4096)
def time_heading(heading: str) -> TimeHeading:
    """What a heading says.

    >>> sorted(time_heading("Abrufzeit").roles), time_heading("AAAAMMJJ").order
    (['handling'], 'ymd')
    """
    heading, known = heading[:200], words_for("times")
    spelt = ((o, re.search(rf"(?<![a-z]){form}", heading.lower())) for o, form in _SPELT_DATES)
    order = next((order for order, match in spelt if match), None)
    words = plain_words(re.sub(rf"{_SPELT_CLOCK}|\d+ ?min\b", " ", heading))
    roles = {role for role in _ROLES if mentions(words, "times", role)}
    roles |= {"local"} if mentions(words, "zones", "local") else set()
    name = plain_words(re.sub(_BRACKETS, " ", heading))
    core = " ".join(word for word in name.split() if not _is_qualifier(word))
    parts = {part for part in _PARTS if not known[part].isdisjoint((name, core))}
    if parts == {"clock"} and re.search(r"(?i)[(\[ ](m?s|secs?|min|d|days)[)\]]", heading):
        parts, roles = set(), {"aside"}  # time since the start
    elif "clock" in parts and " min" in name:
        roles.discard("aside")
    time_words = known["date"] | known["clock"] | known["time_stem"]
    rest = [word for word in core.split() if word not in known["filler"] or name.endswith(word)]
    is_plain = bool(order or parts) or all(word in time_words for word in rest)
    names_time = bool(
        order
        or re.search(_SPELT_OTHERWISE, words)
        or any(stem in name for stem in known["time_stem"])
        or (is_plain and not time_words.isdisjoint(name.split()))
        or (len(core) > 1 and parts & {"year", "month", "day"} and core != "mm")
    )
    return TimeHeading(
        names_time, is_plain and bool(name), frozenset(parts), frozenset(roles), order
    )


def names_time(heading: str) -> bool:
    """Whether a heading is that of a date or a time."""
    return time_heading(heading).names_time


def mentions(words: str, topic: str, meaning: str) -> bool:
    """Whether `plain_words` contain a word of this meaning."""
    return bool(_pattern(topic, meaning).search(words))


@cache
def _pattern(topic: str, meaning: str) -> re.Pattern[str]:
    """Words of five letters or more may go on, and those of seven may end a compound."""
    forms = (
        r"\b" * (len(word) < 7) + word + r"\b" * (len(word) < 5)
        for word in sorted(words_for(topic)[meaning])
    )
    return re.compile("|".join(forms))


def _is_qualifier(word: str) -> bool:
    """Whether a word only says whose time it is, or in which zone. RTM is Campbell's."""
    return (
        word in ("rtm", "lst", "cst", "bst", "ist")
        or word.isdigit()
        or zone_offset_s(word) is not None
        or mentions(word, "zones", "local")
        or any(mentions(word, "times", role) for role in _ROLES if role != "aside")
    )
