"""The depth of water above a sealed logger."""

from karstwatch.vocabulary.arrays import Floats

FRESH_WATER_KGM3 = 1000.0
_GRAVITY_MS2 = 9.80665


def water_column_m(pressure_kpa: Floats, density_kgm3: float = FRESH_WATER_KGM3) -> Floats:
    """The height of water that exerts a pressure, by hydrostatics: h = p / (rho g).

    >>> water_column_m(9.80665)
    1.0
    """
    return 1000 * pressure_kpa / (density_kgm3 * _GRAVITY_MS2)
