"""One reach of the simulated conduit: mixed cells, which a wave crosses faster at high flow."""

import numpy as np

from karstwatch.analytics.compiling import compiled
from karstwatch.vocabulary.arrays import Floats

_CELLS, _SUBSTEPS = 12, 4


@compiled
def carry(records: Floats, travel_s: float, pools_m3: float, step_s: float) -> Floats:
    """The outflow (m3/s) and its TDS (mg/L), in two rows.

    The rows of `records` are the inflow, its TDS, its base flow, the lateral inflow, its TDS, and
    the share of the flood flow that is lost. A wave takes `travel_s` at 1 m3/s, and half that at
    8 m3/s.
    """
    inflow, inflow_mgl, base, gain, gain_mgl, lost_share = records
    unit_m3, pool_m3, dt = 1.5 * travel_s / _CELLS, pools_m3 / _CELLS, step_s / _SUBSTEPS
    moving_m3 = np.full(_CELLS, unit_m3 * inflow[0] ** (2 / 3))
    cell_mgl, leaving = np.full(_CELLS, inflow_mgl[0]), np.empty((2, len(inflow)))
    for step in range(len(inflow)):
        joining, leak = gain[step] / _CELLS, -np.log(1 - lost_share[step]) / _CELLS
        for _ in range(_SUBSTEPS):
            entering, entering_mgl = inflow[step], inflow_mgl[step]
            for cell in range(_CELLS):
                filled, own_mgl = moving_m3[cell] / unit_m3, cell_mgl[cell]
                flow = min(filled * np.sqrt(filled), 0.9 * moving_m3[cell] / dt)
                lost = leak * max(flow - base[step] - (cell + 1) * joining, 0)
                moving_m3[cell] += dt * (entering + joining - flow - lost)
                mixed = entering * (entering_mgl - own_mgl) + joining * (gain_mgl[step] - own_mgl)
                cell_mgl[cell] += dt * mixed / (moving_m3[cell] + pool_m3)
                entering, entering_mgl = flow, own_mgl
        leaving[0, step], leaving[1, step] = entering, entering_mgl
    return leaving
