"""Units as files spell them, and their exact conversion to the stored units."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from karstwatch.vocabulary.arrays import Floats

MM_KM2_PER_M3S_DAY = 86.4
"""A flow of 1 m3/s for a day covers 1 km2 with this many millimetres."""


_FOOT_M = 0.3048
_INCH_M = 0.0254
_US_GALLON_M3 = 231 * _INCH_M**3
_GRAVITY_MS2 = 9.80665
_POUND_KG = 0.45359237
_MM_MERCURY_KPA = 0.133322387415
_ABOVE_SEA = "masl mamsl maod mngf munn munhn mum mua msnm mslm mnm mnv mnap"
_CYRILLIC = str.maketrans("мцслхпаминкгд", "mcslhpaminkgd")


@dataclass(frozen=True)
class Unit:
    """A unit: (value + offset) x scale is the value in the base unit of its dimension."""

    symbol: str
    dimension: str
    scale: float
    spellings: str = ""
    offset: float = 0.0
    per_s: int | None = None
    """For a rate of rain such as mm/h, the seconds in which that depth falls."""


UNITS = (
    Unit("m3/s", "flow", 1, "m3s m3s-1 m3/sec m3/seg mc/s cms cumec cumecs cubicmeterspersecond"),
    Unit("L/s", "flow", 1e-3, "ls ls-1 lps l/sec l/seg l/sek dm3/s liters/second litres/second"),
    Unit("L/min", "flow", 1e-3 / 60, "lmin lpm l/mn"),
    Unit("L/h", "flow", 1e-3 / 3600, "l/hr"),
    Unit("m3/h", "flow", 1 / 3600, "m3h m3/hr"),
    Unit("m3/d", "flow", 1 / 86400, "m3d m3/day m3/j m3/jour m3/tag m3/dia m3/dan"),
    Unit("ft3/s", "flow", _FOOT_M**3, "cfs ft3s ft3/sec cubicfeetpersecond"),
    Unit("gal/min", "flow", _US_GALLON_M3 / 60, "gpm"),
    Unit("m", "length", 1, "meter meters metre metres metros metri " + _ABOVE_SEA),
    Unit("cm", "length", 1e-2, "centimeters centimetres"),
    Unit("mm", "length", 1e-3, "millimeters millimetres milimetros millimetri l/m2"),
    Unit("0.1mm", "length", 1e-4, "01mm 1/10mm"),
    Unit("ft", "length", _FOOT_M, "feet foot"),
    Unit("in", "length", _INCH_M, "inch inches"),
    Unit("kPa", "pressure", 1),
    Unit("Pa", "pressure", 1e-3),
    Unit("hPa", "pressure", 0.1, "mbar mb millibar millibars"),
    Unit("bar", "pressure", 100),
    Unit("psi", "pressure", _POUND_KG * _GRAVITY_MS2 / _INCH_M**2 / 1000, "psia"),
    Unit("mmHg", "pressure", _MM_MERCURY_KPA),
    Unit("inHg", "pressure", _MM_MERCURY_KPA * 25.4),
    Unit("cmH2O", "pressure", _GRAVITY_MS2 / 100),
    Unit("mH2O", "pressure", _GRAVITY_MS2),
    Unit("ftH2O", "pressure", _GRAVITY_MS2 * _FOOT_M),
    Unit("uS/cm", "conductance", 1, "uscm uscm-1 umho/cm umhos/cm microsiemens/cm"),
    Unit("mS/cm", "conductance", 1e3, "mscm mscm-1 ds/m"),
    Unit("mS/m", "conductance", 10),
    Unit("S/m", "conductance", 1e4),
    Unit("mg/L", "concentration", 1, "mgl mgl-1 ppm g/m3"),
    Unit("g/L", "concentration", 1e3, "gl kg/m3"),
    Unit("ug/L", "concentration", 1e-3, "ugl ugl-1 ppb mg/m3"),
    Unit("ng/L", "concentration", 1e-6),
    Unit("degC", "temperature", 1, "c oc celsius degreesc degreescelsius gradc degcelsius"),
    Unit("0.1degC", "temperature", 0.1, "01degc"),
    Unit("degF", "temperature", 5 / 9, "f fahrenheit degreesf degreesfahrenheit", offset=-32),
    Unit("K", "temperature", 1, "kelvin", offset=-273.15),
    Unit("%", "share", 1, "percent pct %rh"),
    Unit("h", "duration", 1, "hr hrs hour hours"),
    Unit("min", "duration", 1 / 60, "minutes"),
    Unit("NTU", "turbidity", 1, "fnu ftu nfu unt unf"),
)

_PERIODS = {
    60: ("min", "mn", "minute", "minutes"),
    3600: ("h", "hr", "hour", "hours", "std", "heure", "hora", "ora", "uro", "sat"),
    86400: ("d", "day", "j", "jour", "tag", "dia", "giorno", "dan"),
}
_BY_SPELLING = {
    spelling: unit for unit in UNITS for spelling in (unit.symbol.lower(), *unit.spellings.split())
}


@lru_cache(1024)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None.

    >>> find_unit("m³/s").symbol, find_unit("µS/cm").symbol, find_unit("Deg F").symbol
    ('m3/s', 'uS/cm', 'degF')
    """
    if text.strip().startswith("ML"):  # megalitres, which lower case would turn into millilitres
        return None
    # Before C or F, a sign that was lost or read in another code page can only have been a degree.
    text = re.sub("[\N{REPLACEMENT CHARACTER}øº](?=[CF]$)", "°", text.replace("Â", ""))
    text = re.sub("[\N{REPLACEMENT CHARACTER}æ](?=S/|g/)", "u", text)
    text = text.replace("\N{RING ABOVE}", "°").replace("\N{SUPERSCRIPT ZERO}", "°")
    plain = unicodedata.normalize("NFKC", text).lower()
    plain = plain.replace("°с", "°c").replace("см", "cm").translate(_CYRILLIC)  # noqa: RUF001
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", plain))
    plain = re.sub(r"(?<=s/cm)[ ,]*(@|at|a|bei|pri)? ?2[05] ?°? ?c$", "", plain)
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "u").replace("°", "deg").replace("−", "-")
    return _BY_SPELLING.get(re.sub(r"[\s^*._·]", "", plain)) or _depth_of_rain(plain)


def _depth_of_rain(text: str) -> Unit | None:
    """The size of a bucket's tip, such as "0.2mm", or a rate, such as "mm/h" or "mm/10min"."""
    match = re.fullmatch(
        r"(0[.,]\d{1,5})?(mm|cm|l/m2|in|inch|inches)(?:(?:/|per)([1-9]\d{0,3})?([a-z]+)|([a-z]+)-1)?",
        re.sub(r"^mmp?(?=(h|hr|d|day|min)$)", "mm/", re.sub(r"[\s^*_·]|\.(?!\d)", "", text)),
    )
    if not match:
        return None
    depth, size = _BY_SPELLING[match[2]], float((match[1] or "1").replace(",", "."))
    symbol, period = f"{size:g}" * (size != 1) + depth.symbol, match[4] or match[5]
    if not period:
        return Unit(symbol, "length", size * depth.scale) if size else None
    for seconds, names in _PERIODS.items():
        if period in names and size:
            symbol += f"/{match[3] or ''}{names[0]}"
            return Unit(symbol, "length", size * depth.scale, per_s=seconds * int(match[3] or 1))
    return None


def convert(values: Floats, source: Unit, target: Unit) -> Floats:
    """`values` in `source`, expressed in `target` of the same dimension."""
    if source == target:
        return values
    ratio = source.scale / target.scale
    shifted = values + source.offset
    # Dividing by 1000 gives 0.009 for 9 L/s; multiplying by 0.001 gives 0.009000000000000001.
    scaled = shifted / round(1 / ratio) if (1 / ratio).is_integer() else shifted * ratio
    return scaled - target.offset
