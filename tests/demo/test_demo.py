import pytest
from support.observatories import ONE_STATION, Folder, rows

from karstwatch.cli.starting import _open_demo
from karstwatch.demo import write_demo
from karstwatch.demo.conduit import TRACER_RECOVERY

pytestmark = pytest.mark.xdist_group("demo")


def test_every_analysis_has_a_result(demo):
    analyses = demo.status().analyses
    assert set(analyses["status"]) == {"ok", "skipped"}
    assert set(analyses[analyses["status"] == "ok"]["analysis"]) == set(analyses["analysis"])
    lacking = analyses.query("status == 'skipped' and applies")[["target", "analysis"]]
    assert lacking.to_numpy().tolist() == [["demo/sink", "statistics"], ["demo/cave", "statistics"]]


def test_its_tracer_test_recovers_what_the_rock_does_not_keep(demo):
    metrics = demo.results("demo", "tracer").metrics
    assert metrics["recovery_percent"] == pytest.approx(100 * TRACER_RECOVERY, rel=0.02)
    assert metrics["first_arrival_days"] < metrics["centroid_days"] < metrics["mrt_days"]


def test_it_is_labelled_simulated_wherever_it_shows(demo):
    for path in (demo.path / "incoming").glob("*/*"):
        assert "SIMULATED" in path.read_text(encoding="utf-8").splitlines()[0]
    assert set(demo.export("demo/sink", "tds")["flag"]) == {"simulated"}
    assert "(simulated data)" in demo.command("results", "demo", "balance").stdout
    assert "demo/sink (simulated)" in demo.command("status").stdout


def test_it_has_the_scale_of_the_published_site(demo):
    balance = demo.results("demo", "balance").metrics
    assert balance["precipitation_mm_per_year"] == pytest.approx(1200, rel=0.05)
    assert 0 < balance["theta"] < 1
    sink, cave, spring = (
        demo.export(f"demo/{name}", "discharge")["value"].median()
        for name in ("sink", "cave", "spring")
    )
    assert (cave / sink - 1, spring / cave - 1) == pytest.approx((2.6, 0.4), rel=0.1)
    assert 24 <= demo.results("demo/spring", "floods").metrics["median_duration_hours"] <= 52


def test_the_upper_reach_gains_except_after_the_drought_and_the_lower_loses(demo):
    upper, lower = (
        demo.results(f"demo/{n}", "exchange").tables["events"] for n in ("upper", "lower")
    )
    assert (upper["kind"][0], upper["state"][0]) == ("losing", "very dry")
    assert (upper["kind"][1:] == "gaining").mean() > 0.8
    # In a small flood, the rise of the base flow's gain outweighs the loss.
    assert (lower["kind"][lower["upstream_flood_peak_m3s"] > 1.5] == "losing").mean() > 0.8
    assert 1.1 <= lower["celerity_ratio"].median() <= 2.3
    assert 20 <= 100 - lower["air_filled_percent"].median() <= 40
    assert 0.15 < upper["celerity_ms"].median() < lower["celerity_ms"].median() < 0.6


def test_it_stays_out_of_a_database_with_real_sites(folder, tmp_path, monkeypatch):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.ingest()
    monkeypatch.setenv("KARSTWATCH_DATABASE_URL", f"sqlite:///{folder.path / 'karstwatch.db'}")
    elsewhere = Folder(tmp_path / "demo").path
    with _open_demo(write_demo(elsewhere)) as workspace:
        assert workspace.database.path == elsewhere / "karstwatch.db"
