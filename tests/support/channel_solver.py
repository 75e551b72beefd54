"""Flow and solutes in a channel, by finite volumes. It shares nothing with the inversion's routing.

    dA/dt + dQ/dx = q,    Q = A R^(2/3) sqrt(S0 - dh/dx) / n,    d(Ac)/dt + d(Qc)/dx = q c' + mixing

Its unknown is the water level, and it knows neither travel time nor celerity. Steps are implicit.
"""

from typing import NamedTuple

import numba
import numpy as np

CELLS, BEYOND = 100, 25
"""Cells in the reach, and in an open channel below it that keeps the boundary away."""


class Channel(NamedTuple):
    """A trapezoid, whose banks widen by `side_slope` for each metre of height, up to a roof."""

    length_m: float
    width_m: float
    side_slope: float
    bed_slope: float
    manning: float
    roof_m: float = np.inf
    slot_m: float = 0.0
    pool_m2: float = 0.0
    dispersivity_m: float = 50.0


@numba.njit(cache=True)
def section(channel, depth_m, roof_m):
    """The area and the conveyance. Above the roof, a thin slot stands for the pressure."""
    open_m = min(max(depth_m, 0.0), roof_m)
    area = open_m * (channel.width_m + channel.side_slope * open_m)
    wetted = channel.width_m + 2 * open_m * np.sqrt(1 + channel.side_slope**2)
    extra = channel.slot_m * max(depth_m - roof_m, 0.0) + channel.width_m * min(depth_m, 0.0)
    return area + extra, area * (area / wetted) ** (2 / 3) / channel.manning


def normal_depth_m(channel, flow_m3s):
    depths = np.append(0, np.geomspace(1e-3, 50, 600))
    flows = [section(channel, depth, np.inf)[1] * channel.bed_slope**0.5 for depth in depths]
    return float(np.interp(flow_m3s, flows, depths))


def wave_travel_s(channel, flow_m3s):
    """The kinematic wave's time through the open channel, L dA/dQ."""
    depths = [normal_depth_m(channel, share * flow_m3s) for share in (0.95, 1.05)]
    low, high = (section(channel, depth, np.inf)[0] for depth in depths)
    return channel.length_m * (high - low) / (0.1 * flow_m3s)


@numba.njit(cache=True)
def _tridiagonal(below, middle, above, right):
    for i in range(1, len(right)):
        factor = below[i] / middle[i - 1]
        middle[i] -= factor * above[i - 1]
        right[i] -= factor * right[i - 1]
    right[-1] /= middle[-1]
    for i in range(len(right) - 2, -1, -1):
        right[i] = (right[i] - above[i] * right[i + 1]) / middle[i]
    return right


@numba.njit(cache=True)
def _step_levels(channel, depths, areas, flows, lateral, step_s):
    """Newton's method for the new levels. `flows[i]` enters cell i, and `flows[0]` is given."""
    count, dx = len(depths), channel.length_m / CELLS
    old = areas.copy()
    for attempt in range(200):
        below, middle, above, misfit = np.zeros((4, count))
        for i in range(count):
            roof_m = channel.roof_m if i < CELLS else np.inf
            areas[i], conveyance = section(channel, depths[i], roof_m)
            raised_area, raised = section(channel, depths[i] + 1e-6, roof_m)
            slope = channel.bed_slope - (depths[min(i + 1, count - 1)] - depths[i]) / dx
            softened = (slope**2 + (0.02 * channel.bed_slope) ** 2) ** 0.25
            flows[i + 1] = conveyance * slope / softened
            by_next = -conveyance * (1 - slope**2 / softened**4 / 2) / softened / dx
            by_next *= i < count - 1
            by_own = (raised - conveyance) / 1e-6 * slope / softened - by_next
            misfit[i] = (areas[i] - old[i]) * dx / step_s + flows[i + 1] - flows[i] - lateral[i]
            middle[i] += (raised_area - areas[i]) / 1e-6 * dx / step_s + by_own
            above[i] = by_next
            if i < count - 1:
                below[i + 1], middle[i + 1] = -by_own, -by_next
        if np.abs(misfit).max() < 1e-6 * (flows.max() + 1e-3):
            return
        change = _tridiagonal(below, middle, above, misfit)
        depths -= change * min(
            1.0 if attempt < 8 else 0.4, np.min((0.3 + depths / 2) / np.abs(change))
        )
    raise ArithmeticError("the levels do not converge")


@numba.njit(cache=True)
def _step_solutes(channel, mgl, old_areas, areas, flows, entering_mgl, added_gs, lost_m3s, step_s):
    """Central differences, with a dispersivity of at least half a cell so that nothing swings."""
    count, dx = len(mgl), channel.length_m / CELLS
    mixing = max(channel.dispersivity_m / dx - 0.5, 0.0) * flows.clip(0)
    mixing[0] = mixing[-1] = 0.0
    pool_m2 = channel.pool_m2 + 1e-3
    below = -flows[:count].clip(0) - mixing[:count]
    above = -mixing[1:]
    middle = (areas + pool_m2) * dx / step_s + flows[1:] + lost_m3s + mixing[:count] + mixing[1:]
    right = (old_areas + pool_m2) * dx / step_s * mgl + added_gs
    right[0] += flows[0] * entering_mgl
    return _tridiagonal(below, middle, above, right)


@numba.njit(cache=True)
def solve(channel, inflow, inflow_mgl, gain, gain_mgl, places, leak, base_m, returning, step_s):
    """Rows of outflow, its TDS, the lateral flow (m3/s) and the lateral flux (kg/s).

    `gain` is shared among the cells by `places`. The bed leaks `leak` m3/s for each metre of level
    above `base_m`. Of that, the share `returning[0]` comes back through four stores in a row, which
    take `returning[1]` seconds together, with `returning[2]` mg/L.
    """
    count = CELLS + BEYOND
    depths, areas, flows = np.full(count, base_m), np.zeros(count), np.zeros(count + 1)
    areas += section(channel, base_m, np.inf)[0]
    mgl, stores, result = np.full(count, inflow_mgl[0]), np.zeros(4), np.zeros((4, len(inflow)))
    inside = (np.arange(count) < CELLS) / CELLS
    for n in range(len(inflow)):
        lost = np.minimum(
            leak * inside * (depths - base_m).clip(0),
            0.2 * areas.clip(0) * channel.length_m / CELLS / step_s,
        )
        back = returning[0] * lost.sum()
        for store in range(4):
            stores[store] += (back - stores[store]) * 4 * step_s / returning[1]
            back = stores[store]
        added = gain[n] * places + back * inside
        added_gs = gain[n] * gain_mgl[n] * places + back * returning[2] * inside
        old_areas, flows[0] = areas.copy(), inflow[n]
        _step_levels(channel, depths, areas, flows, added - lost, step_s)
        mgl = _step_solutes(
            channel, mgl, old_areas, areas, flows, inflow_mgl[n], added_gs, lost, step_s
        )
        result[0, n], result[1, n] = flows[CELLS], (mgl[CELLS - 1] + mgl[CELLS]) / 2
        result[2, n], result[3, n] = (added - lost).sum(), (added_gs - lost * mgl).sum() / 1000
    return result
