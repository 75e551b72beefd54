"""The curve and the residence time, from files to their stored results."""

import numpy as np
import pandas as pd
import pytest
from support.observatories import CASES, ONE_STATION, rows
from support.simulated_springs import simulate

from karstwatch.platform.analyses.residence.mixture import Mixture

COLUMNS = 'columns = { q_m3s = "discharge", rain_mm = "precipitation" }'


@pytest.fixture
def spring(folder):
    folder.days = simulate(4, 2, years=6).days.drop(columns="age")
    folder.configure(ONE_STATION).write("in/a.csv", folder.days)
    return folder


def test_the_five_piece_spring(folder):
    path = CASES / "recession/five_piece_spring.csv"
    folder.configure(ONE_STATION + COLUMNS).write("in/a.csv", path.read_bytes())
    result = folder.computed("v", "residence")
    true_days = pd.read_csv(path, index_col=0, parse_dates=True)["true_mrt_days"]["1982":]
    errors = (result.tables["series"].set_index("time")["mrt_days"] / true_days - 1).abs().dropna()
    assert len(errors) > 0.98 * len(true_days)
    assert errors.median() < 0.02
    distribution = result.tables["distribution"]
    assert distribution["share"].sum() == pytest.approx(1)
    assert distribution["share"] @ distribution["age_days"] == pytest.approx(
        result.metrics["mrt_days"]
    )
    assert (
        result.metrics["mrt_low_days"]
        < result.metrics["mrt_days"]
        < result.metrics["mrt_high_days"]
    )
    recession = folder.results("v/s", "recession")
    segments = recession.tables["segments"]
    alphas = [0.0482, 0.0135, 0.0094, 0.0034, 0.0012]
    assert segments["alpha_per_day"].tolist() == pytest.approx(alphas, rel=0.1)
    assert segments["q_low_m3s"][:-1].tolist() == segments["q_high_m3s"][1:].tolist()
    assert recession.metrics["withheld_curve_error_percent"] < 1.5
    assert recession.metrics["withheld_exponential_error_percent"] > 5


def test_a_users_curve_needs_no_recession_and_gives_the_forecast(folder):
    curve = "[sites.v.recession]\nalphas_per_day = [0.1, 0.01]\njoins_m3s = [2]\nthreshold_m3s = 1"
    folder.configure(ONE_STATION + curve).write("in/a.csv", rows(4.9, 4.4, 4.0, step="D"))
    result = folder.computed("v/s", "recession")
    assert result.metrics["to_threshold_days"] == pytest.approx(110 * np.log(2))
    assert result.metrics["to_threshold_m3"] == pytest.approx(86400 * (2 / 0.1 + 1 / 0.01))
    assert result.metrics["drainable_m3"] == pytest.approx(86400 * (2 / 0.1 + 2 / 0.01))
    forecast = result.tables["forecast"].set_index("time")["discharge_m3s"]
    assert forecast["2024-03-08"] == pytest.approx(4 * np.exp(-0.5))
    assert folder.computed("v", "residence").metrics["oldest_share_percent"] == 100


@pytest.mark.thorough
def test_the_history_is_what_the_record_gave_at_the_time(spring):
    history = spring.computed("v/s", "recession").tables["history"]
    assert history["fitted_to"].nunique() == 4
    spring.configure(ONE_STATION.replace("stations.s", "stations.t").replace("in/*", "b.csv"))
    spring.write("b.csv", spring.days[:"2002-12-31"])
    then = spring.computed("v/t", "recession").tables["segments"]["alpha_per_day"]
    assert history[history["fitted_to"] == "2002-12-31"]["alpha_per_day"].tolist() == then.tolist()


def test_any_day_has_a_distribution_and_the_layers_add_up(spring):
    result = spring.configure(ONE_STATION + "[sites.v.residence]\nday = 2003-09-01").computed(
        "v", "residence"
    )
    series = result.tables["series"].set_index("time")
    assert result.metrics["mrt_days"] == series["mrt_days"]["2003-09-01"]
    mixture = Mixture(result.tables["events"], result.tables["segments"])
    for day, row in series[::400].iterrows():
        own = mixture.distribution(day, row["discharge_m3s"])
        assert own["share"] @ own["age_days"] == pytest.approx(row["mrt_days"])
    flow = spring.days["Q (m3/s)"]["2003":"2004"]
    layers = mixture.layers(flow)
    assert layers.iloc[:, -1].to_numpy() == pytest.approx(flow.to_numpy())
    assert (np.diff(layers, axis=1) >= 0).all()


def test_days_before_the_conductivity_minimum_are_kept_out_of_the_means(spring):
    diluted = 500 - 100 * (spring.days["Rain (mm)"] > 0).shift(4, fill_value=False)
    spring.write("in/b.csv", diluted.to_frame("SpCond (uS/cm)"))
    tables = spring.computed("v", "residence").tables
    events = tables["events"].set_index("event")[1:]
    event = (events["end"] - events["peak"]).idxmax()
    days = tables["series"].query(f"event == {event}")
    assert (events["valid_from"] - events["recharged"]).median() == pd.Timedelta(days=4)
    assert not days["valid"].iloc[0]
    assert events["mrt_min_days"][event] == days["mrt_days"][days["valid"]].min()


def test_a_broken_record_is_skipped_with_what_it_lacks(spring):
    spring.write("in/a.csv", spring.days.assign(**{"Q (m3/s)": np.resize([2, 1, 0, np.nan], 2192)}))
    reason = spring.computed("v", "residence").reason
    assert "needs 3 recessions of 10 days or more; found 0" in reason
    assert "of them missing" in reason
    assert "of them dry" in reason


@pytest.mark.thorough
def test_a_false_zero_and_short_gaps_change_no_age(spring):
    before = spring.computed("v", "residence")
    days = spring.days.copy()
    days.loc["2005-09-10", "Q (m3/s)"] = 0
    days.loc[days.index[50::97], "Q (m3/s)"] = np.nan
    spring.configure(ONE_STATION.replace("stations.s", "stations.t").replace("in/*", "b.csv"))
    spring.write("b.csv", days)
    after = spring.computed("v", "residence")
    assert after.metrics["mrt_days"] == pytest.approx(before.metrics["mrt_days"], rel=0.02)
    assert len(after.tables["events"]) == len(before.tables["events"])
    assert "the latest 2005-09-10" in after.warnings[0]


def alphas_of(result):
    return result.tables["segments"]["alpha_per_day"].tolist()


@pytest.mark.thorough
@pytest.mark.parametrize(("step", "step_days"), [("W", 7), ("MS", 31), ("by hand", 9)])
def test_a_coarse_record_gets_a_curve_and_a_warning_but_no_ages(folder, step, step_days):
    truth = simulate(2, 2, years=15)
    flow = truth.days[["Q (m3/s)"]]
    if step == "by hand":  # on uneven days, with the time of day
        flow = flow.iloc[np.random.default_rng(1).integers(5, 14, 580).cumsum()].shift(freq="10h")
    folder.configure(ONE_STATION).write("in/a.csv", flow if step_days == 9 else flow.asfreq(step))
    assert "needs daily discharge" in folder.computed("v", "residence").reason
    result = folder.computed("v/s", "recession")
    assert alphas_of(result)[-1] == pytest.approx(truth.alphas[-1], rel=0.05)
    if step_days < 30:  # the quick segment lasts about a month
        assert max(alphas_of(result)) == pytest.approx(truth.alphas[0], rel=0.1)
    assert f"every {step_days} days, so faster flow is not seen" in result.warnings[0]
    assert result.tables["skill"]["lead_days"].min() > 0.9 * step_days
    assert result.tables["strips"]["discharge_m3s"].notna().all()


def test_monthly_values_of_a_flashy_spring_get_a_stronger_warning(folder):
    flow = rows(*np.resize([9, 4, 2, 1, 0.6], 60), start="2010-01-01", step="MS")
    folder.configure(ONE_STATION).write("in/a.csv", flow)
    assert "several times faster" in folder.computed("v/s", "recession").warnings[1]


def test_quarterly_values_are_too_coarse(spring):
    spring.configure(ONE_STATION.replace("in/*", "b.csv")).write("b.csv", spring.days.asfreq("QS"))
    assert "at least every two months" in spring.computed("v/s", "recession").reason


@pytest.mark.thorough
@pytest.mark.parametrize("step", ["D", "6h"])
def test_rounded_flow_is_named_and_gives_the_true_segments(folder, step):
    truth = simulate(1, 2, years=10, noise=0.003)
    flow = truth.days[["Q (m3/s)"]].resample(step).interpolate().round()
    folder.configure(ONE_STATION).write("in/a.csv", flow)
    result = folder.computed("v/s", "recession")
    assert "rounded to steps of 1 m3/s" in result.warnings[0]
    assert alphas_of(result) == pytest.approx(truth.alphas, rel=0.2)
    segments = result.tables["segments"]
    assert (segments["alpha_low_per_day"] < truth.alphas).all()
    assert (segments["alpha_high_per_day"] > truth.alphas).all()


def test_residence_repeats_the_faults_of_its_curve(spring):
    spring.configure(ONE_STATION + "recession.alphas_per_day = [0.1]")
    assert (
        "in the master curve, the recessions scatter"
        in spring.computed("v", "residence").warnings[0]
    )


def test_residence_lists_each_recession_and_tries_each_oldest_age_through_one(folder):
    truth = simulate(2, 2, years=3, noise=0)
    folder.configure(ONE_STATION).write("in/a.csv", truth.days.drop(columns="age"))
    result = folder.computed("v", "residence")
    own, flow_m3s = result.tables["recessions"], truth.days["Q (m3/s)"]
    assert own["alpha_per_day"].tolist() == pytest.approx(
        truth.alphas[own["segment"] - 1], rel=0.02
    )
    ends = own["start"] + pd.to_timedelta(own["duration_days"] - 1, unit="D")
    assert own["q_high_m3s"].tolist() == pytest.approx(flow_m3s[own["start"]].tolist())
    assert own["q_low_m3s"].tolist() == pytest.approx(flow_m3s[ends].tolist())
    ages = result.tables["oldest_through_recession"]
    assert ages["time"].nunique() >= 10
    that_day = ages[ages["time"] == result.metrics["day"]]["mrt_years"]
    assert that_day.tolist() == pytest.approx(result.tables["oldest"]["mrt_years"].tolist())
    as_old_as_the_record = ages[ages["assumed_age_years"].isna()].set_index("time")["mrt_years"]
    true_days = truth.days["age"][as_old_as_the_record.index]
    assert (365.25 * as_old_as_the_record).tolist() == pytest.approx(true_days.tolist(), rel=0.03)
