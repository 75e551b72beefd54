"""What a column's heading says about its variable and unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from karstwatch.ingest.columns.aggregates import AIR_EXTREMES, statistic_in
from karstwatch.ingest.columns.heading_meaning import TEMPERATURE, Meaning, meaning_of
from karstwatch.ingest.columns.heading_words import meanings_in, words_of
from karstwatch.ingest.model import Column, RainKind
from karstwatch.vocabulary.units import find_unit

__all__ = [
    "TEMPERATURE",
    "assign_variables",
    "rain_kind_of",
    "read_heading",
    "split_unit",
    "statistic_of",
    "variable_by_unit",
    "variable_of",
]

_PROCESSING = re.compile(r"(?i)_(avg|tot)$")
_MINUTES = re.compile(
    r"((?<![^\W_])(5|6|10|15|20|30|60)([ _-]?m| ?M)ins?|(?<=[(\[ ])\d+ ?min(?=[)\]])|/ ?min)"
    r"(?![^\W_])"
)
_IN_WATER = {"discharge", "stage", "pressure", "conductivity", "specific_conductance", "turbidity"}
_IN_AIR = {"precipitation", "relative_humidity", "pet", "sunshine", "vapour_pressure"}
_WEATHER_UNITS = {"hPa", "mmHg", "inHg"}
_RAIN_KINDS: tuple[RainKind, ...] = ("rate", "counter", "tips")


@lru_cache(1024)
def split_unit(heading: str) -> tuple[str, str | None]:
    """The name and the unit of a heading.

    >>> tuple(map(split_unit, ["Flow [l/s]", "q_m3s", "Temp, °F", "Temp_Min"]))
    (('Flow', 'l/s'), ('q', 'm3s'), ('Temp', '°F'), ('Temp_Min', None))
    """
    heading = heading[:300]
    bracketed = list(re.finditer(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]", heading))
    for match in bracketed:
        if find_unit(match[1]):
            return (heading[: match.start()] + heading[match.end() :]).strip(" ,_"), match[1]
    plain = heading[: bracketed[0].start()].strip() if bracketed else heading
    for match in re.finditer(r"[\s,_/]+(?:in\s+)?", plain):
        tail = _PROCESSING.sub("", plain[match.end() :])
        # "min" and "in" end many names that state no unit: Temp_Min, Flow_in.
        if tail.lower() not in ("min", "in") and find_unit(tail):
            return plain[: match.start()] + plain[match.end() + len(tail) :], tail
    if bracketed and not bracketed[-1][1].isdigit():
        return plain, bracketed[-1][1]
    return heading, None


def agreed_unit(in_heading: str | None, elsewhere: str) -> str | None:
    """The unit in a heading, or in a row or column of units. If they differ, neither counts."""
    one, other = find_unit(in_heading or ""), find_unit(elsewhere)
    if one and other and one != other:
        return f"{in_heading} or {elsewhere}"
    return in_heading if one else elsewhere or in_heading


def variable_of(heading: str, unit_text: str | None) -> str | None:
    """The variable that a heading names, `TEMPERATURE` if air or water is unclear, or None.

    >>> [variable_of(name, "cm") for name in ("Vodostaj", "Hauteur d'eau", "Hauteur de neige")]
    ['stage', 'stage', None]
    """
    meaning = read_heading(heading, unit_text)
    return None if meaning.doubt else meaning.variable


@lru_cache(1024)
def read_heading(
    heading: str, unit_text: str | None, names: frozenset[str] = frozenset()
) -> Meaning:
    """What a heading means by itself. `names` are words, in lower case, known to be names."""
    text, statistic = _without_unit(heading), statistic_of(heading)
    meaning = meaning_of(words_of(text), find_unit(unit_text) if unit_text else None, names)
    extreme = AIR_EXTREMES.get(statistic or "")
    if extreme and meaning.variable in ("air_temperature", extreme):
        return replace(meaning, variable=extreme)
    is_counted = meaning.variable not in (None, "precipitation") and "counter" in meanings_in(text)
    if statistic or is_counted:
        return replace(meaning, doubt=f"its name speaks of {statistic or 'a running total'}")
    return meaning


def _without_unit(heading: str) -> str:
    """All the words of a heading but its unit, also those in brackets after it."""
    unit = split_unit(heading)[1]
    if not unit or not find_unit(unit):
        return heading
    reference = "".join(f" {degrees} C" for degrees in re.findall("2[05]", unit))
    name = re.sub(rf"(?<![^\W_]){re.escape(unit)}(?![^\W_])", " ", heading[:300], count=1)
    return name + reference


def statistic_of(heading: str) -> str | None:
    """The statistic that a heading names, as in "Flow, L/min (max)". "15 min" is a step."""
    return statistic_in(_MINUTES.sub(" ", _without_unit(heading)))


def rain_kind_of(heading: str, unit_text: str | None) -> RainKind | None:
    """How a heading says that its column logs rain, if it is rain.

    >>> [rain_kind_of(name, "mm") for name in ("Pluie cumulée", "Regenintensität", "Rain total")]
    ['counter', 'rate', None]
    """
    unit = find_unit(unit_text or "")
    if unit and unit.per_s in (60, 3600):
        return "rate"
    said = meanings_in(heading) | meanings_in(unit_text or "")
    return next((kind for kind in _RAIN_KINDS if kind in said), None)


def variable_by_unit(unit: str | None) -> str | None:
    """The variable of a series without a name. Only a unit of flow identifies one: discharge."""
    found = find_unit(unit) if unit else None
    return "discharge" if found and found.dimension == "flow" else None


def assign_variables(columns: Sequence[Column]) -> list[Column]:
    """Give each column of a table the variable that its heading, beside the others, names."""
    alone = [read_heading(column.name, column.unit) for column in columns]
    # In "Lez discharge" and "Lez level", the first shows that Lez is a name.
    names = frozenset(word.lower() for each in alone if each.variable for word in each.unknown)
    meanings = [read_heading(column.name, column.unit, names) for column in columns]
    named = [
        column if column.variable or meaning.doubt else replace(column, variable=meaning.variable)
        for column, meaning in zip(columns, meanings, strict=True)
    ]
    # A letter or two without a unit may stand for anything.
    telling = [column for column in named if column.unit or len(column.name) > 2]
    found = {column.variable for column in telling}
    if found & _IN_AIR and found & _IN_WATER == {"pressure"} and "air_pressure" not in found:
        named = [_as_barometer(column) for column in named]
        found = {column.variable for column in named if column.unit or len(column.name) > 2}
    placed = [
        _in_air_or_water(column, meaning, found)
        for column, meaning in zip(named, meanings, strict=True)
    ]
    return _with_plainest_rain(placed)


def _as_barometer(column: Column) -> Column:
    """Among columns of weather only, a pressure in a barometer's unit is that of the air."""
    unit = find_unit(column.unit or "")
    is_bare = column.variable == "pressure" and not meanings_in(column.name) & {"water", "waters"}
    is_barometer = is_bare and unit and unit.symbol in _WEATHER_UNITS
    return replace(column, variable="air_pressure") if is_barometer else column


def _in_air_or_water(column: Column, meaning: Meaning, found: set[str | None]) -> Column:
    """Decide what a bare "temperature" is, by the variables `found` in its table."""
    if meaning.variable != TEMPERATURE or column.variable not in (None, TEMPERATURE):
        return column
    in_water, in_air = bool(_IN_WATER & found), bool(_IN_AIR & found)
    if meaning.doubt:  # an extreme, or a temperature at 2 m, which only the air's may be
        statistic = statistic_of(column.name)
        of_air = AIR_EXTREMES.get(statistic) if statistic else "air_temperature"
        return replace(column, variable=of_air if in_air and not in_water else None)
    likely = "water_temperature" if in_water else "air_temperature"
    if in_water == in_air:
        reason = "it may be air_temperature or water_temperature; say which in `columns`"
    elif likely in found:
        reason = f"another column is named as {likely}; list it in `columns` to load it"
    else:
        return replace(column, variable=likely)
    return replace(column, variable=None, left_out=reason)


def _with_plainest_rain(columns: list[Column]) -> list[Column]:
    """Where a gauge logs its rain in several ways, amounts come before a counter or a rate."""
    ranks = {
        place: (None, "tips", "counter", "rate").index(rain_kind_of(column.name, column.unit))
        for place, column in enumerate(columns)
        if column.variable == "precipitation" and find_unit(column.unit or "")
    }
    if not ranks:
        return columns
    best = min(ranks, key=ranks.__getitem__)
    reason = f"'{columns[best].name}' gives the rain more directly; choose one in `columns`"
    return [
        replace(column, left_out=reason) if ranks.get(place, 0) > ranks[best] else column
        for place, column in enumerate(columns)
    ]
