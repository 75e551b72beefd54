"""Steady flow in a straight conduit between two porous layers, solved mode by mode.

After Chen, Gunzburger, Hu, Wang and Woodruff, "Calibrating the exchange coefficient in the modified
coupled continuum pipe-flow model for flows in karst aquifers". Stokes-Darcy (SD) is the reference.
The pipe model (CCPF) makes the conduit a line that loses q = alpha (pipe head - wall head).

Every field is a polynomial that carries the end fluxes, plus a series in l = k pi / L. No formula
holds a growing exponential, or a difference of nearly equal terms.
"""

import math
from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Floats

LAMINAR_REYNOLDS = 2000


@dataclass(frozen=True)
class Conduit:
    """The speeds are those on the axis at its two ends; `matrix_inflow_ms` enters at x = 0."""

    length_m: float
    matrix_thickness_m: float
    half_height_m: float
    conductivity_ms: float
    inflow_speed_ms: float
    outflow_speed_ms: float
    matrix_inflow_ms: float
    viscosity_m2s: float = 1e-6
    gravity_ms2: float = 9.8
    slip_constant: float = 1.0
    modes: int = 1000

    @property
    def permeability_m2(self) -> float:
        return self.conductivity_ms * self.viscosity_m2s / self.gravity_ms2

    @property
    def conductance_m2s(self) -> float:
        """D = g (2 Hc)^3 / (12 nu), of parallel plates."""
        return self.gravity_ms2 * (2 * self.half_height_m) ** 3 / (12 * self.viscosity_m2s)

    @property
    def reynolds(self) -> float:
        fastest_ms = max(abs(self.inflow_speed_ms), abs(self.outflow_speed_ms))
        return 2 / 3 * fastest_ms * 2 * self.half_height_m / self.viscosity_m2s

    @property
    def end_flows_m2s(self) -> tuple[float, float]:
        area_m = 4 * self.half_height_m / 3
        return area_m * self.inflow_speed_ms, area_m * self.outflow_speed_ms

    @property
    def mean_loss_ms(self) -> float:
        """q0, to both layers together."""
        return (self.end_flows_m2s[0] - self.end_flows_m2s[1]) / self.length_m

    @property
    def curvature_per_m(self) -> float:
        """r = -q0 / (2 K Hm), of the matrix head along the conduit."""
        return -self.mean_loss_ms / (2 * self.conductivity_ms * self.matrix_thickness_m)

    @property
    def pipe_slopes(self) -> tuple[float, float]:
        inflow_m2s, outflow_m2s = self.end_flows_m2s
        return -inflow_m2s / self.conductance_m2s, -outflow_m2s / self.conductance_m2s

    @property
    def matrix_slopes(self) -> tuple[float, float]:
        """The one at the far end follows from the mass balance."""
        first = -self.matrix_inflow_ms / self.conductivity_ms
        return first, first + self.curvature_per_m * self.length_m


@dataclass(frozen=True)
class Series:
    """A model's coefficients: a or A, ec or e, and qk or 2 l V."""

    matrix_head_m: Floats
    wall_head_m: Floats
    loss_ms: Floats


@dataclass(frozen=True)
class Solution:
    """All that does not depend on alpha: l, E = K l tanh(l Hm), Pc, S, ck, and SD with its U."""

    conduit: Conduit
    wavenumbers_per_m: Floats
    leakance_per_s: Floats
    pipe_part_m: Floats
    head_gap_m: Floats
    speed_part_ms: Floats
    stokes: Series
    slip_ms: Floats

    def pipe(self, alpha_per_s: float) -> Series:
        """CCPF is three resistances in series: the wall, the matrix and the pipe."""
        matrix_s, pipe_s = 1 / (2 * self.leakance_per_s), self.pipe_resistance_s
        loss_ms = self.head_gap_m / (1 / alpha_per_s + matrix_s + pipe_s)
        return Series(loss_ms * matrix_s, -loss_ms * (1 / alpha_per_s + pipe_s), loss_ms)

    @property
    def pipe_resistance_s(self) -> Floats:
        return 1 / (self.conduit.conductance_m2s * self.wavenumbers_per_m**2)


def solve(conduit: Conduit) -> Solution:
    """Symmetry leaves SD two unknowns a mode, w and U, with a determinant that is positive."""
    k = np.arange(1, conduit.modes + 1)
    wave, sign = k * np.pi / conduit.length_m, (-1.0) ** k
    pipe_m, matrix_m = (
        -2 * (first - sign * last) / (conduit.length_m * wave**2)
        for first, last in (conduit.pipe_slopes, conduit.matrix_slopes)
    )
    gap_m, z = pipe_m - matrix_m, wave * conduit.half_height_m
    speed_ms = 2 * (conduit.inflow_speed_ms - sign * conduit.outflow_speed_ms) / (k * np.pi)
    leakance = conduit.conductivity_ms * wave * np.tanh(wave * conduit.matrix_thickness_m)
    viscous_s = 2 * conduit.viscosity_m2s * wave / conduit.gravity_ms2
    beta = conduit.slip_constant / math.sqrt(conduit.permeability_m2)
    dragged = beta * conduit.conductivity_ms * wave
    m11, m12 = tanh_excess(z) + leakance * viscous_s, z * sech_squared(z)
    m21 = 2 * wave * (np.tanh(z) + leakance * viscous_s) + dragged * viscous_s
    m22 = beta + 2 * wave * np.tanh(z)
    r1 = -leakance * gap_m
    r2 = -(2 * speed_ms / conduit.half_height_m + 2 * wave * leakance * gap_m + dragged * pipe_m)
    determinant = m11 * m22 + m12 * m21
    wall_m = viscous_s * (r1 * m22 + m12 * r2) / determinant
    stokes = Series(gap_m + wall_m, wall_m, 2 * leakance * (gap_m + wall_m))
    slip_ms = (m11 * r2 - m21 * r1) / determinant
    return Solution(conduit, wave, leakance, pipe_m, gap_m, speed_ms, stokes, slip_ms)


def axis_speed_ms(flow_m3s: float, half_height_m: float, width_m: float) -> float:
    """Between plates, the speed on the axis is 1.5 times the mean.

    >>> axis_speed_ms(8, 1, 2)
    3.0
    """
    return 1.5 * flow_m3s / (2 * half_height_m * width_m)


def sech_squared(z: Floats) -> Floats:
    decay = np.exp(-2 * z)
    return np.asarray(4 * decay / (1 + decay) ** 2)


def tanh_excess(z: Floats) -> Floats:
    """G(z) = tanh z - z sech^2 z, by the series of sinh(2 z) - 2 z where the two nearly cancel."""
    doubled = 2 * z.clip(max=0.5)
    series = sum(doubled**n / math.factorial(n) for n in range(19, 1, -2))
    return np.where(z < 0.5, sech_squared(z) / 2 * series, np.tanh(z) - z * sech_squared(z))
