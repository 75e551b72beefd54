"""Heads and flows of a solved conduit, at x along it, s from its wall and y from its axis.

`models` gives the source and the symbols. `series` chooses the model: `Solution.stokes` or
`Solution.pipe(alpha)`. The mean wall head is zero in both. P(x) is the parabola of mean zero with
the matrix's, or the conduit's, head gradients at its ends.
"""

import numpy as np

from karstwatch.analytics.conduit.models import Series, Solution
from karstwatch.vocabulary.arrays import Floats

_NARROW = 1e-4


def matrix_head_m(solution: Solution, series: Series, x_m: Floats, s_m: Floats) -> Floats:
    """The head in the matrix, with a row for each s and a column for each x.

    It is P(x) + r (Hm s - s^2 / 2) + sum a cos(l x) cosh(l (Hm - s)) / cosh(l Hm), with a from
    `series`. At s = 0 the truncation error swamps the head, so use `wall_head_m` there.
    """
    conduit, wave = solution.conduit, solution.wavenumbers_per_m
    thickness_m, s = conduit.matrix_thickness_m, s_m[:, None]
    decay = np.exp(-wave * s) + np.exp(-wave * (2 * thickness_m - s))
    decay /= 1 + np.exp(-2 * wave * thickness_m)
    along_m = _parabola_m(solution, conduit.matrix_slopes, x_m)
    across_m = conduit.curvature_per_m * (thickness_m * s - s**2 / 2)
    return np.asarray(along_m + across_m + (decay * series.matrix_head_m) @ _cosines(solution, x_m))


def wall_head_m(solution: Solution, series: Series, x_m: Floats) -> Floats:
    """The matrix head at the conduit's wall: P(x) + sum e cos(l x), with e from `series`."""
    along_m = _parabola_m(solution, solution.conduit.pipe_slopes, x_m)
    return np.asarray(along_m + series.wall_head_m @ _cosines(solution, x_m))


def pipe_head_m(solution: Solution, alpha_per_s: float, x_m: Floats) -> Floats:
    """CCPF's head in the conduit: P(x) + q0 / alpha - sum loss cos(l x) / (D l^2)."""
    modes_m = -solution.pipe(alpha_per_s).loss_ms * solution.pipe_resistance_s
    along_m = _parabola_m(solution, solution.conduit.pipe_slopes, x_m)
    return np.asarray(
        along_m + solution.conduit.mean_loss_ms / alpha_per_s + modes_m @ _cosines(solution, x_m)
    )


def discharge_m2s(solution: Solution, series: Series, x_m: Floats) -> Floats:
    """The conduit's discharge per metre of width: inflow - q0 x - sum loss sin(l x) / l."""
    straight_m2s = solution.conduit.end_flows_m2s[0] - solution.conduit.mean_loss_ms * x_m
    modes_m2s = series.loss_ms / solution.wavenumbers_per_m
    return np.asarray(straight_m2s - modes_m2s @ _sines(solution, x_m))


def mean_loss_ms(solution: Solution, series: Series, edges_m: Floats) -> Floats:
    """What the conduit loses to both layers between each two edges.

    The loss is singular at the two ends, so its value at a point ripples with the number of modes.
    """
    return np.asarray(-np.diff(discharge_m2s(solution, series, edges_m)) / np.diff(edges_m))


def wall_slip_ms(solution: Solution, x_m: Floats) -> Floats:
    """SD's speed along the wall (the Beavers-Joseph slip): -sum U sin(l x)."""
    return np.asarray(-solution.slip_ms @ _sines(solution, x_m))


def conduit_speed_ms(solution: Solution, x_m: Floats, y_m: float) -> Floats:
    """SD's speed along the conduit at y from the axis: a parabola in y less sum F'(y) sin(l x).

    F(y) is a mode's stream function, which carries its loss and its slip at the wall.
    """
    conduit, wave, y = solution.conduit, solution.wavenumbers_per_m, abs(y_m)
    half_m, v, u = conduit.half_height_m, solution.stokes.loss_ms / (2 * wave), solution.slip_ms
    j, z, near = y / half_m, wave * half_m, np.exp(wave * (y - half_m))
    cosh, sinh = near * (1 + np.exp(-2 * wave * y)), -near * np.expm1(-2 * wave * y)
    w = solution.stokes.wall_head_m * conduit.gravity_ms2 / (2 * conduit.viscosity_m2s * wave) + u
    wide = (v - w * half_m) * wave * cosh / -np.expm1(-2 * z)
    wide += w * (cosh + wave * y * sinh) / (1 + np.exp(-2 * z))
    narrow = 1.5 * v * (1 - j**2) / half_m + u * (3 * j**2 - 1) / 2
    ends_ms = (conduit.inflow_speed_ms, conduit.outflow_speed_ms)
    profile_ms = np.interp(x_m, (0, conduit.length_m), ends_ms) * (1 - j**2)
    return np.asarray(profile_ms - np.where(z < _NARROW, narrow, wide) @ _sines(solution, x_m))


def _parabola_m(solution: Solution, slopes: tuple[float, float], x_m: Floats) -> Floats:
    """The parabola of mean zero with these slopes at its ends."""
    (first, last), length_m = slopes, solution.conduit.length_m
    return np.asarray(
        first * x_m + (last - first) * x_m**2 / (2 * length_m) - length_m * (2 * first + last) / 6
    )


def _cosines(solution: Solution, x_m: Floats) -> Floats:
    return np.asarray(np.cos(np.outer(solution.wavenumbers_per_m, x_m)))


def _sines(solution: Solution, x_m: Floats) -> Floats:
    return np.asarray(np.sin(np.outer(solution.wavenumbers_per_m, x_m)))
