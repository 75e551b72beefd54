"""Real springs that are pumped, gauged seldom or rounded, and real rain without temperature."""

import pandas as pd
import pytest
from support.observatories import REAL_DATA, Folder

pytestmark = pytest.mark.realdata


def result_of(folder, name, analysis):
    path = (REAL_DATA / f"springs-awkward/{name}.csv").as_posix()
    folder.configure(f'[sites.v]\ntimezone = "UTC"\nstations.s.files = ["{path}"]\n')
    return folder.computed("v/s", analysis)


def test_a_pumped_spring_has_few_floods(folder):
    result = result_of(folder, "US-0050", "floods")
    assert 1 <= result.metrics["flood_count"] <= 17
    assert "the flow cycles" in result.warnings[0]


def test_monthly_values_give_two_segments(folder):
    result = result_of(folder, "IR-0005", "recession")
    segments = result.tables["segments"]
    assert segments["alpha_per_day"].tolist() == pytest.approx([0.018, 0.0045], rel=0.15)
    assert segments["q_low_m3s"][0] == pytest.approx(0.9, rel=0.15)
    assert "faster flow is not seen" in result.warnings[0]


def test_weekly_values_give_a_curve_but_neither_floods_nor_memory(folder):
    result = result_of(folder, "GB-0024", "recession")
    assert result.tables["segments"]["alpha_per_day"].between(0.008, 0.012).all()
    assert "faster flow is not seen" in result.warnings[0]
    assert folder.computed("v/s", "floods").status == "skipped"
    assert folder.computed("v/s", "signature").metrics["memory_days"] is None


def test_flow_in_whole_cubic_metres_has_a_quick_and_a_slow_segment(folder):
    result = result_of(folder, "US-0081", "recession")
    alphas = result.tables["segments"]["alpha_per_day"].tolist()
    assert alphas == pytest.approx([0.05, 0.008], rel=0.25)
    assert "rounded to steps of 1 m3/s" in " ".join(result.warnings)
    assert "rounded" in " ".join(folder.computed("v/s", "signature").warnings)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("site", "nse"), [("greer", 0.73), ("mammoth", 0.74), ("big", 0.67), ("barton", 0.75)]
)
def test_rain_alone_simulates_a_real_spring(tmp_path, site, nse):
    source, folder = REAL_DATA / "observatory", Folder(tmp_path)
    settings = (source / "karstwatch.toml").read_text(encoding="utf-8")
    folder.configure(settings.replace(", tmin_c =", " } #"))
    folder.write(f"{site}/spring.csv", (source / site / "spring.csv").read_bytes())
    weather = pd.read_csv(source / site / "weather.csv", index_col=0)
    folder.write(f"{site}/weather.csv", weather[["p_mm"]])
    results = [folder.computed(site, analysis) for analysis in ("simulation", "balance")]
    assert results[0].metrics["soil_validation_nse"] > nse - 0.02
    assert all("no air temperature" in " ".join(result.warnings) for result in results)
