"""Which variable the words of one heading name, or why they name none.

Some words leave no doubt, such as "discharge" or "water temperature". Others need the rest of the
heading: a level may be that of snow, and a temperature that of a battery. With those, a word that
is neither known nor plainly a name is a reason to leave the column out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from karstwatch.ingest.columns.heading_words import Word
from karstwatch.vocabulary.units import Unit, find_unit
from karstwatch.vocabulary.variables import VARIABLES

TEMPERATURE = "temperature"
"""A temperature that may be of air or of water. The other columns decide which."""

_QUANTITIES = {
    **{name: name for name in ("specific_conductance", "conductivity", "tds", "discharge", "pet")},
    "evaporation": "pet",
    "precipitation": "precipitation",
    **{name: name for name in VARIABLES if "temperature" in name},
    TEMPERATURE: "air_temperature",
    **{name: name for name in ("vapour_pressure", "air_pressure", "pressure")},
    **dict.fromkeys(("stage", "level", "height"), "stage"),
    **{name: name for name in ("relative_humidity", "sunshine", "turbidity", "tracer")},
}
"""Each quantity, with a variable that has its units. The first that fits a heading is taken."""
_OPEN = {TEMPERATURE, "level", "pressure", "relative_humidity"}
"""Many things have one of these."""
_NOT_OF_AIR = {"discharge", "stage", "level", "height"}
_PLACES = {"waters", "cave"}


@dataclass(frozen=True)
class Meaning:
    """A heading's variable, or the `doubt` about it. `unknown` words were taken for a name."""

    variable: str | None = None
    doubt: str | None = None
    unknown: tuple[str, ...] = ()


def meaning_of(
    words: Sequence[Word], unit: Unit | None, names: frozenset[str] = frozenset()
) -> Meaning:
    """What a heading's words mean. `names` are words, in lower case, that are known to be names."""
    words = _with_symbol(words)
    said = {meaning for word in words for meaning in word.meanings}
    fitting = (name for name in _QUANTITIES if name in said and _fits(name, unit))
    if (quantity := next(fitting, None)) is None:
        return Meaning()
    if quantity in ("discharge", "stage", "level"):
        words = _with_place_names(words, quantity)
    foreign = {"other_thing", "other_quantity"} | ({"air"} if quantity in _NOT_OF_AIR else set())
    if quantity in _NOT_OF_AIR and not said & {"compensated", "uncompensated", "water"}:
        foreign.add("air_pressure")
    if other := next((word for word in words if word.meanings & foreign), None):
        return Meaning(doubt=f"its name speaks of '{other.text}'")
    unknown = [word for word in _unknown(words) if word.text.lower() not in names]
    is_symbol = not any(quantity in word.meanings and not word.symbol_of for word in words)
    is_open = quantity in _OPEN or (is_symbol and quantity != "discharge")
    is_placed = said & {"water", "air", "waters"}
    if quantity == TEMPERATURE and not (is_placed or unknown) and " 2 m " in _spelt(words):
        return Meaning(TEMPERATURE, "it may be of the air at 2 m, or of water at that depth")
    if is_open and not is_placed and (doubt := _doubt(quantity, words, unknown)):
        return Meaning(doubt=doubt, unknown=tuple(word.text for word in unknown))
    return replace(_refined(quantity, words, said), unknown=tuple(word.text for word in unknown))


def _spelt(words: Sequence[Word]) -> str:
    return f" {' '.join(word.text.lower() for word in words)} "


def _fits(quantity: str, unit: Unit | None) -> bool:
    return unit is None or VARIABLES[_QUANTITIES[quantity]].match_unit(unit.symbol) is not None


def _with_place_names(words: Sequence[Word], quantity: str) -> list[Word]:
    """The rock of "Rock Creek" or of "Débit La Roche" is a name, not the thing that is measured."""
    named: list[Word] = []
    for word, after in zip(words, [*words[1:], Word("")], strict=False):
        is_name = "after_name" in after.meanings and after.text.istitle()
        if quantity == "discharge" and word.text.istitle():
            is_name |= any(quantity in earlier.meanings for earlier in words[: len(named)])
        named.append(Word(word.text) if is_name and "other_thing" in word.meanings else word)
    return named


def _with_symbol(words: Sequence[Word]) -> Sequence[Word]:
    """Give a symbol its meaning, unless a quantity is named in words: "T", but not "Rain T2"."""
    if not any(word.meanings & _QUANTITIES.keys() for word in words):
        for place, word in enumerate(words):
            if word.symbol_of:
                return [*words[:place], replace(word, meanings=word.symbol_of), *words[place + 1 :]]
            if not word.meanings or len(word.text) == 1:
                break
    return words


def _unknown(words: Sequence[Word]) -> list[Word]:
    """The words that are not known, nor a unit, a label such as "PZ3", or the name of a place."""
    unknown = []
    for word, after in zip(words, [*words[1:], Word("")], strict=False):
        if "before_name" in word.meanings:
            break
        is_short = len(word.text) <= 2 or (len(word.text) <= 4 and word.text.isupper())
        is_label = word.text.isascii() and (
            len(word.text) == 1 or (is_short and after.text.isdigit())
        )
        if not (word.meanings or word.text.isdigit() or is_label or find_unit(word.text)):
            unknown.append(word)
    is_named = any(word.meanings & _PLACES for word in words)
    return [word for word in unknown if not (is_named and word.text[0].isupper())]


def _doubt(quantity: str, words: Sequence[Word], unknown: Sequence[Word]) -> str | None:
    """Why a quantity that many things have may not be that of the water or the air."""
    place = next(place for place, word in enumerate(words) if quantity in word.meanings)
    if quantity == TEMPERATURE:
        for at, word in enumerate(words):
            unit = find_unit(word.text)
            is_depth = unit and unit.dimension == "length" and at and words[at - 1].text.isdigit()
            is_sensors_own = "sensor" in word.meanings and at == place - 1
            if is_depth or is_sensors_own or word.meanings & {"cave", "precipitation"}:
                return f"its name speaks of '{word.text}', and not of water or air"
    # A capital marks a name only after the quantity: "Level Blautopf", but not "Slurry level".
    may_be_named = quantity not in (TEMPERATURE, "relative_humidity")
    has_small_letters = any(word.text != word.text.upper() for word in words)
    for word in unknown:
        is_name = word.text[0].isupper() and has_small_letters and word in words[place:]
        if not (may_be_named and is_name):
            return f"its name has the unknown word '{word.text}'"
    return None


def _refined(quantity: str, words: Sequence[Word], said: set[str]) -> Meaning:
    """The variable that a quantity is, given what else its heading says."""
    if "temperature" in quantity:
        return _temperature(quantity, said)
    if quantity in ("conductivity", "specific_conductance"):
        return _conductivity(quantity, words, said)
    if quantity == "height" and not said & {"water", "waters"}:
        return Meaning(doubt="its name does not say that it is the height of water")
    if quantity == "evaporation" and "potential" not in said:
        return Meaning(doubt="its name does not say that the evaporation is potential")
    if quantity == "pressure" and "air" in said:
        return Meaning("air_pressure")
    return Meaning(_QUANTITIES[quantity])


def _temperature(quantity: str, said: set[str]) -> Meaning:
    if {"water", "air"} <= said:
        return Meaning(doubt="its name speaks of both water and air")
    if "water" in said:
        return Meaning("water_temperature")
    if quantity != TEMPERATURE:
        return Meaning(quantity)
    if "air" in said:
        return Meaning("air_temperature")
    if said & {"logger", "air_pressure"}:
        return Meaning(doubt="it may be the temperature of the logger itself")
    return Meaning("water_temperature" if "waters" in said else TEMPERATURE)


def _conductivity(quantity: str, words: Sequence[Word], said: set[str]) -> Meaning:
    texts = _spelt(words)
    if " 20 c " in texts:
        return Meaning(doubt="it is compensated to 20 C, and specific_conductance to 25 C")
    is_specific = (
        quantity != "conductivity" or said & {"specific", "compensated"} or " 25 " in texts
    )
    return Meaning(
        "specific_conductance" if is_specific and "uncompensated" not in said else "conductivity"
    )
