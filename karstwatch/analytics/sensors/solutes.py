"""Total dissolved solids (TDS) from electrical conductivity, and the solute flux.

After Cholet et al. (2017), doi:10.5194/hess-21-3635-2017. Fitting the factor is the project's own.
"""

import numpy as np

from karstwatch.vocabulary.arrays import Floats

DEFAULT_TDS_FACTOR = 0.64
_GAIN_PER_DEGC = 0.0191


def specific_conductance_uscm(conductivity_uscm: Floats, temperature_degc: Floats) -> Floats:
    """Conductivity brought to 25 C by the usual linear rule: SC = EC / (1 + 0.0191 (T - 25)).

    >>> round(specific_conductance_uscm(404.5, 15.0), 1)
    500.0
    """
    return conductivity_uscm / (1 + _GAIN_PER_DEGC * (temperature_degc - 25))


def dissolved_solids_mgl(conductance_uscm: Floats, factor: float = DEFAULT_TDS_FACTOR) -> Floats:
    """TDS = factor x specific conductance, with the factor in mg/L for each uS/cm.

    >>> dissolved_solids_mgl(500.0)
    320.0
    """
    return factor * conductance_uscm


def fit_tds_factor(conductance_uscm: Floats, tds_mgl: Floats) -> float:
    """The TDS factor of paired samples: the median of TDS / SC, which ignores one bad sample.

    >>> fit_tds_factor(np.array([400.0, 500, 600]), np.array([280.0, 350, 42]))
    0.7
    """
    return float(np.median(tds_mgl / conductance_uscm))


def solute_flux_kgs(tds_mgl: Floats, flow_m3s: Floats) -> Floats:
    """The mass of solutes that passes each second: M = TDS x Q / 1000.

    >>> solute_flux_kgs(300.0, 2.0)
    0.6
    """
    return tds_mgl * flow_m3s / 1000


def concentration_mgl(flux_kgs: Floats, flow_m3s: Floats, least_m3s: Floats | float) -> Floats:
    """The concentration 1000 M / Q; NaN where |Q| <= `least_m3s` or M and Q differ in sign.

    Signs differ where water both enters and leaves a reach. The ratio of the net fluxes is then not
    the concentration of any real water.

    >>> concentration_mgl(np.array([0.6, -0.6, 0.6, 0.6]), np.array([2, -2, -2, 0.01]), 0.1)
    array([300., 300.,  nan,  nan])
    """
    meaningful = (np.abs(flow_m3s) > least_m3s) & (flux_kgs * flow_m3s > 0)
    return np.asarray(1000 * flux_kgs / np.where(meaningful, flow_m3s, np.nan))
