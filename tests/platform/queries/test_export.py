import datetime

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION, Folder, rows

from karstwatch.errors import UsageError
from karstwatch.platform.queries.table_files import write_table


@pytest.fixture
def station(folder):
    folder.configure(ONE_STATION.replace("+01:00", "Europe/Paris"))
    folder.write("in/a.csv", rows(*range(12), start="2024-03-30", step="6h"))
    folder.write("in/b.csv", rows(0.1, 1 / 3, start="1948-01-01", step="D", column="Rain (mm)"))
    folder.ingest()
    return folder


@pytest.mark.parametrize(
    ("start", "end", "values"),
    [
        ("2024-03-31", "2024-03-31", [4, 5, 6, 7]),
        (datetime.date(2024, 4, 1), None, [8, 9, 10, 11]),
        (None, "2024-03-30 06:00", [0, 1]),
        ("2024-03-31T04:00Z", pd.Timestamp("2024-03-31 12:00", tz="Europe/Paris"), [5, 6]),
    ],
)
def test_a_period_includes_both_ends_in_the_sites_zone(station, start, end, values):
    assert station.values(start=start, end=end) == values


@pytest.mark.parametrize(
    ("variable", "options", "message"),
    [
        ("dischage", {}, "Did you mean 'discharge'"),
        ("discharge", {"start": "01/02/2024"}, "no ISO date"),
        ("discharge", {"start": "2024-02-01", "end": "2024-01-01"}, "Swap"),
    ],
)
def test_a_wrong_request_is_explained(station, variable, options, message):
    with pytest.raises(UsageError, match=message):
        station.export("v/s", variable, **options)


@pytest.mark.parametrize("variable", ["discharge", "precipitation"])
def test_an_export_loads_back_as_it_was(station, tmp_path, variable):
    table = station.export("v/s", variable)
    write_table(table.reset_index(), tmp_path / "out.csv")
    columns = f"columns = {{ value = '{variable} {table.attrs['unit']}' }}"
    other = Folder(tmp_path / "other").configure(
        ONE_STATION.replace("+01:00", "Europe/Paris") + columns
    )
    other.ingest(tmp_path / "out.csv", "v/s")
    assert other.export("v/s", variable).equals(table)


def test_parquet_and_excel_keep_offsets_and_dates(station, tmp_path):
    flow, rain = (
        station.export("v/s", name).reset_index() for name in ("discharge", "precipitation")
    )
    write_table(flow, tmp_path / "flow.xlsx")
    write_table(rain, tmp_path / "rain.parquet")
    times = pd.read_excel(tmp_path / "flow.xlsx")["time"]
    assert times[4:6].tolist() == ["2024-03-31T00:00:00+01:00", "2024-03-31T06:00:00+02:00"]
    assert pd.read_parquet(tmp_path / "rain.parquet")["time"][0] == datetime.date(1948, 1, 1)


@pytest.mark.parametrize(("suffix", "step"), [("csv", "15min"), ("csv", "D"), ("xlsx", "15min")])
def test_an_export_loads_as_it_was(folder, tmp_path, suffix, step):
    random = np.random.default_rng(len(suffix + step))
    values = random.lognormal(0, 6, 400) * random.choice([-1, 0, 1], 400)
    log = rows(*values, start="2023-10-27", step=step).assign(flag=random.choice(list("APe"), 400))
    site = ONE_STATION.replace("+01:00", "Europe/Paris") + "checks.discharge.max = 100\n"
    folder.configure(site).write("in/a.csv", log if step == "D" else log.tz_localize("UTC"))
    folder.ingest()
    first, again = folder.export("v/s", "discharge"), Folder(tmp_path / "again")
    write_table(first.reset_index(), path := tmp_path / f"export.{suffix}")
    again.configure(site + "columns.value = 'discharge m3/s'").ingest(path, "v/s")
    pd.testing.assert_frame_equal(again.export("v/s", "discharge"), first, rtol=1e-15, atol=0)
