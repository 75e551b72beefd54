import os
import shutil

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, Folder, rows

from karstwatch.platform.storage.series_writer import SeriesWriter

COUNTS = ["new", "identical", "conflicting", "missing", "rejected"]


@pytest.fixture
def station(either_folder):
    return either_folder.configure(ONE_STATION)


def counts(report):
    return report[COUNTS].sum().tolist()


def test_the_report_accounts_for_every_row_and_column(station):
    station.write("in/a.csv", rows(1, 2))
    station.ingest()
    station.write("in/b.csv", rows(1, 7, 3, None, "oops").assign(Battery=12))
    report = station.ingest().set_index("column")
    assert counts(report) == [1, 1, 1, 1, 1]
    assert report.loc["Battery", "status"] == "left out"
    assert station.values() == [1, 2, 3]
    assert station.sql("SELECT value, line FROM conflicts") == [(7, 3)]
    assert station.sql("SELECT line, reason FROM rejections") == [(6, "'oops' is not a number")]


def test_replacing_keeps_the_old_value(station):
    station.write("in/a.csv", rows(1, 2))
    later = station.write("in/b.csv", rows(1, 7))
    station.ingest()
    station.ingest(later, "v/s", replace=True)
    assert station.values() == [1, 7]
    assert station.sql("SELECT value FROM replaced_values") == [(2,)]
    assert station.sql("SELECT * FROM conflicts") == []


@pytest.mark.parametrize(("setting", "kept", "lost"), [("keep", 2, 5), ("replace", 5, 2)])
def test_a_time_repeated_within_a_file_loses_no_value(station, setting, kept, lost):
    station.configure(f"{ONE_STATION}on_conflict = '{setting}'")
    station.write("in/a.csv", pd.concat([rows(1, 2), rows(1, 5, 3)]))
    assert counts(station.ingest()) == [3, 1, 1, 0, 0]
    assert station.values() == [1, kept, 3]
    assert station.sql("SELECT value FROM conflicts") == [(lost,)]


def test_the_same_reading_in_another_unit_is_identical(station):
    station.write("in/a.csv", rows(0.0093, 1.1))
    station.write("in/b.csv", rows(9.3, 1100, column="Q (L/s)"))
    assert counts(station.ingest()) == [2, 2, 0, 0, 0]


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(2))
def test_any_overlapping_split_in_any_order_stores_the_same(station, tmp_path, seed):
    random = np.random.default_rng(seed)
    record = rows(*random.uniform(0, 5, 3000).round(4)).drop(index=rows(*range(900)).index[700:])
    whole = Folder(tmp_path / "whole").configure(ONE_STATION)
    whole.ingest(whole.write("a.csv", record), "v/s")
    for n in random.permutation(8):
        part = record[max(350 * n - int(random.integers(200)), 0) : 350 * (n + 1)]
        station.ingest(station.write(f"{n}.csv", part), "v/s")
    for query in (
        "SELECT value_count, first_s, last_s, digest, days_digest FROM series",
        "SELECT date_s, value, minimum, maximum, coverage FROM daily_values ORDER BY date_s",
    ):
        assert station.sql(query) == whole.sql(query)


@pytest.mark.parametrize("length", [3, 9000])
def test_a_growing_file_is_read_on_from_where_it_stopped(station, length):
    record = rows(*np.arange(length + 2) + 0.5)
    station.write("in/a.csv", record[:length])
    station.ingest()
    assert station.ingest().empty
    station.write("in/a.csv", record[length:], append=True)
    assert counts(station.ingest()) == [2, 0, 0, 0, 0]
    assert station.sql("SELECT first_line, last_line FROM imports ORDER BY id")[1] == (
        length + 2,
        length + 3,
    )


def test_a_file_that_grows_through_the_repeated_hour(station):
    station.configure(ONE_STATION.replace("+01:00", "Europe/Paris"))
    times = pd.date_range(end="2024-10-27 03:00Z", periods=9000, freq="15min", name="time")
    record = pd.DataFrame({"Q (m3/s)": 1.25}, times.tz_convert("Europe/Paris").tz_localize(None))
    station.write("in/a.csv", record[:-14])
    for row in range(-14, 0, 2):
        station.ingest()
        station.write("in/a.csv", record[row:][:2], append=True)
    station.ingest()
    assert (station.export("v/s", "discharge").index == times).all()


def test_an_unended_line_waits_while_the_file_is_being_written(station):
    path = station.write("in/a.csv", rows(1, 2).to_csv() + "2024-03-01 00:30:00,3", settled=False)
    station.ingest()
    assert station.values() == [1, 2]
    station.write("in/a.csv", ".5", append=True, settled=False)
    station.ingest()
    assert station.values() == [1, 2]
    os.utime(path, (1e9, 1e9))
    station.ingest()
    assert station.values() == [1, 2, 3.5]


def test_a_last_line_that_goes_on_after_all_is_corrected(station):
    station.write("in/a.csv", rows(1, 2).to_csv() + "2024-03-01 00:30:00,3")
    station.ingest()
    station.write("in/a.csv", "5\n2024-03-01 00:45:00,4\n", append=True)
    station.ingest()
    assert station.values() == [1, 2, 35, 4]


def test_a_rotated_file_adds_its_rows_and_the_old_ones_stay(station):
    station.write("in/a.csv", rows(1, 2))
    station.ingest()
    station.write("in/a.csv", rows(3, 4, 5, start="2024-03-02"))
    station.ingest()
    assert station.values() == [1, 2, 3, 4, 5]


def test_correcting_a_unit_or_zone_reloads_overlapping_files(station):
    station.configure(ONE_STATION + "columns = { Q = 'discharge m3/s' }")
    station.write("in/a.csv", rows(100, 200, column="Q"))
    station.write("in/b.csv", rows(100, 200, 300, column="Q"))
    station.ingest()
    station.configure(ONE_STATION.replace("+01:00", "UTC") + "columns = { Q = 'discharge L/s' }")
    assert counts(station.ingest()) == [3, 2, 0, 0, 0]
    flow = station.export("v/s", "discharge")["value"]
    assert (flow.tolist(), flow.index[0].isoformat()) == (
        [0.1, 0.2, 0.3],
        "2024-03-01T00:00:00+00:00",
    )
    assert station.sql("SELECT DISTINCT value FROM replaced_values ORDER BY value") == [
        (100,),
        (200,),
        (300,),
    ]


def test_a_setting_that_makes_a_file_unreadable_takes_nothing_away(station):
    station.write("in/a.csv", rows(1, 2))
    station.ingest()
    station.configure(ONE_STATION + "columns = { nothing = 'discharge L/s' }")
    assert station.ingest()["status"].tolist() == ["refused"]
    assert station.values() == [1, 2]
    station.configure(ONE_STATION).ingest()
    assert station.status().alerts.empty


def test_a_bad_file_stops_no_other_and_is_an_alert_until_it_goes(station):
    bad = station.write("in/a.csv", b"\x00\x01\x02" * 99)
    station.write("in/b.csv", rows(1, 2))
    assert station.ingest()["status"].tolist() == ["refused", "loaded"]
    assert station.status().alerts["subject"].tolist() == ["in/a.csv"]
    bad.unlink()
    assert station.status().alerts.empty


def test_a_crash_in_mid_file_stores_nothing_of_it(station, monkeypatch):
    station.write("in/a.csv", rows(1, 2))
    with monkeypatch.context() as patch:
        patch.setattr(SeriesWriter, "refresh", lambda *arguments, **options: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            station.ingest()
    assert station.sql("SELECT * FROM observations") == station.sql("SELECT * FROM sources") == []
    assert counts(station.ingest()) == [2, 0, 0, 0, 0]


def test_a_changed_day_boundary_changes_the_daily_values(station):
    rain = rows(*[0.0] * 300, column="Rain (mm)")
    rain.loc["2024-03-03 05:00"] = 8
    station.write("in/a.csv", rain)
    station.run()
    assert station.values("precipitation", daily=True) == [0, 0, 8]
    station.configure(ONE_STATION + "day_start = '07:00'").run()
    assert station.values("precipitation", daily=True) == [0, 8]


def test_the_views_read_as_the_export_does(station):
    station.write("in/a.csv", rows(*[2.0] * 200))
    station.write("in/b.csv", rows(5, 6, start="2024-03-02", step="D"))
    station.ingest()
    days = station.sql("SELECT date, value FROM daily_view ORDER BY date")
    assert [(str(d), v) for d, v in days] == [
        ("2024-03-01", 2),
        ("2024-03-02", 5),
        ("2024-03-03", 6),
    ]
    assert station.values(daily=True) == [2, 5, 6]
    time, file = station.sql("SELECT time_utc, file FROM raw_view ORDER BY 1")[0]
    assert (str(time), file) == ("2024-02-29 23:00:00", "in/a.csv")


def test_removing_a_station_deletes_no_data(station):
    station.write("in/a.csv", rows(1, 2))
    station.run()
    station.configure("[sites.v]").run()
    assert station.configure(ONE_STATION).values() == [1, 2]


def test_a_moved_observatory_loads_nothing_again(folder, tmp_path):
    folder.configure(ONE_STATION).write("in/a [1].csv", rows(1, 2))
    folder.run()
    moved = Folder(shutil.move(folder.path, tmp_path / "50% [moved] ?é#"))
    assert moved.run().files.empty
    assert moved.values() == [1, 2]


def test_a_wide_pattern_passes_over_litter_and_our_own_files(folder):
    folder.configure(ONE_STATION.replace("in/*", "*"))
    for name in ("a.csv", ".hidden", "~$a.csv", "b.csv.part", "Thumbs.db"):
        folder.write(name, rows(1, 2))
    folder.run()
    assert folder.run().files.empty
    assert folder.sql("SELECT path FROM sources") == [("a.csv",)]


IN_LITRES = ONE_STATION + "columns = { Q = 'discharge L/s' }"


@pytest.mark.parametrize("loaded_between", [True, False])
def test_a_corrected_setting_reaches_a_rotated_file(station, loaded_between):
    log = station.write("in/log.csv", rows(1000, 2000))
    station.ingest()
    log.rename(log.with_name("log.1.csv"))
    station.write("in/log.csv", rows(3000, start="2024-03-02 10:00"))
    if loaded_between:
        station.ingest()
    station.configure(IN_LITRES.replace("+01:00", "UTC")).ingest()
    assert station.values() == [1, 2, 3]
    assert station.sql("SELECT * FROM conflicts") == []


def test_a_corrected_setting_reaches_an_ingested_file_and_results_are_stale_until_then(station):
    station.ingest(station.write("elsewhere.csv", rows(1000, 2000)), "v/s")
    station.run()
    assert station.configure(IN_LITRES).results("v/s", "floods").stale
    assert station.export("v/s", "discharge").attrs["stale"]
    station.run()
    assert station.values() == [1, 2]
    assert not station.status().analyses["stale"].any()


def test_a_changed_setting_keeps_a_replacement(station):
    station.write("in/a.csv", rows(1000, 1000))
    revised = station.write("in/b.csv", rows(1000, 5000))
    station.write("in/c.csv", rows(1000, 7000))
    station.ingest()
    station.ingest(revised, "v/s", replace=True)
    station.configure(IN_LITRES).ingest()
    assert station.values() == [1, 5]


@pytest.mark.thorough
def test_a_changed_setting_keeps_and_counts_what_no_file_gives_again(station):
    station.write("in/a.csv", rows(1, 2, 3, 4))
    station.ingest()
    station.write("in/a.csv", rows(1, 2, 3, 4, 5).iloc[[0, 3, 4]])
    station.ingest()
    done = station.configure(ONE_STATION + "missing = [4]").command("ingest")
    assert "2 values stay as earlier settings read them" in done.stderr
    assert station.values() == [1, 2, 3, 5]


def test_a_first_row_becomes_a_day_once_the_next_shows_that(station):
    days = rows(5, 6, 7, step="D").to_csv(date_format="%Y-%m-%d %H:%M").splitlines(keepends=True)
    station.write("in/a.csv", "".join(days[:2]))
    station.ingest()
    station.write("in/a.csv", "".join(days[2:]), append=True)
    station.ingest()
    assert station.status().series[["daily", "count"]].to_numpy().tolist() == [[True, 3]]


def test_a_long_daily_file_that_turns_into_a_log_loses_no_row(station):
    days = rows(*[1.25] * 12_000, start="1990-01-01", step="D")
    station.write("in/a.csv", days.to_csv(date_format="%Y-%m-%d %H:%M"))
    station.ingest()
    station.write("in/a.csv", rows(*range(50), step="h"), append=True)
    station.ingest()
    assert len(station.values()) == 12_050


def test_a_cut_line_that_turns_out_to_be_missing_leaves_no_value(station):
    station.write("in/a.csv", rows(1, 2).to_csv() + "2024-03-01 00:30:00,-99")
    station.ingest()
    station.write("in/a.csv", "99\n", append=True)
    station.ingest()
    assert station.values() == [1, 2]


@pytest.mark.parametrize("order", ["PA", "AP"])
def test_approval_clears_the_provisional_flag_in_either_order(station, order):
    for flag in order:
        station.ingest(station.write(f"{flag}.csv", rows(1, 2).assign(flag=flag)), "v/s")
    assert set(station.export("v/s", "discharge")["flag"]) == {"ok"}


def test_an_empty_list_of_files_loads_nothing(station):
    station.write("in/a.csv", rows(1, 2))
    assert station.ingest([], "v/s", replace=True).empty


def test_a_station_whose_pattern_never_matched_is_an_alert(folder):
    folder.configure(ONE_STATION.replace("in/*", "~nobody-here/*.csv")).run()
    assert folder.status().alerts["kind"].tolist() == ["no file"]
