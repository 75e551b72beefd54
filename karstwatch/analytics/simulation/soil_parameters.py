"""The soil model's parameters, with bounds and priors that are this project's own."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from karstwatch.vocabulary.arrays import Floats


class Parameters(NamedTuple):
    """The 19 parameters of the soil model; see `soil_stores` for the equations.

    There, `capacity_mm` is c, `bypass_share` b, `crop_factor` k, `pet_flattening` f and
    `infiltration_limit_mm` rmax. `outlet_limit` (qmax) and `underflow` are multiples of the mean
    recharge. Each `_days` is the time constant of a linear store.
    """

    melt_mm_per_degc: float
    snow_degc: float
    snow_spread_degc: float
    capacity_mm: float
    beta: float
    bypass_share: float
    thin_share: float
    thin_capacity_share: float
    crop_factor: float
    pet_flattening: float
    infiltration_limit_mm: float
    epikarst_days: float
    conduit_days: float
    fissure_days: float
    matrix_days: float
    conduit_share: float
    fissure_share: float
    outlet_limit: float
    underflow: float


@dataclass(frozen=True)
class Range:
    """A parameter's bounds and its prior, which is centred on `usual`.

    The optimiser sees it normalised, from 0 at `low` to 1 at `high`, and logarithmically if
    `low` > 0. `spread` is the prior standard deviation on that scale. A fit may end on a `harmless`
    bound without a warning: there the process is merely off, or the value is plausible.
    """

    low: float
    usual: float
    high: float
    spread: float = 0.3
    harmless: tuple[str, ...] = ()

    def denormalise(self, normalised: float) -> float:
        """The parameter in its own unit, from its normalised value (0 to 1)."""
        if self.low > 0:
            return float(self.low * (self.high / self.low) ** normalised)
        return self.low + (self.high - self.low) * normalised

    def normalise(self, value: float) -> float:
        """The normalised value (0 to 1) of a parameter given in its own unit."""
        if self.low > 0:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)


_LOW, _HIGH = ("low",), ("high",)

RANGES = {
    "melt_mm_per_degc": Range(1, 3, 8),
    "snow_degc": Range(-3, 0, 8, harmless=_LOW),
    "snow_spread_degc": Range(0, 2, 6, 0.4, _LOW),
    "capacity_mm": Range(10, 180, 1000, 0.25),
    "beta": Range(0.7, 3.5, 12),
    "bypass_share": Range(0, 0.08, 0.8, 0.25, _LOW),
    "thin_share": Range(0, 0.25, 1, harmless=_LOW),
    "thin_capacity_share": Range(0.03, 0.2, 1, harmless=_HIGH),
    "crop_factor": Range(0.4, 1.1, 2.5, 0.2),
    "pet_flattening": Range(-0.8, 0, 0.8, 0.25),
    "infiltration_limit_mm": Range(3, 150, 1000, harmless=_HIGH),
    "epikarst_days": Range(0.1, 1.5, 10, harmless=_LOW),
    "conduit_days": Range(0.5, 8, 60, 0.26),
    "fissure_days": Range(10, 70, 500),
    "matrix_days": Range(100, 700, 5000),
    "conduit_share": Range(0, 0.2, 1, 0.35, _LOW + _HIGH),
    "fissure_share": Range(0, 0.45, 1, 0.35, _LOW + _HIGH),
    "outlet_limit": Range(0.7, 6, 100, 0.35, _HIGH),
    "underflow": Range(0, 0, 0.9, 0.2, _LOW),
}


def denormalised_parameters(normalised: Floats) -> Parameters:
    """The parameters from their normalised values, which are in the order of `RANGES`."""
    pairs = zip(RANGES.items(), normalised.tolist(), strict=True)
    return Parameters(**{name: float(bounds.denormalise(x)) for (name, bounds), x in pairs})


def at_bounds(parameters: Parameters) -> list[str]:
    """The names of the parameters within 1 % of a bound that is not `harmless`."""
    found = []
    for name, bounds in RANGES.items():
        x = bounds.normalise(getattr(parameters, name))
        if abs(x - 0.5) > 0.49 and ("low" if x < 0.5 else "high") not in bounds.harmless:
            found.append(name)
    return found
