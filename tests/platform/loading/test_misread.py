"""After an upgrade, or as a file grows, the database holds what a fresh one would."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support.observatories import CASES, ONE_STATION, Folder, rows
from support.releases import FROZEN, NOTE, copy_unmigrated

from karstwatch.platform.config.load import load_config

STORED = """
SELECT site, variable, daily, time_s, value, flag FROM observations
JOIN series ON series.id = series_id ORDER BY 1, 2, 3, 4
"""


def misread_by_the_first_release(folder, *kinds):
    """It has a site for each kind of file that is easily misread. Only `kinds` keep their files."""
    shutil.unpack_archive(FROZEN / "misread-0.1.0.zip", folder.path)
    folder.configure((folder.path / "karstwatch.toml").read_text(encoding="utf-8"))
    if folder.database_url:
        copy_unmigrated(folder.path / "karstwatch.db", load_config(folder.path).database_url)
    for entry in json.loads((CASES / "files/expected.json").read_bytes()):
        if not kinds or entry["kind"] in kinds:
            folder.write(entry["file"], (CASES / "files" / entry["file"]).read_bytes())
    return folder


def count(folder, table):
    return folder.sql(f"SELECT count(*) FROM {table}")[0][0]


@pytest.mark.thorough
def test_misread_files_are_read_again_and_their_old_values_kept(either_folder, tmp_path):
    folder, fresh = misread_by_the_first_release(either_folder), Folder(tmp_path / "fresh")
    misread_by_the_first_release(fresh)
    (fresh.path / "karstwatch.db").unlink()
    fresh.ingest()
    held = "SELECT series_id, time_s, value FROM "
    before = set(folder.sql(held + "observations"))
    report = folder.ingest()
    assert set(folder.sql(STORED)) ^ set(fresh.sql(STORED)) == set()
    assert count(folder, "conflicts") == count(fresh, "conflicts")
    assert before <= {*folder.sql(held + "observations"), *folder.sql(held + "replaced_values")}
    assert "rain_counter_a.csv" in set(report["file"])
    assert folder.ingest()["new"].sum() == 0


@pytest.mark.thorough
def test_the_change_is_reported_and_decisions_still_hold(folder):
    misread_by_the_first_release(folder, "rain_counter", "rain_rate", "monthly_totals")
    folder.withdraw("rain_rate/s", "rain_rate_a.csv", **NOTE)
    before = folder.export("rain_counter_slips/s", "precipitation")
    said = folder.command("ingest").stderr
    assert "it is now read differently" in said.split("rain_counter_a.csv")[1].split(".csv")[0]
    assert "are kept aside" in said.split("monthly_totals_a.csv")[1].split(".csv")[0]
    assert "rain_rate" not in {row[0] for row in folder.sql(STORED)}
    assert folder.export("rain_counter_slips/s", "precipitation").equals(before)


RAIN = np.repeat([0, 0.4, 0, 0, 1.2, 0.2, 0, 0, 0, 2.0, 0, 0], 8) * np.resize([1, 0, 2], 96)
TIPS_S = np.cumsum(np.resize([70, 400, 31, 9000, 140, 52, 77, 130_000, 300], 60))
LOGS = {
    "counter": rows(*RAIN.cumsum().round(1), step="1h", column="Rain (mm)"),
    "counter with a reset": rows(*(40 + RAIN.cumsum()).round(1) % 60, column="Rain (mm)"),
    "rate": rows(*RAIN, column="Rain (mm/h)"),
    "tips": pd.DataFrame({"Rain (mm)": 0.2}, pd.to_datetime(TIPS_S + 1.7e9, unit="s")),
    "parts of days": pd.DataFrame(
        {"Rain (mm)": [0, 3, 9, 4, 0, 0, 1, 0] * 3},
        pd.to_datetime(np.cumsum([1, 1, 0, 0, 1, 1, 1, 1] * 3) + 19_000, unit="D"),
    ),
}


@pytest.mark.thorough
@pytest.mark.parametrize("kind", LOGS)
def test_rain_that_arrives_in_parts_ends_as_if_loaded_whole(folder, tmp_path, kind):
    log, fresh = LOGS[kind].rename_axis("time"), Folder(tmp_path / "fresh")
    fresh.configure(ONE_STATION).write("in/rain.csv", log)
    fresh.ingest()
    folder.configure(ONE_STATION)
    for start, end in zip([0, 2, 3, 11, 18], [2, 3, 11, 18, None], strict=True):
        lines = log.to_csv(lineterminator="\n").splitlines(keepends=True)
        folder.write("in/rain.csv", "".join(lines[start and start + 1 : end and end + 1]), True)
        folder.ingest()
    assert folder.sql(STORED) == fresh.sql(STORED) != []
    assert count(folder, "conflicts") == 0


def test_a_large_counter_that_grows_in_dry_weather_gives_no_rain(folder):
    readings = np.resize(RAIN, 12_000) * (np.arange(12_000) % 1000 < 100)
    log = rows(*readings.cumsum().round(1), column="Rain (mm)")
    folder.configure(ONE_STATION).write("in/rain.csv", log[:11_900])
    folder.ingest()
    folder.write("in/rain.csv", log[11_900:], append=True)
    assert folder.ingest()["new"].sum() == 100
    assert sum(folder.values("precipitation")) == pytest.approx(readings.sum())
