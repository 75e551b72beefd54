"""Dissolved solids from electrical conductivity."""

from karstwatch.vocabulary.arrays import Floats

DEFAULT_TDS_FACTOR = 0.64
_GAIN_PER_DEGC = 0.0191


def specific_conductance_uscm(conductivity_uscm: Floats, temperature_degc: Floats) -> Floats:
    """Conductivity brought to 25 C: SC = EC / (1 + 0.0191 (T - 25)).

    >>> round(specific_conductance_uscm(404.5, 15.0), 1)
    500.0
    """
    return conductivity_uscm / (1 + _GAIN_PER_DEGC * (temperature_degc - 25))


def dissolved_solids_mgl(conductance_uscm: Floats, factor: float = DEFAULT_TDS_FACTOR) -> Floats:
    """TDS = factor x specific conductance (Cholet et al. 2017, doi:10.5194/hess-21-3635-2017).

    >>> dissolved_solids_mgl(500.0)
    320.0
    """
    return factor * conductance_uscm
