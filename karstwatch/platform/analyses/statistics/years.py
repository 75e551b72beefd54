"""A station's daily flow by hydrological year and by month."""

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.base_flow import base_flow_index, base_flow_m3s
from karstwatch.vocabulary.times import DAY_S


def whole_years(flow_m3s: "pd.Series[float]", start_month: int) -> pd.DataFrame:
    """A row for each day of each hydrological year, which is named after the year of its end."""
    first, last = (
        pd.Timestamp(d.year - (d.month < start_month), start_month, 1)
        for d in flow_m3s.index[[0, -1]]
    )
    dates = pd.date_range(first, last + pd.DateOffset(years=1), inclusive="left", unit="s")
    flow_m3s = flow_m3s.reindex(dates)
    columns = {
        "year": dates.year + (start_month > 1) * (dates.month >= start_month),
        "flow_m3s": flow_m3s,
        "base_m3s": base_flow_m3s(flow_m3s.to_numpy()),
    }
    return pd.DataFrame(columns, dates)


def coverage_percent(days: pd.DataFrame) -> "pd.Series[float]":
    """Each year's share of days with a flow."""
    return 100 * days["flow_m3s"].notna().groupby(days["year"]).mean()


def moving_means_m3s(days: pd.DataFrame, duration_days: int) -> "pd.Series[float]":
    """The mean of the days up to each day; missing unless all have a flow and lie in one year."""
    padded = np.append(np.full(duration_days - 1, np.nan), days["flow_m3s"])
    means = np.lib.stride_tricks.sliding_window_view(padded, duration_days).mean(axis=1)
    return pd.Series(means, days.index).where(days["year"] == days["year"].shift(duration_days - 1))


def year_table(days: pd.DataFrame, doubtful_days: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each year of `days`. A flow on one of `doubtful_days` is no sure maximum."""
    rows = []
    for year, own in days.groupby("year"):
        flow_m3s, weeks_m3s = own["flow_m3s"], moving_means_m3s(own, 7).dropna()
        rows.append(
            {
                "year": year,
                "coverage_percent": 100 * flow_m3s.notna().mean(),
                "mean_m3s": flow_m3s.mean(),
                "max_m3s": flow_m3s.max(),
                "max_day": flow_m3s.idxmax(),
                "max_is_doubtful": flow_m3s.idxmax() in doubtful_days,
                "min_m3s": flow_m3s.min(),
                "min_7day_m3s": weeks_m3s.min(),
                "min_7day_end": weeks_m3s.idxmin() if len(weeks_m3s) else pd.NaT,
                "volume_m3": flow_m3s.mean() * len(own) * DAY_S,
                "base_flow_index": base_flow_index(flow_m3s.to_numpy(), own["base_m3s"].to_numpy()),
            }
        )
    return pd.DataFrame(rows)


def month_table(days: pd.DataFrame, least_coverage_percent: float) -> pd.DataFrame:
    """A row for each month of the record. One with too few days has no figures."""
    months = days["flow_m3s"].resample("MS")
    covered = 100 * months.count() / months.size()
    figures = months.agg(["mean", "min", "max"]).add_suffix("_m3s")
    table = pd.DataFrame(
        {
            "year": days["year"].resample("MS").first(),
            "month": pd.DatetimeIndex(covered.index).month,
            "coverage_percent": covered,
        }
    ).join(figures[covered >= least_coverage_percent])
    gauged = covered.index[covered > 0]
    return table[gauged[0] : gauged[-1]].reset_index(names="time")
