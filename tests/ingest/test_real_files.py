"""Files from real loggers and agencies, against figures that were worked out independently."""

import json

import pytest
from support import REAL_DATA

from karstwatch import Observatory

pytestmark = pytest.mark.realdata


@pytest.mark.parametrize("kind", ["campbell_toa5", "usgs_rdb_instantaneous", "usgs_rdb_daily"])
def test_counts_means_and_times(kind):
    listed = json.loads((REAL_DATA / "formats/expected.json").read_text(encoding="utf-8"))
    files = [file for file in listed if file["file"].startswith(f"{kind}/")]
    assert files
    for file in files:
        found = Observatory.inspect(REAL_DATA / "formats" / file["file"]).set_index("column")
        for expected in file["channels"]:
            channel = found.loc[expected["column"]]
            assert channel["count"] == expected["n_values"]
            if expected["n_values"]:
                assert channel["mean"] == pytest.approx(expected["mean"], rel=1e-6)
                assert expected["first_time"].startswith(channel["first_time"])
                assert expected["last_time"].startswith(channel["last_time"])
