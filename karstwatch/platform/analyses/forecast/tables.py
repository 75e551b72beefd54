"""The tables of a forecast: its days, its hindcasts and their skill, and the outlook beyond it."""

import numpy as np
import pandas as pd

from karstwatch.analytics.forecast.band import Forecasts
from karstwatch.analytics.forecast.model_changes import HORIZON_DAYS
from karstwatch.analytics.forecast.regression import LEADS_DAYS, later
from karstwatch.platform.analyses.forecast.records import Records
from karstwatch.platform.analyses.simulation.outlook import OUTLOOK_DAYS, compute_outlook

BAND = ["low_m3s", "median_m3s", "high_m3s"]
_SCORED_LEADS_DAYS = np.array([1, 3, 7, 14, 30])


def daily(records: Records, forecasts: Forecasts, threshold_m3s: float) -> pd.DataFrame:
    """The forecast from the last day, with the chance of a flow below the threshold."""
    scaled, threshold = map(records.scaled, (records.flow_m3s.to_numpy(), np.array(threshold_m3s)))
    on_the_day, by_then = forecasts.chances_below(scaled, float(threshold))
    return pd.DataFrame(
        {
            "time": records.flow_m3s.index[-1] + pd.to_timedelta(LEADS_DAYS, unit="D"),
            "lead_days": LEADS_DAYS,
            **dict(zip(BAND, records.unscaled(forecasts.band()[:, -1]), strict=True)),
            "below_threshold_percent": 100 * on_the_day,
            "below_by_then_percent": 100 * by_then,
        }
    )


def hindcasts(records: Records, forecasts: Forecasts) -> pd.DataFrame:
    """The forecasts from each gauged validation day, beside what was gauged then and later."""
    flow_m3s = records.flow_m3s.to_numpy()
    days = np.flatnonzero(records.split.withheld & np.isfinite(flow_m3s))
    cells = np.ix_(days, _SCORED_LEADS_DAYS - 1)
    bands_m3s = (records.unscaled(values[cells]).ravel() for values in forecasts.band())
    return pd.DataFrame(
        {
            "issued": records.flow_m3s.index[days].repeat(len(_SCORED_LEADS_DAYS)),
            "lead_days": np.tile(_SCORED_LEADS_DAYS, len(days)),
            **dict(zip(BAND, bands_m3s, strict=True)),
            "observed_m3s": later(flow_m3s)[cells].ravel(),
            "issued_m3s": flow_m3s[days].repeat(len(_SCORED_LEADS_DAYS)),
        }
    )


def skill(past: pd.DataFrame) -> pd.DataFrame:
    """For each lead, the errors of the `hindcasts` and of an unchanged flow, on the same days."""
    past = past.dropna()
    observed_m3s = past["observed_m3s"]
    scores = pd.DataFrame(
        {
            "mae_m3s": (past["median_m3s"] - observed_m3s).abs(),
            "persistence_mae_m3s": (past["issued_m3s"] - observed_m3s).abs(),
            "coverage_percent": 100.0 * observed_m3s.between(past["low_m3s"], past["high_m3s"]),
        }
    ).groupby(past["lead_days"])
    table = scores.mean()
    unchanged_m3s = table["persistence_mae_m3s"].where(table["persistence_mae_m3s"] > 0)
    table.insert(0, "skill_percent", 100 * (1 - table["mae_m3s"] / unchanged_m3s))
    return table.assign(forecast_count=scores.size()).reset_index()


def joined_outlook(records: Records, ahead: pd.DataFrame, threshold_m3s: float) -> pd.DataFrame:
    """The outlook from the forecast's last day on; no rows if there is no soil model.

    Each of its three lines is moved to start where the forecast's ends. That shift fades as the
    model's errors do.
    """
    last, soil = ahead.iloc[-1], records.soil
    empty = ahead[["time", "lead_days", *BAND]][:0]
    if soil is None:
        return empty
    run = soil.until(last["time"] - pd.Timedelta(days=1))
    outlook = compute_outlook(run, records.flow_m3s, threshold_m3s).tables["outlook"]
    leads_days = (outlook["time"] - records.flow_m3s.index[-1]).dt.days
    outlook = outlook.assign(lead_days=leads_days)[leads_days.between(HORIZON_DAYS, OUTLOOK_DAYS)]
    if outlook.empty:
        return empty
    scaled = records.scaled(outlook[["p05_m3s", "median_m3s", "p95_m3s"]].to_numpy())
    shifts = records.scaled(last[BAND].to_numpy(float)) - scaled[0]
    left = soil.calibration.errors.correlation_after(np.arange(len(outlook)))
    flows_m3s = np.sort(records.unscaled(scaled + left[:, None] * shifts), axis=1)
    return pd.DataFrame(flows_m3s, outlook.index, BAND).join(outlook[["time", "lead_days"]])[
        list(empty)
    ]
