"""Level 3 of the five-level model (see `five_levels`): P - h - E = change in storage.

P is precipitation, h runoff depth and E actual evapotranspiration. tau days after rain,
E = theta^tau PET; this is reconstructed from the model's published description. `rain_mm` and
`runoff_mm` are totals of the period, while `pet_mm` and `dry_days` (tau) have a value for each day.
"""

from dataclasses import dataclass

import scipy

from karstwatch.analytics.weather.evapotranspiration import actual_evapotranspiration_mm
from karstwatch.vocabulary.arrays import Floats, Ints


@dataclass(frozen=True)
class Closure:
    """The theta with which storage ends the period where it began.

    If none in [0, 1] does, `theta` is the nearer bound and `misclosure_mm` is the storage gained.
    """

    theta: float
    misclosure_mm: float

    @property
    def closes(self) -> bool:
        """Whether some theta in [0, 1] closes the balance."""
        return self.misclosure_mm == 0


def close_balance(rain_mm: float, runoff_mm: float, pet_mm: Floats, dry_days: Ints) -> Closure:
    """The theta that solves P - h - sum(theta^tau PET) = 0 over the period."""

    def gain_mm(theta: float) -> float:
        evaporated_mm = actual_evapotranspiration_mm(pet_mm, dry_days, theta).sum()
        return float(rain_mm - runoff_mm - evaporated_mm)

    if gain_mm(0) <= 0:
        return Closure(0.0, gain_mm(0))
    if gain_mm(1) >= 0:
        return Closure(1.0, gain_mm(1))
    return Closure(float(scipy.optimize.brentq(gain_mm, 0, 1, xtol=1e-14)), 0.0)


def closing_areas_km2(
    rain_mm: float, outflow_m3: float, pet_mm: Floats, dry_days: Ints
) -> tuple[float | None, float | None]:
    """The least and greatest area that close the balance: outflow / (P - E) at theta 0 and 1.

    None where evaporation would take all the rain, so that no area is large enough.
    """
    least, greatest = (
        rain_mm - float(actual_evapotranspiration_mm(pet_mm, dry_days, theta).sum())
        for theta in (0, 1)
    )
    return (
        outflow_m3 / least / 1000 if least > 0 else None,
        outflow_m3 / greatest / 1000 if greatest > 0 else None,
    )
