import pytest
from support.checked_records import against_technicians, dry_probe, flood_peaks, read, stuck_probe
from support.observatories import ONE_STATION, REAL_DATA

pytestmark = pytest.mark.realdata


def test_flood_peaks_are_not_flagged():
    counts = flood_peaks()
    assert (counts["near peaks"] > 2000).all()
    assert (counts["flagged there"] < 0.001 * counts["near peaks"]).all()


def test_a_probe_out_of_the_water_is():
    shares = dry_probe().groupby("truth")["flagged"].mean()
    assert shares["dry"] > 0.85
    assert shares[["wet", "flood"]].max() < 0.01


def test_the_flags_are_what_technicians_removed(folder):
    table = read("quality/TonyGrove2019")[["stage", "cond", "temp"]].tz_localize(None)
    names = 'stage = "stage cm", cond = "specific_conductance uS/cm", temp = "water_temperature C"'
    folder.configure(f"{ONE_STATION.replace('+01:00', 'UTC')}columns = {{ {names} }}")
    folder.write("in/a.csv", table)
    folder.ingest()
    variables = ("stage", "specific_conductance")
    flags = {name: folder.export("v/s", name)["flag"] != "ok" for name in variables}
    scores = against_technicians(flags).round(2)
    measures = ["event precision", "event recall", "value precision", "value recall"]
    assert (scores.loc["specific_conductance", measures] >= [1, 0.75, 1, 0.75]).all()
    assert (scores.loc["stage", measures] >= [1, 0.56, 0.98, 0.78]).all()


def test_a_stuck_probe_is_found_in_a_real_record():
    shares = stuck_probe()
    assert (shares["found"] > 0.75).all()
    assert not shares["flagged without one"].any()


@pytest.mark.parametrize(
    ("record", "count", "mean_m3s"),
    [
        ("springs-awkward/AT-0013", 1, 0.076),
        ("springs-awkward/DE-0023", 140, 0.0056),
        ("springs-awkward/US-0050", 0, None),
        ("springs-awkward/IR-0005", 0, None),
        ("springs-awkward/GB-0024", 0, None),
        ("springs-awkward/US-0081", 0, None),
        ("springs/AT-0087", 0, None),
    ],
)
def test_only_absurd_flows_of_awkward_springs_are_flagged(folder, record, count, mean_m3s):
    folder.configure(ONE_STATION).ingest(REAL_DATA / f"{record}.csv", "v/s")
    flow = folder.export("v/s", "discharge")
    assert (flow["flag"] == "out_of_range").sum() == (flow["flag"] != "ok").sum() == count
    if mean_m3s:
        assert flow["value"][flow["flag"] == "ok"].mean() == pytest.approx(mean_m3s, rel=0.01)
