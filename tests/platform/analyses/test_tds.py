import numpy as np
import pytest
from support.observatories import ONE_STATION, rows

LOG = rows(*np.linspace(400, 600, 960), column="SpCond (uS/cm)")


@pytest.fixture
def station(folder):
    folder.configure(ONE_STATION).write("in/log.csv", LOG)
    return folder


def samples(factor, count=4):
    return (factor * LOG[50::200][:count]).set_axis(["TDS (mg/L)"], axis=1)


def test_conductivity_is_compensated_once_and_flags_pass_on(folder):
    log = rows(404.5, 404.5, 404.5, column="Cond (uS/cm)", step="6h")
    log["SpCond (uS/cm)"] = [None, 600, None]
    log["Water temperature (degC)"] = [15, 15, None]
    log["Water temperature flag"] = ["P", "", ""]
    folder.configure(ONE_STATION).write("in/a.csv", log)
    result = folder.computed("v/s", "tds")
    tds = folder.export("v/s", "tds")
    assert tds["value"].tolist() == pytest.approx([320, 384])
    assert tds["flag"].tolist() == ["provisional", "ok"]
    assert "1 conductivity values have no water_temperature" in result.warnings[0]


@pytest.mark.parametrize("dated", [False, True])
def test_the_factor_is_fitted_to_samples_and_one_mistyped_sample_leaves_no_trace(station, dated):
    laboratory = samples(0.72) * np.array([[1], [1], [10], [1]])
    station.write("in/lab.csv", laboratory.to_csv(date_format="%Y-%m-%d" if dated else None))
    result = station.computed("v/s", "tds")
    assert result.metrics["factor"] == pytest.approx(0.72, rel=0.01)
    assert (result.metrics["factor_source"], len(result.tables["samples"])) == (
        "fitted to 4 samples",
        4,
    )
    assert station.values("tds") == pytest.approx(0.72 * LOG.iloc[:, 0].to_numpy(), rel=0.01)
    assert len(station.values("tds", raw=True)) == 4


@pytest.mark.parametrize(
    ("laboratory", "warning"), [(samples(0.7, 2), "needs 3"), (samples(0.0007), "units")]
)
def test_too_few_or_implausible_samples_leave_the_default(station, laboratory, warning):
    station.write("in/lab.csv", laboratory)
    result = station.computed("v/s", "tds")
    assert (result.metrics["factor"], warning in result.warnings[0]) == (0.64, True)


def test_a_probe_that_reads_zero_gives_no_tds(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(500, 0, 500, column="SpCond (uS/cm)"))
    assert "zero or less" in folder.computed("v/s", "tds").warnings[0]
    assert folder.values("tds") == [320, 320]


def test_a_set_factor_wins_over_samples(station):
    station.configure(ONE_STATION + "tds.factor = 0.5").write("in/lab.csv", samples(0.72))
    station.run()
    assert station.values("tds")[0] == 200


def test_derived_values_go_with_their_source(station):
    station.run()
    station.configure(ONE_STATION + "columns = { SpCond = 'stage cm' }").run()
    assert station.status().series["variable"].tolist() == ["stage"]
