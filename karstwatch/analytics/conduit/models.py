"""Steady flow in a straight conduit between two porous layers, solved mode by mode.

After Chen, Gunzburger, Hu, Wang and Woodruff, "Calibrating the exchange coefficient in the modified
coupled continuum pipe-flow model for flows in karst aquifers"; the formulas are derived anew.
Stokes-Darcy (SD) is the reference. The coupled continuum pipe-flow model (CCPF) makes the conduit a
line that loses q = alpha (pipe head - wall head). Both are 2-D, so flows are per metre of width.

Every field is a polynomial that carries the end fluxes, plus a series in the wavenumbers
l = k pi / L, for modes k = 1 to N. No formula holds a growing exponential, or a difference of
nearly equal terms.
"""

import math
from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Floats

LAMINAR_REYNOLDS = 2000


@dataclass(frozen=True)
class Conduit:
    """A conduit of length L and half-height Hc, between layers of thickness Hm and conductivity K.

    The two speeds are on the axis, at x = 0 and x = L. `matrix_inflow_ms` is the Darcy flux into
    the layers at x = 0. The viscosity nu is kinematic, `slip_constant` is that of Beavers and
    Joseph, and `modes` is N.
    """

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
        """The matrix's intrinsic permeability, K nu / g."""
        return self.conductivity_ms * self.viscosity_m2s / self.gravity_ms2

    @property
    def conductance_m2s(self) -> float:
        """The discharge per unit head gradient, as between plates: D = g (2 Hc)^3 / (12 nu)."""
        return self.gravity_ms2 * (2 * self.half_height_m) ** 3 / (12 * self.viscosity_m2s)

    @property
    def reynolds(self) -> float:
        """The Reynolds number at the faster end: mean speed x 2 Hc / nu."""
        fastest_ms = max(abs(self.inflow_speed_ms), abs(self.outflow_speed_ms))
        return 2 / 3 * fastest_ms * 2 * self.half_height_m / self.viscosity_m2s

    @property
    def end_flows_m2s(self) -> tuple[float, float]:
        """The discharge at x = 0 and at x = L: 4 Hc / 3 times the speed on the axis."""
        area_m = 4 * self.half_height_m / 3
        return area_m * self.inflow_speed_ms, area_m * self.outflow_speed_ms

    @property
    def mean_loss_ms(self) -> float:
        """The mean loss to both layers together, q0 = (inflow - outflow) / L."""
        return (self.end_flows_m2s[0] - self.end_flows_m2s[1]) / self.length_m

    @property
    def curvature_per_m(self) -> float:
        """The mean curvature of the matrix head along the conduit, r = -q0 / (2 K Hm)."""
        return -self.mean_loss_ms / (2 * self.conductivity_ms * self.matrix_thickness_m)

    @property
    def pipe_slopes(self) -> tuple[float, float]:
        """The conduit's head gradient (m/m) at x = 0 and at x = L: -discharge / D."""
        inflow_m2s, outflow_m2s = self.end_flows_m2s
        return -inflow_m2s / self.conductance_m2s, -outflow_m2s / self.conductance_m2s

    @property
    def matrix_slopes(self) -> tuple[float, float]:
        """The matrix's head gradient (m/m): -inflow / K at x = 0, and r L more at x = L."""
        first = -self.matrix_inflow_ms / self.conductivity_ms
        return first, first + self.curvature_per_m * self.length_m


@dataclass(frozen=True)
class Series:
    """One model's coefficients of cos(l x), for matrix head, wall head and loss to the matrix."""

    matrix_head_m: Floats
    wall_head_m: Floats
    loss_ms: Floats


@dataclass(frozen=True)
class Solution:
    """The SD solution, and the parts of CCPF that do not depend on alpha, for each mode.

    leakance_per_s   E = K l tanh(l Hm), the flux into one layer per metre of head
    pipe_part_m      the cosine coefficients of the conduit's polynomial head
    head_gap_m       S, those less the matrix's
    speed_part_ms    the sine coefficients of the axis speed, linear between its end values
    slip_ms          U, minus the sine coefficients of SD's speed along the wall
    """

    conduit: Conduit
    wavenumbers_per_m: Floats
    leakance_per_s: Floats
    pipe_part_m: Floats
    head_gap_m: Floats
    speed_part_ms: Floats
    stokes: Series
    slip_ms: Floats

    def pipe(self, alpha_per_s: float) -> Series:
        """The CCPF solution for an exchange coefficient alpha.

        Wall, matrix and pipe resist in series: loss = S / (1 / alpha + 1 / (2 E) + 1 / (D l^2)).
        """
        matrix_s, pipe_s = 1 / (2 * self.leakance_per_s), self.pipe_resistance_s
        loss_ms = self.head_gap_m / (1 / alpha_per_s + matrix_s + pipe_s)
        return Series(loss_ms * matrix_s, -loss_ms * (1 / alpha_per_s + pipe_s), loss_ms)

    @property
    def pipe_resistance_s(self) -> Floats:
        """The conduit's resistance to each mode, 1 / (D l^2)."""
        return 1 / (self.conduit.conductance_m2s * self.wavenumbers_per_m**2)


def solve(conduit: Conduit) -> Solution:
    """Solve SD, and prepare CCPF for any alpha.

    Symmetry about the axis leaves SD two unknowns a mode, the wall head and the slip U. Their 2 x 2
    system has a positive determinant, and is solved by Cramer's rule.
    """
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
    """The speed on the axis for a discharge: 1.5 times the mean speed, as between plates.

    >>> axis_speed_ms(8, 1, 2)
    3.0
    """
    return 1.5 * flow_m3s / (2 * half_height_m * width_m)


def sech_squared(z: Floats) -> Floats:
    """1 / cosh(z)^2 for z >= 0, without overflow."""
    decay = np.exp(-2 * z)
    return np.asarray(4 * decay / (1 + decay) ** 2)


def tanh_excess(z: Floats) -> Floats:
    """G(z) = tanh z - z sech^2 z, by the series of sinh(2 z) - 2 z where the two nearly cancel."""
    doubled = 2 * z.clip(max=0.5)
    series = sum(doubled**n / math.factorial(n) for n in range(19, 1, -2))
    return np.where(z < 0.5, sech_squared(z) / 2 * series, np.tanh(z) - z * sech_squared(z))
