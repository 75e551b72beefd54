"""Time zones that an ordinary table states: in a heading, above the table, or in a column."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.times.dates import zone_offset_s
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import HOUR_S, parse_zone

ZONE_HEADING = re.compile(r"(?i)tz|tz_cd|time[ _]?zone|utc[ _]?offset")

_WORDS = re.compile(
    r"(?<![A-Za-z\d])"
    r"(Etc/GMT[-+]\d+|(?i:UTC|GMT)? ?[-+−] ?\d{1,2}(?:\.\d\d?|:?\d\d)?"
    r"|[A-Za-z]+/[A-Za-z_/]+|(?:(?i:UTC|GMT)|[A-Z]{2,4})(?! ?\d\d?(?::\d\d)?\b))"
    r"(?![A-Za-z\d])"
)
_LIKE_A_ZONE = re.compile(
    r"\b(?![LS]ST\b)[A-Z]{1,3}[SD]T\b|[\w ]+ (Standard|Daylight|Summer) Time|(?i:UTC|GMT) ?[\d:]+"
)


def stated_zone(headings: Sequence[str], titles: Sequence[str]) -> str | None:
    """A zone named in the time column's heading, or on a "time zone" line above the table.

    >>> stated_zone(["Date Time, GMT-05:00"], []), stated_zone([], ["Time zone: Europe/Paris"])
    ('-05:00', 'Europe/Paris')
    """
    for text in [*headings, *_zone_labels(titles)]:
        for word in _WORDS.findall(re.sub(r"(?<=[a-z])(?=UTC|GMT)", " ", text)):
            bare_number = re.fullmatch(r" ?[-+−] ?[\d.]{1,2}", word) and text in headings
            if not bare_number and (offset_s := zone_offset_s(word)) is not None:
                minutes = abs(offset_s) // 60
                return f"{'-' if offset_s < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
            if "/" in word and _is_zone(word):
                return str(word)
    return None


def named_zone(text: str) -> str | None:
    """The zone in a field that is meant to hold one.

    >>> named_zone("UTC-8"), named_zone("MEZ"), named_zone("Etc/GMT-1"), named_zone("CST")
    ('-08:00', '+01:00', 'Etc/GMT-1', None)
    """
    return stated_zone([], [f"Time zone: {text}"])


def unclear_zone(headings: Sequence[str], titles: Sequence[str]) -> str | None:
    """Text that seems to name a zone, such as CST, for files where `stated_zone` finds none."""
    zone_like = [match[0] for text in headings if (match := _LIKE_A_ZONE.search(text))]
    return next((text.strip(' ,;"\t')[:60] for text in [*zone_like, *_zone_labels(titles)]), None)


def zone_titles(titles: Sequence[str]) -> list[str]:
    """The title lines that decide the zone: the first "time zone" line, and the first valid one."""
    labelled = [title for title in titles if _zone_labels([title])]
    known = next((title for title in labelled if stated_zone([], [title])), None)
    return labelled[:1] + ([known] if known else [])


def column_zone(name: str, cells: pa.Array) -> Floats | str | None:
    """From a zone column: each row's offset, the IANA name that all give, or None if unknown."""
    encoded = cells.dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    named = [text for text in texts if text]
    if len(named) == 1 and "/" in named[0] and _is_zone(named[0]):
        return str(named[0])
    offsets_s = {text: zone_offset_s(text) for text in texts}
    if "CDT" in offsets_s:  # which makes CST the American one
        offsets_s["CST"] = -6 * HOUR_S
    unknown = [text for text in named if offsets_s[text] is None]
    if len(unknown) == len(named):
        return None
    if unknown:
        raise ReadError(
            f"column '{name}' gives the zone '{unknown[0][:40]}' among others, and it has no "
            "single meaning. Write offsets such as -06:00 there."
        )
    by_text = np.array([offsets_s[text] for text in texts], dtype=float)
    return np.asarray(by_text[encoded.indices.to_numpy()])


def _zone_labels(titles: Sequence[str]) -> list[str]:
    found = (re.search(r"(?i)time ?zone\W*?[\s:=,;\"]+(.*\w.*)", title) for title in titles)
    return [match[1] for match in found if match]


def _is_zone(text: str) -> bool:
    try:
        parse_zone(text)
    except ValueError:
        return False
    return True
