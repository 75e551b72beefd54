import pytest
from support.observatories import ONE_REACH, rows

from karstwatch import KarstwatchError

AQUIFER = f"""
[sites.v.conduit]
matrix_thickness_m = 100
half_height_m = 2
conductivity_ms = {350 / 86400}
matrix_inflow_ms = 5e-4
"""
WAKULLA = AQUIFER + "length_m = 32000\ninflow_speed_ms = 1.32\noutflow_speed_ms = 1.28\n"
ALONG_A_REACH = ONE_REACH.format(length_m=32000) + AQUIFER + 'reach = "r"\nwidth_m = 3'


def test_wakulla_needs_no_station(either_folder):
    result = either_folder.configure(WAKULLA).computed("v", "conduit")
    assert result.metrics["recommended_alpha_per_s"] == pytest.approx(20.2681, rel=1e-4)
    assert result.metrics["deciding_criterion"] == "wall head"
    assert "3,500,000, and both models assume laminar flow" in result.warnings[0]
    thresholds = result.tables["thresholds"].set_index(["criterion", "tolerance"])
    assert thresholds.loc[("E5", 0.05), ["alpha_per_s", "outcome"]].tolist() == [0, "any alpha"]
    sweeps = result.tables["sweeps"].set_index(["parameter", "factor", "criterion"])["alpha_per_s"]
    assert sweeps["conduit size", 2, "E1"] == pytest.approx(118, abs=0.5)
    assert sweeps["permeability", 10, "E3"] == pytest.approx(10 * 0.0192636, rel=0.01)
    slip = result.tables["slip"].set_index("slip_constant")["recommended_alpha_per_s"]
    other = either_folder.configure(WAKULLA + "slip_constant = 0.1").computed("v", "conduit")
    assert slip[0.1] == other.metrics["recommended_alpha_per_s"] != slip[1]
    assert slip[1] == result.metrics["recommended_alpha_per_s"]
    loss_m2s = result.tables["profile"]["stokes_loss_ms"].mean() * 32000
    assert loss_m2s == pytest.approx(4 * 2 / 3 * (1.32 - 1.28))


@pytest.mark.thorough
def test_a_reach_gives_the_speeds_of_its_flood_and_its_low_flow(folder):
    up, down = [4.0, 10.56, 5, 5, 5, 5], [4.4, 10.24, 5, 5, 5, 5]
    days = rows(*up, step="1D", column="q_up_m3s").assign(
        q_down_m3s=down, sc_up_uScm=1, sc_down_uScm=1
    )
    folder.configure(ALONG_A_REACH).write("case.csv", days)
    result = folder.computed("v", "conduit")
    states = result.tables["states"].set_index("state")
    speeds = states[["inflow_speed_ms", "outflow_speed_ms"]].to_numpy().ravel()
    assert speeds == pytest.approx([1.32, 1.28, 0.5, 0.55])
    assert states["recommended_alpha_per_s"]["flood"] == pytest.approx(20.2681, rel=1e-4)
    assert result.metrics["recommended_alpha_per_s"] == states["recommended_alpha_per_s"].max()


def test_no_coefficient_is_recommended_for_a_tolerance_below_the_floor(folder):
    result = folder.configure(WAKULLA + "tolerances = [1e-5]").computed("v", "conduit")
    assert result.metrics["recommended_alpha_per_s"] is None
    assert "within 0.001 %: wall head" in result.warnings[1]


def test_a_matrix_that_cannot_carry_the_loss_is_a_warning(folder):
    result = folder.configure(WAKULLA.replace("= 100", "= 1")).computed("v", "conduit")
    assert "head gradient of 13" in result.warnings[1]


def test_still_water_is_skipped(folder):
    still = WAKULLA.replace("1.32", "0").replace("1.28", "0").replace("5e-4", "0")
    assert "needs some flow" in folder.configure(still).computed("v", "conduit").reason


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (WAKULLA.replace("half_height_m = 2", ""), "lacks `half_height_m`"),
        (WAKULLA + "width_m = 3", "Remove one pair"),
        (WAKULLA.replace("= 100", "= 0"), "matrix_thickness_m"),
        (ALONG_A_REACH.replace('"r"', '"rr"'), "has no reach 'rr'"),
    ],
)
def test_a_wrong_table_says_what_to_change(folder, text, complaint):
    with pytest.raises(KarstwatchError, match=complaint):
        folder.configure(text).status()
