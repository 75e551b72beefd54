"""Numbers and names, formatted for people to read."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

_UNITS = {
    "_mm_per_year": "mm/year",
    "_m3s_per_year": "m³/s a year",
    "_per_day": "1/day",
    "_per_s": "1/s",
    "_m3s": "m³/s",
    "_m2s": "m²/s",
    "_ms": "m/s",
    "_mh": "m/h",
    "_ugl": "µg/L",
    "_m3": "m³",
    "_m2": "m²",
    "_m": "m",
    "_kgs": "kg/s",
    "_kg": "kg",
    "_uscm": "µS/cm",
    "_km2": "km²",
    "_mm": "mm",
    "_mgl": "mg/L",
    "_hours": "h",
    "_days": "days",
    "_years": "years",
    "_percent": "%",
}
_CAPITALS = {"nse", "kge", "tds", "pet", "rmse", "r2", "mrt", "ir", "cv", "mae"}
_CAPITALS |= {"7q10", "mam7", "qmna5"}
_REWORDED = {
    "five level": "five-level",
    "peclet": "Péclet",
    "7day": "7-day",
    " percent of": " % of",
    "q90 over q10": "90th percentile over 10th (high flow over low)",
}
_SYMBOLS = {"m3/s": "m³/s", "uS/cm": "µS/cm", "ug/L": "µg/L", "degC": "°C"}


def number(value: object, digits: int = 4) -> str:
    """A value rounded to significant digits, with thousands separators; "-" if it is missing."""
    if value is None or isinstance(value, bool) or not isinstance(value, Real):
        return "-" if value is None else str(value)
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if not math.isfinite(value):
        return "-"
    rounded = float(f"{float(value):.{digits}g}")
    shown = max(digits, 4)  # with fewer, 150 would be written 1.5e+02
    return f"{rounded:,.0f}" if abs(rounded) >= 10**shown else f"{rounded + 0.0:,.{shown}g}"


def name_and_unit(key: str) -> tuple[str, str]:
    """The words and the unit in the name of a metric or a column."""
    suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
    words = [w.upper() if w in _CAPITALS else w for w in key.removesuffix(suffix).split("_")]
    text = " ".join(words)
    for plain, written in _REWORDED.items():
        text = text.replace(plain, written)
    return text[:1].upper() + text[1:] if len(text) > 1 else text, _UNITS.get(suffix, "")


def label(key: str) -> str:
    """The heading for a metric or a column: "peak_m3s" gives "Peak (m³/s)"."""
    name, unit = name_and_unit(key)
    return f"{name} ({unit})" if unit else name


def sentence(text: str) -> str:
    """The text with a capital letter and a full stop."""
    return text[:1].upper() + text[1:].removesuffix(".") + "."


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as "1 file" or "3 files"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Sequence[str], last: str = " and") -> str:
    """Words in a row, such as "a, b and c"."""
    return f"{', '.join(words[:-1])}{last} {words[-1]}" if len(words) > 1 else "".join(words)


def between(low: float, high: float, unit: str = "") -> str:
    """A range, such as "64 to 660 days". One whose ends read the same is written as one number."""
    ends = dict.fromkeys(_within(end, low, high) for end in (low, high))
    return f"{' to '.join(ends)} {unit}".strip()


def estimate(value: float, low: float, high: float, unit: str) -> str:
    """A value with its interval, such as "170 days (90 to 340)"."""
    return f"{_within(value, low, high)} {unit}" + f" ({between(low, high)})" * bool(low < high)


def _within(value: float, low: float, high: float) -> str:
    """A value with the digits that its range warrants: the narrower the range, the more."""
    size = max(abs(low), abs(high))
    share = abs(high - low) / (size or 1)
    digits = 2 if share > 0.3 else 3 if share > 0.01 or not share else 4
    return number(float(value) * bool(abs(value) > size / 500), digits)


def unit_symbol(unit: str) -> str:
    """A unit as it is printed: "m3/s" gives "m³/s"."""
    return _SYMBOLS.get(unit, unit)


def describe_age(age_hours: float | None) -> str:
    """An age in a fitting unit, such as "3 h" or "12 days"."""
    if age_hours is None:
        return "no data"
    days = age_hours / 24
    if age_hours < 1:
        return f"{60 * age_hours:.0f} min"
    if days < 2:
        return f"{age_hours:.0f} h"
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.0f} years"
