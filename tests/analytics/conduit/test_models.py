"""The Wakulla case of Chen et al., with values from an independent solution of its equations."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse
import scipy.sparse.linalg

from karstwatch.analytics.conduit import fields as fields
from karstwatch.analytics.conduit.criteria import criteria_of, scaled, thresholds_per_s
from karstwatch.analytics.conduit.models import Conduit, solve

K = 350 / 86400
FLOOD = Conduit(32000, 100, 2, K, 1.32, 1.28, 5e-4)
DROUGHT = replace(FLOOD, inflow_speed_ms=1.28, outflow_speed_ms=1.32)
QUARTER = np.array([8000.0])


def computed(values):
    return pytest.approx(values, rel=1e-4, abs=0)


def spot(values):
    return pytest.approx(values, rel=1e-6, abs=0)


def percent(conduit, alpha_per_s):
    return 100 * criteria_of(conduit).errors(alpha_per_s)


def rounded_up(value):
    unit = 10 ** np.floor(np.log10(value))
    return pytest.approx(np.ceil(value / unit) * unit)


def test_the_derived_values():
    assert (FLOOD.permeability_m2, FLOOD.conductance_m2s) == computed((4.13360e-10, 5.22667e7))
    assert FLOOD.matrix_slopes == computed((-0.123429, -0.255086))
    assert (DROUGHT.mean_loss_ms, DROUGHT.matrix_slopes[1]) == computed((-3.33333e-6, 0.00822857))
    assert FLOOD.reynolds == pytest.approx(3.52e6)


def test_the_errors_in_flood():
    errors = percent(FLOOD, K)
    assert errors == computed([4873.14, 4.15545, 4.71416, 3.21968, 0.00499779])
    assert errors[0] == pytest.approx(5000, rel=0.05)
    assert errors[1:3] == pytest.approx([4.2, 4.7], abs=0.05)
    assert percent(FLOOD, 25).max() == percent(FLOOD, 25)[0] == computed(0.810802)
    assert percent(FLOOD, np.inf)[0] == computed(3.04956e-3)
    assert percent(FLOOD, 1e-20)[4] == computed(4.30947)
    assert percent(FLOOD, 0.03)[3] < 1
    assert percent(FLOOD, 3e-9)[4] < 5
    assert criteria_of(FLOOD).wall_head_error_m(K) == pytest.approx(0.03, abs=0.005)


def test_the_thresholds_in_flood():
    loose, tight = thresholds_per_s(FLOOD, (0.05, 0.01))
    assert loose == computed([4.05226, 0.00329615, 0.00381686, 0.00251245, 0])
    assert tight == computed([20.2681, 0.0181936, 0.0192636, 0.0136787, 2.64595e-7])
    assert (loose[0], tight[0]) == pytest.approx((4.2, 22), rel=0.1)
    same_digit = (*loose[1:3], *tight[1:3], tight[4])
    assert list(map(rounded_up, same_digit)) == [0.004, 0.004, 0.02, 0.02, 3e-7]


def test_a_tolerance_below_the_floor_is_unattainable_and_still_water_has_no_criteria():
    assert thresholds_per_s(FLOOD, [1e-5])[0][0] == np.inf
    assert np.isnan(thresholds_per_s(Conduit(100, 10, 1, K, 0, 0, 0), [0.01])).all()


def test_the_first_mode():
    own = solve(FLOOD)
    first = (own.head_gap_m[0], own.stokes.wall_head_m[0], own.slip_ms[0])
    assert first == spot((-2454.496, 3.801851e-5, -3.514023e-5))


@pytest.mark.parametrize(
    ("alpha_per_s", "matrix_m", "wall_m", "pipe_m", "flow_m2s"),
    [
        (None, 9.165111, 5.540645e-4, None, 3.619989),
        (K, 9.346822, 1.306711e-3, 1.376939e-3, 3.619991),
        (25, 9.165141, 5.542011e-4, 5.542147e-4, 3.619989),
    ],
)
def test_spot_values(alpha_per_s, matrix_m, wall_m, pipe_m, flow_m2s):
    own = solve(FLOOD)
    series = own.pipe(alpha_per_s) if alpha_per_s else own.stokes
    assert fields.matrix_head_m(own, series, np.zeros(1), np.array([100.0])) == spot(matrix_m)
    assert fields.wall_head_m(own, series, QUARTER) == spot(wall_m)
    assert fields.discharge_m2s(own, series, QUARTER) == spot(flow_m2s)
    if alpha_per_s:
        assert fields.pipe_head_m(own, alpha_per_s, QUARTER) == spot(pipe_m)


def test_the_speeds_on_the_axis_and_at_the_wall():
    own = solve(FLOOD)
    assert fields.conduit_speed_ms(own, QUARTER, 0) == spot(1.357482)
    assert fields.wall_slip_ms(own, QUARTER) == spot(2.757498e-5)


@pytest.mark.parametrize("half_height_m", [0.01, 2, 500])
def test_the_speeds_across_the_conduit_add_up_to_its_discharge(half_height_m):
    own = solve(replace(FLOOD, half_height_m=half_height_m, modes=50))
    places, weights = np.polynomial.legendre.leggauss(12)
    speeds = [fields.conduit_speed_ms(own, QUARTER, half_height_m * j) for j in places]
    assert half_height_m * weights @ speeds == spot(fields.discharge_m2s(own, own.stokes, QUARTER))


def test_the_drought():
    assert percent(DROUGHT, K) == computed([2188.62, 4.15633, 4.70212, 3.21985, 0.00224776])
    assert thresholds_per_s(DROUGHT, [0.01])[0] == computed(
        [9.1024, 0.018198, 0.019215, 0.013680, 1.2047e-8]
    )
    own = solve(DROUGHT)
    assert fields.wall_head_m(own, own.stokes, QUARTER) == spot(5.377389e-4)
    assert fields.discharge_m2s(own, own.stokes, QUARTER) == spot(3.513326)


@pytest.mark.parametrize("modes", [3, 1000])
@pytest.mark.parametrize("alpha_per_s", [None, 1e-7, K, 25])
def test_conduit_and_matrix_together_carry_the_same_flow_everywhere(modes, alpha_per_s):
    own = solve(replace(FLOOD, modes=modes))
    series = own.pipe(alpha_per_s) if alpha_per_s else own.stokes
    places, weights = np.polynomial.legendre.leggauss(30)
    x_m = np.array([0, 500, 8000, 31000.0])
    before, after = (
        fields.matrix_head_m(own, series, x_m + dx, 50 * (1 + places)) for dx in (-0.001, 0.001)
    )
    layers_m2s = 2 * 50 * weights @ (K * (before - after) / 0.002)
    total_m2s = fields.discharge_m2s(own, series, x_m) + layers_m2s
    assert total_m2s == pytest.approx(3.62, rel=1e-8)


def test_scaling_every_flow_changes_no_error():
    slow = replace(scaled(FLOOD, "flux", 1e-4), matrix_inflow_ms=5e-8)
    assert slow.reynolds == pytest.approx(352)
    assert percent(slow, K) == pytest.approx(percent(FLOOD, K), rel=1e-9)


@pytest.mark.parametrize(
    ("swept", "factor", "alpha_per_s"),
    [
        ("conduit size", 1.1, 25.6),
        ("conduit size", 2, 118),
        ("viscosity", 0.5, 40.5),
        ("matrix thickness", 10, 34.4),
        ("flux", 0.1, 105),
    ],
)
def test_the_wall_head_threshold_is_not_universal(swept, factor, alpha_per_s):
    found = thresholds_per_s(scaled(FLOOD, swept, factor), [0.01])[0][0]
    assert float(f"{found:.3g}") == alpha_per_s


@pytest.mark.parametrize(
    ("modes", "errors", "thresholds"),
    [(100, (3565, 0.638), (14.5, 0.00257)), (10_000, (4946, 8.67), (20.8, 0.0573))],
)
def test_more_modes_move_the_wall_velocity_most(modes, errors, thresholds):
    conduit = replace(FLOOD, modes=modes)
    assert percent(conduit, K)[:2] == pytest.approx(errors, rel=3e-3)
    assert thresholds_per_s(conduit, [0.01])[0][:2] == pytest.approx(thresholds, rel=3e-3)


def test_finite_volumes_converge_to_the_pipe_models_series():
    along, across, alpha = 6400, 20, K
    dx, ds = 32000 / along, 100 / across

    def laplacian(count):
        difference = scipy.sparse.diags([-1.0, 1], [0, 1], (count - 1, count))
        return difference.T @ difference

    # Half of the aquifer: row 0 is half of the pipe, and the others are one layer's cells.
    carrying = np.r_[FLOOD.conductance_m2s / 2, np.full(across, K * ds)]
    links = np.r_[1 / (2 / alpha + ds / (2 * K)), np.full(across - 1, K / ds)] * dx
    steps = scipy.sparse.diags([-1.0, 1], [0, 1], (across, across + 1))
    system = scipy.sparse.kron(laplacian(along), scipy.sparse.diags(carrying / dx))
    system += scipy.sparse.kron(
        scipy.sparse.eye(along), steps.T @ scipy.sparse.diags(links) @ steps
    )
    entering = np.zeros((along, across + 1))
    for end, sign in ((0, -1), (-1, 1)):
        slopes = np.r_[FLOOD.pipe_slopes[end], np.full(across, FLOOD.matrix_slopes[end])]
        entering[end] = sign * carrying * slopes
    heads = np.r_[0, scipy.sparse.linalg.spsolve(system.tocsc()[1:, 1:], entering.ravel()[1:])]
    heads = heads.reshape(along, across + 1)
    heads -= heads[:, 0].mean() - FLOOD.mean_loss_ms / alpha
    own, x_m = solve(FLOOD), dx * (np.arange(along) + 0.5)
    series_m = fields.matrix_head_m(own, own.pipe(alpha), x_m, np.array([100 - ds / 2]))[0]
    assert heads[:, -1] == pytest.approx(series_m, abs=1e-3 * np.abs(series_m).max())
