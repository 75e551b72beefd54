"""The words that files use, in several languages. Each topic is a TOML file in this folder.

A table of a topic is one meaning, and has a list of words or phrases for each language:

    [discharge]
    en = ["discharge", "flow"]
    fr = ["débit"]

Words are compared as `plain_words` spells them, so case, accents and punctuation do not matter.
"""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

_SERBIAN = "абвгдђежзијклљмнњопрстћуфхцчџш"
_IN_LATIN = "a b v g d d e z z i j k l lj m n nj o p r s t c u f h c c dz s".split()  # noqa: SIM905
_LETTERS = str.maketrans(
    {"ß": "ss", "đ": "d", "Đ": "D", "’": " "}
    | dict(zip(_SERBIAN, _IN_LATIN, strict=True))
    | dict(zip(_SERBIAN.upper(), map(str.upper, _IN_LATIN), strict=True))
)
"""Letters that have no plain form in Unicode, with Serbian's Cyrillic ones."""


@cache
def words_for(topic: str) -> Mapping[str, frozenset[str]]:
    """Each meaning of a topic, with its words in all languages as `plain_words` spells them."""
    tables = tomllib.loads((files(__name__) / f"{topic}.toml").read_text("utf-8"))
    return {
        meaning: frozenset(plain_words(word) for words in languages.values() for word in words)
        for meaning, languages in tables.items()
    }


def plain_words(name: str) -> str:
    """A name as lower-case ASCII words: "WaterTemp2" gives "water temp 2"."""
    name = (
        unicodedata.normalize("NFKD", name).translate(_LETTERS).encode("ascii", "ignore").decode()
    )
    words = re.sub(
        r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=\d)", " ", name
    )
    plain = words.lower()
    return re.sub(r"[^a-z0-9]+", " ", plain).strip()
