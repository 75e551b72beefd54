import pytest
from support.checked_records import against_technicians, dry_probe, flood_peaks

pytestmark = pytest.mark.realdata


def test_flood_peaks_are_not_flagged():
    counts = flood_peaks()
    assert (counts["near peaks"] > 2000).all()
    assert (counts["flagged there"] < 0.001 * counts["near peaks"]).all()


def test_a_probe_out_of_the_water_is():
    shares = dry_probe().groupby("truth")["flagged"].mean()
    assert shares["dry"] > 0.85
    assert shares[["wet", "flood"]].max() < 0.01


def test_flagged_conductance_is_what_technicians_removed():
    conductance = against_technicians().loc["specific_conductance"]
    assert conductance["precision"] > 0.9
    assert conductance["recall"] > 0.4
