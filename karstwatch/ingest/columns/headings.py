"""What a column's heading says about its variable and unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from karstwatch.ingest.columns.aggregates import MONTHS, statistic_in, statistic_of_series
from karstwatch.ingest.model import Column
from karstwatch.ingest.words import plain_words
from karstwatch.vocabulary.units import find_unit
from karstwatch.vocabulary.variables import VARIABLES

TEMPERATURE = "temperature"
"""A temperature that may be of air or of water. The other columns decide which."""

_TEMP = r"(t|temp|temperature|temperatur|temperatura|tc|tf)"
_NAMES = (
    (
        None,
        r"\b(batt?(ery|v)?|panel|internal|logger|soil|dew|snow|true)\b|^p (temp|h)\b"
        r"|\b(std|sd|stdev|cum|cumul\w*|acc|since|uncertainty|error|depth to|dtw)\b",
    ),
    ("conductivity", r"\b(non|un) ?(specific|compensated)\b"),
    (
        "specific_conductance",
        r"\b(spec(ific)?|sp) ?cond|^(sc|sp ?c)\b|\b(ec|cond\w*|lf) ?25\b|conductance"
        r"|\b(ec|cond\w*|lf|leitf\w*)\b.*\b(25|compensated)\b|\bn ?lf\b",
    ),
    ("conductivity", r"\b(cond|conductivity|conductivite|conductividad|ec|leitfahigkeit)\b"),
    ("tds", r"^tds\b|dissolved solids"),
    (
        "discharge",
        r"^q\b|\b(discharge|flow|streamflow|debit|abfluss|durchfluss|schuttung|caudal|portata)\b",
    ),
    ("pet", r"^(pet|etp|et ?[0o])\b|potential evap"),
    (
        "precipitation",
        r"^(p|rr|prcp|ppt)\b|\b(rain|rainfall|precip\w*|pluie|niederschlag|lluvia)\b",
    ),
    ("air_temperature_min", rf"^t ?(min|n)\b|\bair\b.*\b{_TEMP}\b.*\bmin|\bmin\w* air {_TEMP}\b"),
    ("air_temperature_max", rf"^t ?(max|x)\b|\bair\b.*\b{_TEMP}\b.*\bmax|\bmax\w* air {_TEMP}\b"),
    ("air_temperature", rf"\bair ?{_TEMP}\b|\b{_TEMP} ?air\b|^(tavg|tmean|ta|lufttemperatur)\b"),
    (
        "water_temperature",
        rf"\b(water|w) ?{_TEMP}\b|\b{_TEMP} ?(water|eau)\b|^(tw|wassertemperatur)\b",
    ),
    (TEMPERATURE, rf"^{_TEMP}\b"),
    ("vapour_pressure", r"\bvapou?r pres|^(vp|ea)\b"),
    ("air_pressure", r"\b(baro\w*|bp)\b|\b(air|atm\w*) pres"),
    ("pressure", r"^(abs\w* )?(pres|press|pressure|p)\b"),
    ("stage", r"^h\b|\b(stage|level|lvl|gau?ge height|water depth|wasserstand|niveau|hauteur)\b"),
    ("relative_humidity", r"^rh\b|\bhumidity\b"),
    ("sunshine", r"^sunshine\b"),
    ("turbidity", r"^turb"),
    ("tracer", r"\b(tracer|uranine|fluorescein|rhodamine)\b"),
)
_IN_WATER = {"discharge", "stage", "pressure", "conductivity", "specific_conductance", "turbidity"}
_IN_AIR = {"precipitation", "relative_humidity", "pet", "sunshine", "vapour_pressure"}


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
        tail = plain[match.end() :]
        # "min" and "in" end many names that state no unit: Temp_Min, Flow_in.
        if tail.lower() not in ("min", "in") and find_unit(tail):
            return plain[: match.start()], tail
    if bracketed and not bracketed[-1][1].isdigit():
        return plain, bracketed[-1][1]
    return heading, None


def assign_variables(columns: Sequence[Column]) -> list[Column]:
    """Give each column the variable that its name states, unless its unit contradicts that."""
    named = [column.variable or variable_of(column.name, column.unit) for column in columns]
    in_water, in_air = bool(_IN_WATER & set(named)), bool(_IN_AIR & set(named))
    likely = "water_temperature" if in_water else "air_temperature"
    recognised = []
    for column, variable in zip(columns, named, strict=True):
        if variable == TEMPERATURE and in_water == in_air:
            reason = "it may be air_temperature or water_temperature; say which in `columns`"
            recognised.append(replace(column, left_out=reason))
        elif variable == TEMPERATURE and likely in named:
            recognised.append(replace(column, left_out=f"another column is named as {likely}"))
        else:
            recognised.append(
                replace(column, variable=likely if variable == TEMPERATURE else variable)
            )
    return recognised


def variable_by_unit(unit: str | None) -> str | None:
    """The variable of a series without a name. Only a unit of flow identifies one: discharge."""
    found = find_unit(unit) if unit else None
    return "discharge" if found and found.dimension == "flow" else None


@lru_cache(1024)
def variable_of(heading: str, unit_text: str | None) -> str | None:
    """The variable that a heading names, `TEMPERATURE` if air or water is unclear, or None."""
    words = plain_words(split_unit(heading)[0] + " 25" * bool(re.search(r"25 ?[°º]? ?C", heading)))
    unit, statistic = find_unit(unit_text) if unit_text else None, statistic_of(heading)
    for variable, pattern in _NAMES:
        if not re.search(pattern, words):
            continue
        if variable is None or statistic == MONTHS:
            return None
        if statistic and not variable.startswith("air_temperature_"):
            return None
        known = VARIABLES["air_temperature" if variable == TEMPERATURE else variable]
        if unit is None or known.match_unit(unit.symbol):
            return variable
    return None


def statistic_of(heading: str) -> str | None:
    """The statistic that a heading names before or after its unit, as in "Flow, L/min (max)"."""
    name, unit = split_unit(heading)
    after = heading[:300].rpartition(unit)[2] if unit and find_unit(unit) else unit
    return statistic_in(plain_words(name)) or statistic_of_series(after)
