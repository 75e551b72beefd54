"""Columns that say what each row holds: its site, its variable or its unit."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.ingest.columns.headings import read_heading, split_unit
from karstwatch.ingest.columns.selection import configured
from karstwatch.ingest.content.cells import matches
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, ReadSettings
from karstwatch.ingest.words import plain_words, words_for
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.units import find_unit

_NUMBER = r"^[<>]? ?[-+]?[\d.,]+([eE][-+]?\d+)?$"
_SAMPLE_ROWS = 200
_MOST_NAMES_READ = 100


@cache
def _headings() -> re.Pattern[str]:
    spelt = {
        meaning: "|".join(sorted(word.replace(" ", "") for word in words))
        for meaning, words in words_for("labels").items()
    }
    extra = f"(?:{spelt.pop('identifier')}){{0,3}}"
    roles = "|".join(f"(?P<{role}>{words})" for role, words in spelt.items())
    return re.compile(f"{extra}(?:{roles}){extra}")


@lru_cache(1024)
def role_of(heading: str) -> str | None:
    """What a heading says that its cells are: "site", "place", "variable", "value" or "unit".

    >>> [role_of(name) for name in ("Nom de la station", "Spring", "well_id", "Messwert", "Q")]
    ['site', 'place', 'site', 'value', None]
    """
    name = plain_words(split_unit(re.sub(r" #\d+$", "", heading))[0]).replace(" ", "")
    if not (match := _headings().fullmatch(name)):
        return None
    return "site" if match["place"] not in (None, name) else match.lastgroup


def _sample(column: Column) -> pa.Array:
    """Some of the cells that are not empty, from all parts of the column."""
    filled = column.cells.filter(pc.not_equal(column.cells, ""))
    return filled.take(np.arange(0, len(filled), len(filled) // _SAMPLE_ROWS + 1))


def holds_text(column: Column) -> bool:
    return bool(len(sample := _sample(column))) and not matches(sample, _NUMBER).any()


def holds_numbers(column: Column) -> bool:
    return bool(matches(_sample(column), _NUMBER).any())


def _unexplained(columns: Sequence[Column], settings: ReadSettings) -> list[Column]:
    return [c for c in columns if not (c.unit or configured(c.name, settings.columns))]


def site_column(columns: Sequence[Column], settings: ReadSettings, sheet: str) -> Column | None:
    """The column that holds the wanted site, whatever its heading, or else one headed as sites."""
    candidates = _unexplained(columns, settings)
    headed = [
        column
        for column in candidates
        if role_of(column.name) == "site"
        or (role_of(column.name) == "place" and holds_text(column))
    ]
    if (wanted := settings.site_in_file) and wanted != sheet:
        name = wanted.removeprefix(f"{sheet}: ")
        for column in (*headed, *(column for column in candidates if not column.variable)):
            if pc.any(pc.equal(column.cells, name)).as_py():
                return column
        for column in headed:
            if any(map(settings.wants_site, column.cells.unique().to_pylist())):
                return column
    return max(headed, key=lambda column: len(column.cells.unique()), default=None)


def value_column(columns: Sequence[Column]) -> Column | None:
    """The column of values whose heading names no variable, if there is just one."""
    unnamed = [column for column in columns if not column.variable and not column.left_out]
    headed = [column for column in unnamed if role_of(column.name) == "value"]
    if not headed and not any(column.variable and column.unit for column in columns):
        headed = [c for c in unnamed if role_of(c.name) is None and holds_numbers(c)]
    return headed[0] if len(headed) == 1 else None


def variable_column(
    columns: Sequence[Column], values: Column, settings: ReadSettings
) -> Column | None:
    """The column whose cells name the most variables, or else one that is headed as such."""
    # Unless the values are headed as such, a letter or two may as well be a quality code.
    ranked, shortest = [], 1 if role_of(values.name) == "value" else 3
    for column in _unexplained(columns, settings):
        if (role := role_of(column.name)) == "variable" or (role is None and holds_text(column)):
            names = list(filter(None, column.cells.unique()[:_MOST_NAMES_READ].to_pylist()))
            known = sum(len(name) >= shortest and names_a_variable(name) for name in names)
            if names and (role or 2 * known >= len(names) > 1):
                ranked.append((known, holds_text(column), column))
    return max(ranked, key=lambda each: each[:2])[2] if ranked else None


def names_a_variable(name: str) -> bool:
    return read_heading(name, split_unit(name)[1]).variable is not None


def is_unit_column(column: Column) -> bool:
    """Whether it is headed as units, or holds nothing else. "m" may as well mean "missing"."""
    if role_of(column.name) == "unit":
        return True
    if column.unit or not holds_text(column):
        return False
    names = list(filter(None, column.cells.unique()[:_MOST_NAMES_READ].to_pylist()))
    return all(map(find_unit, names)) and max(map(len, names)) > 1


def names_in(column: Column) -> pa.Array:
    """Each row's name in its commonest spelling: "Cold well." and "cold well" are one name."""
    encoded = _filled_down(column.cells).dictionary_encode()
    check_tables(len(names := encoded.dictionary.to_pylist()))
    keys = [" ".join(name.casefold().strip(".").split()) if name[2:] else name for name in names]
    by_use = np.argsort(np.bincount(encoded.indices), kind="stable")
    spelling = {keys[place]: names[place] for place in by_use}
    return pa.array([spelling[key] for key in keys], pa.string()).take(encoded.indices)


def _filled_down(cells: pa.Array) -> pa.Array:
    """People write a name only on the first of its rows. Then it holds until the next name."""
    named = pc.not_equal(cells, "")
    names = cells.filter(named)
    if len(names) in (0, len(cells)) or not named[0].as_py() or len(names.unique()) < len(names):
        return cells
    return pc.fill_null_forward(pc.if_else(named, cells, None))


def group_rows(labels: Sequence[pa.Array]) -> dict[tuple[str, ...], Ints]:
    """The rows of each combination of labels, in the order in which they first appear."""
    keys = pc.binary_join_element_wise(*labels, "\n").dictionary_encode()
    check_tables(len(keys.dictionary))
    codes = keys.indices.to_numpy()
    parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return {
        tuple(column[int(rows[0])].as_py() for column in labels): rows
        for rows in parts
        if len(rows)
    }
