"""The quantities that stations measure, each with the one unit it is stored in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from karstwatch.vocabulary.units import UNITS, Unit, find_unit

Aggregate = Literal["mean", "sum", "min", "max"]


@dataclass(frozen=True)
class Variable:
    """A quantity, its stored unit, and how a day's values combine."""

    name: str
    unit: str
    aggregate: Aggregate = "mean"

    @property
    def label(self) -> str:
        """The name as people read it."""
        return "TDS" if self.name == "tds" else self.name.replace("_", " ").capitalize()

    @property
    def stored_unit(self) -> Unit:
        """`unit` as a `Unit`. A user's own variable may have one that converts to no other."""
        return find_unit(self.unit) or Unit(self.unit, dimension=self.unit, scale=1)

    @property
    def accepted_units(self) -> list[str]:
        """The symbols of the units that convert to the stored one."""
        dimension = self.stored_unit.dimension
        return [unit.symbol for unit in UNITS if unit.dimension == dimension] or [self.unit]

    def match_unit(self, text: str) -> Unit | None:
        """The unit that `text` spells, provided that this variable can be measured in it."""
        unit = self.stored_unit if text == self.unit else find_unit(text)
        if unit is None or (unit.per_s and self.aggregate != "sum" and text != self.unit):
            return None
        return unit if unit.dimension == self.stored_unit.dimension else None


VARIABLES: Mapping[str, Variable] = {
    variable.name: variable
    for variable in (
        Variable("precipitation", "mm", "sum"),
        Variable("discharge", "m3/s"),
        Variable("stage", "m"),
        Variable("pressure", "kPa"),
        Variable("conductivity", "uS/cm"),
        Variable("specific_conductance", "uS/cm"),
        Variable("tds", "mg/L"),
        Variable("water_temperature", "degC"),
        Variable("turbidity", "NTU"),
        Variable("tracer", "ug/L"),
        Variable("air_temperature", "degC"),
        Variable("air_temperature_min", "degC", "min"),
        Variable("air_temperature_max", "degC", "max"),
        Variable("air_pressure", "kPa"),
        Variable("pet", "mm", "sum"),
        Variable("relative_humidity", "%"),
        Variable("vapour_pressure", "kPa"),
        Variable("sunshine", "h", "sum"),
    )
}
