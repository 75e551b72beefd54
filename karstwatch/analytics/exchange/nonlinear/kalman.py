"""Kalman filters for water and for solutes in a chain of cells, and their smoother.

The state holds the value x[j] at each cell boundary, from the inlet (0) to the outlet, and then
five numbers that give the lateral input during the next step:

- z, a Matern 5/2 process, and the two stages that smooth white noise into it;
- a, a random walk, for the slow part;
- k, a random walk: for water the share of the flow that is gained, for solutes the lateral TDS.

In a step each cell depends only on itself and on the one above. So the covariance is advanced row
by row, at a cost that grows with the square of the number of cells and not with its cube.

The loops are compiled, so import this module only where it is used.
"""

import math

import numpy as np

from karstwatch.analytics.compiling import compiled
from karstwatch.vocabulary.arrays import Floats, Ints

Z, Z_MIDDLE, Z_FIRST, A, K = -5, -4, -3, -2, -1
Z_STAGES = np.array([1, 4 / 3, 8 / 3])
"""The variances of z and of its two stages, over that of z."""

_OUTLIER_SD = 3


@compiled
def filter_water(
    table: Floats,
    shares: Floats,
    step_s: float,
    rho: float,
    drive: Floats,
    state: Floats,
    covariance: Floats,
    history: Floats,
) -> Floats:
    """Rows of each step's innovation, its variance, and the variance that the update assumed.

    An innovation is the measured outflow less the predicted one.
    With V and B the integrals over Q of T = L / C and b = D / C^2, cell j of N holds and obeys

        S[j] = (V(Q[j-1]) + V(Q[j])) / (2 N) + B(Q[j]) - B(Q[j-1])
        dS[j]/dt = Q[j-1] - Q[j] + shares[j] (z + a + k Q[j-1])

    The trapezoid rule steps this, and conserves water. `table` has the rows Q, T, b, V and B, with
    T and b linear between its columns. `drive` has a column for each step: the inflow, the outflow
    (NaN if unknown), and the variances of those two and of the noise that enters z, a and k. `rho`
    is the share of z that outlasts a step. Unless `history` is empty, it is filled for `smooth`.
    """
    cells, half_s = len(shares), step_s / 2
    innovations = np.zeros((3, drive.shape[1]))
    slopes, work = np.zeros((cells + 1, 5)), np.zeros(covariance.shape)
    columns = np.zeros(cells + 1, np.int64)
    half = 0.5 / cells
    for step in range(drive.shape[1]):
        lateral, old_above, new_above = state[Z] + state[A], state[0], drive[0, step]
        t0, b0, v0, w0 = _look_up(table, columns, 0, old_above)
        t1, b1, v1, w1 = _look_up(table, columns, 0, new_above)
        state[0] = new_above
        for j in range(1, cells + 1):
            old, share = state[j], shares[j - 1]
            passing = half_s * (1 + share * state[K])
            t, b, v, w = _look_up(table, columns, j, old)
            known = half * (v0 + v - v1) + w - w0 + w1 - half_s * old
            known += passing * (old_above + new_above) + step_s * share * lateral
            new = _solve_cell(table, columns, j, half, half_s, known)
            t2, b2, v2, w2 = _look_up(table, columns, j, new)
            scale = 1 / (half * t2 + b2 + half_s)
            slopes[j, 0] = scale * (passing - half * t1 + b1)
            slopes[j, 1] = scale * (passing + half * t0 - b0)
            slopes[j, 2] = scale * (half * t + b - half_s)
            slopes[j, 3] = scale * step_s * share
            slopes[j, 4] = scale * half_s * share * (old_above + new_above)
            state[j], old_above, new_above = new, old, new
            t0, b0, v0, w0, t1, b1, v1, w1 = t, b, v, w, t2, b2, v2, w2
        _finish_step(step, slopes, rho, drive, state, covariance, work, innovations, history)
    return innovations


@compiled
def filter_solutes(
    flows: Floats,
    flushing: Floats,
    gains: Floats,
    shares: Floats,
    dispersion: float,
    rho: float,
    drive: Floats,
    state: Floats,
    covariance: Floats,
    history: Floats,
) -> Floats:
    """As `filter_water`, for the concentration c. Cell j holds the volume W and obeys

        W d/dt ((1/2 + h) c[j] + (1/2 - h) c[j-1]) = Q (c[j-1] - c[j]) + shares[j] X
        X = z + a + gain (k - c[j-1])

    `flows` is Q and `flushing` is W over the time step, each with a row for each step and a column
    for each cell. `gains` is the lateral inflow at each step, and `dispersion` is h.
    """
    cells = len(shares)
    innovations = np.zeros((3, drive.shape[1]))
    slopes, work = np.zeros((cells + 1, 5)), np.zeros(covariance.shape)
    for step in range(drive.shape[1]):
        old_above, state[0] = state[0], drive[0, step]
        for j in range(1, cells + 1):
            flow, held = flows[step, j - 1] / 2, flushing[step, j - 1]
            gain = shares[j - 1] * gains[step]
            scale = 1 / (held * (0.5 + dispersion) + flow)
            slopes[j, 0] = scale * (flow - gain / 2 - held * (0.5 - dispersion))
            slopes[j, 1] = scale * (flow - gain / 2 + held * (0.5 - dispersion))
            slopes[j, 2] = scale * (held * (0.5 + dispersion) - flow)
            slopes[j, 3], slopes[j, 4] = scale * shares[j - 1], scale * gain
            new = slopes[j, 0] * state[j - 1] + slopes[j, 1] * old_above + slopes[j, 2] * state[j]
            new += slopes[j, 3] * (state[Z] + state[A]) + slopes[j, 4] * state[K]
            old_above, state[j] = state[j], new
        _finish_step(step, slopes, rho, drive, state, covariance, work, innovations, history)
    return innovations


def smooth(history: Floats, innovations: Floats, per_k: Floats | None) -> tuple[Floats, Floats]:
    """The state at each step given all measurements, and the variance of z + a + `per_k` k.

    This is the smoother of de Jong (1989, doi:10.1080/01621459.1989.10478882), which inverts no
    matrix. Without `per_k` the variances are zero, which saves most of the time.
    """
    weights = np.zeros((0 if per_k is None else len(history), history.shape[2]))
    if per_k is not None:
        weights[:, Z], weights[:, A], weights[:, K] = 1, 1, per_k
    return _smooth(history, innovations, weights)


def empty_history(steps: int, cells: int) -> Floats:
    """Room for each step's transition matrix, predicted covariance and (last) predicted state."""
    size = cells + 1 - Z
    return np.zeros((steps, 2 * size + 1, size))


@compiled
def _smooth(history: Floats, innovations: Floats, weights: Floats) -> tuple[Floats, Floats]:
    steps, size = history.shape[0], history.shape[2]
    outlet = size + Z - 1
    states, variances = np.zeros((steps, size)), np.zeros(steps)
    pull, precision = np.zeros(size), np.zeros((size, size))
    for step in range(steps - 1, -1, -1):
        covariance, variance = history[step, size : 2 * size], innovations[2, step]
        if variance > 0:
            pull[outlet] += (innovations[0, step] - covariance[outlet] @ pull) / variance
        shift = covariance @ pull
        for i in range(size):
            states[step, i] = history[step, 2 * size, i] + shift[i]
        transition = history[step, :size]
        pull = pull @ transition
        if len(weights):
            if variance > 0:
                spread = precision @ covariance[outlet]
                for i in range(size):
                    precision[outlet, i] -= spread[i] / variance
                    precision[i, outlet] -= spread[i] / variance
                precision[outlet, outlet] += (1 + spread @ covariance[outlet] / variance) / variance
            lever = covariance @ weights[step]
            variances[step] = max(weights[step] @ lever - lever @ (precision @ lever), 0.0)
            precision = transition.T @ (precision @ transition)
    return states, variances


@compiled
def _look_up(
    table: Floats, columns: Ints, cell: int, flow: float
) -> tuple[float, float, float, float]:
    """T, b, V and B at a flow. The search starts at the column that this cell used last."""
    i = columns[cell]
    while i > 0 and flow < table[0, i]:
        i -= 1
    while i < table.shape[1] - 2 and flow > table[0, i + 1]:
        i += 1
    columns[cell] = i
    beyond = flow - table[0, i]
    share = beyond / (table[0, i + 1] - table[0, i])
    t = table[1, i] + share * (table[1, i + 1] - table[1, i])
    b = table[2, i] + share * (table[2, i + 1] - table[2, i])
    v, w = (
        table[3, i] + beyond * (table[1, i] + t) / 2,
        table[4, i] + beyond * (table[2, i] + b) / 2,
    )
    return t, b, v, w


@compiled
def _solve_cell(
    table: Floats, columns: Ints, cell: int, half: float, half_s: float, known: float
) -> float:
    """The flow Q at which half V(Q) + B(Q) + half_s Q equals `known`: the root of a quadratic."""
    i = columns[cell]
    while i > 0 and known < half * table[3, i] + table[4, i] + half_s * table[0, i]:
        i -= 1
    while (
        i < table.shape[1] - 2
        and known > half * table[3, i + 1] + table[4, i + 1] + half_s * table[0, i + 1]
    ):
        i += 1
    columns[cell] = i
    rest = known - (half * table[3, i] + table[4, i] + half_s * table[0, i])
    slope = half * table[1, i] + table[2, i] + half_s
    bend = (half * table[1, i + 1] + table[2, i + 1] + half_s - slope) / (
        table[0, i + 1] - table[0, i]
    )
    return float(table[0, i] + 2 * rest / (slope + math.sqrt(max(slope**2 + 2 * bend * rest, 0.0))))


@compiled
def _advance(slopes: Floats, rho: float, old: Floats, new: Floats) -> None:
    """Set `new` to F `old`, where F is the step's transition matrix."""
    size = len(old)
    z, middle, first, a, k = size + Z, size + Z_MIDDLE, size + Z_FIRST, size + A, size + K
    for c in range(size):
        new[0, c], new[a, c], new[k, c] = 0.0, old[a, c], old[k, c]
        new[z, c] = rho * old[z, c] + (1 - rho) * old[middle, c]
        new[middle, c] = rho * old[middle, c] + (1 - rho) * old[first, c]
        new[first, c] = rho * old[first, c]
    for j in range(1, z):
        s0, s1, s2, s3, s4 = slopes[j, 0], slopes[j, 1], slopes[j, 2], slopes[j, 3], slopes[j, 4]
        for c in range(size):
            own = s1 * old[j - 1, c] + s2 * old[j, c] + s3 * (old[z, c] + old[a, c])
            new[j, c] = s0 * new[j - 1, c] + own + s4 * old[k, c]


@compiled
def _finish_step(
    step: int,
    slopes: Floats,
    rho: float,
    drive: Floats,
    state: Floats,
    covariance: Floats,
    work: Floats,
    innovations: Floats,
    history: Floats,
) -> None:
    """With the cells advanced: advance the lateral input and the covariance, and then measure."""
    size, outlet = len(state), len(slopes) - 1
    state[Z] = rho * state[Z] + (1 - rho) * state[Z_MIDDLE]
    state[Z_MIDDLE] = rho * state[Z_MIDDLE] + (1 - rho) * state[Z_FIRST]
    state[Z_FIRST] *= rho
    _advance(slopes, rho, covariance, work)
    for i in range(size):
        for c in range(i):
            work[i, c], work[c, i] = work[c, i], work[i, c]
    _advance(slopes, rho, work, covariance)
    # The error of the new inflow reaches every cell within the step.
    work[0, 0] = 1.0
    for j in range(1, outlet + 1):
        work[0, j] = slopes[j, 0] * work[0, j - 1]
    _add_outer(covariance, work[0], outlet + 1, drive[2, step])
    for row, i in ((4, Z_FIRST), (5, A), (6, K)):
        covariance[i, i] += drive[row, step]
    if len(history):
        for i in range(size):
            history[step, 2 * size, i] = state[i]
            for c in range(size):
                work[i, c], history[step, size + i, c] = i == c, covariance[i, c]
        _advance(slopes, rho, work, history[step])
    if math.isfinite(drive[1, step]):
        surprise = drive[1, step] - state[outlet]
        variance = max(covariance[outlet, outlet], 0.0) + drive[3, step]
        innovations[0, step], innovations[1, step] = surprise, variance
        # At a steep front the linearised model fails, so a large surprise is only partly believed.
        variance = innovations[2, step] = variance + (surprise / _OUTLIER_SD) ** 2
        for i in range(size):
            work[0, i] = covariance[outlet, i]
            state[i] += work[0, i] * surprise / variance
        _add_outer(covariance, work[0], size, -1 / variance)


@compiled
def _add_outer(matrix: Floats, vector: Floats, size: int, factor: float) -> None:
    for i in range(size):
        scaled = factor * vector[i]
        for c in range(size):
            matrix[i, c] += scaled * vector[c]
