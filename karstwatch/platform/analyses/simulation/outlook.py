"""The next 180 days under each past year's weather, and the same outlook tried on the past."""

from dataclasses import fields

import numpy as np
import pandas as pd

from karstwatch.analytics.simulation.outlook import (
    MIN_YEARS,
    Hindcast,
    hindcast,
    past_weather,
    traces_m3s,
)
from karstwatch.platform.analyses.daily_flow import mark_extrapolated
from karstwatch.platform.analyses.simulation.soil import SoilRun
from karstwatch.platform.model.steps import Steps
from karstwatch.platform.model.tasks import Outcome
from karstwatch.vocabulary.arrays import Bools

OUTLOOK_DAYS = 180
_MAX_WEATHER_LAG_DAYS = 180
_ENOUGH_YEARS = 10
_QUANTILES = {"p05_m3s": 0.05, "p25_m3s": 0.25, "median_m3s": 0.5, "p75_m3s": 0.75, "p95_m3s": 0.95}
_CHANCES = ("below_threshold_percent", "below_by_then_percent")


def compute_outlook(run: SoilRun, gauged_m3s: "pd.Series[float]", threshold_m3s: float) -> Outcome:
    """The quantiles of flow, and the chance of being below the threshold, for 180 days ahead.

    It starts after the latest day of weather or flow. If the flow is the later, the days between
    are also run on past years' weather.
    """
    model, errors, weather_end = run.calibration.model, run.calibration.errors, run.dates[-1]
    gauged_m3s = gauged_m3s[: weather_end + pd.Timedelta(days=_MAX_WEATHER_LAG_DAYS)].dropna()
    gauged_m3s, drop_warnings = _without_last_drop(gauged_m3s)
    lag_days = (gauged_m3s.index[-1] - weather_end).days
    ahead = np.arange(max(lag_days, 0) + OUTLOOK_DAYS)
    scenarios = past_weather(run.forcing, run.usable, len(run.dates), len(ahead))
    if len(scenarios) < MIN_YEARS:
        empty = pd.DataFrame(columns=[*_QUANTILES, *_CHANCES], index=run.dates[:0], dtype=float)
        warning = f"an outlook needs the coming months' weather in {MIN_YEARS} earlier years"
        return Outcome(
            {}, {"outlook": empty.assign(extrapolated=False).reset_index(names="time")}, [warning]
        )
    flows_m3s = model.scenario_flows_m3s(run.forcing, [len(run.dates)], [scenarios])[0]
    simulated_latest_m3s = (
        flows_m3s[:, lag_days - 1] if lag_days > 0 else model.flow_m3s(run.forcing)[[lag_days - 1]]
    )
    latest_errors = errors.scaled(gauged_m3s.to_numpy()[-1:]) - errors.scaled(simulated_latest_m3s)
    days = ahead[-OUTLOOK_DAYS:]
    traces = traces_m3s(flows_m3s[:, days], errors, latest_errors, days + 1 - lag_days)
    below = traces < threshold_m3s
    columns = dict(
        zip(_QUANTILES, np.quantile(traces, list(_QUANTILES.values()), axis=0), strict=True)
    )
    columns[_CHANCES[0]] = 100 * below.mean(axis=0)
    columns[_CHANCES[1]] = 100 * np.maximum.accumulate(below, axis=1).mean(axis=0)
    table = pd.DataFrame(columns, weather_end + pd.to_timedelta(days + 1, unit="D"))
    outlook, beyond_record = mark_extrapolated(
        table.reset_index(names="time"), "p05_m3s", gauged_m3s
    )
    return Outcome(
        {
            "outlook_start": str(table.index[0].date()),
            "outlook_year_count": len(scenarios),
            "latest_flow_day": str(gauged_m3s.index[-1].date()),
            "threshold_m3s": threshold_m3s,
            "lowest_on_record_m3s": gauged_m3s.min(),
            "chance_below_threshold_percent": table[_CHANCES[1]].iloc[-1],
        },
        {"outlook": outlook},
        drop_warnings + _warnings(lag_days, len(scenarios)) + beyond_record,
    )


def ends_in_a_drop(flow_m3s: "pd.Series[float]") -> bool:
    """Whether a steady flow halves on its last day, which is more often a failing logger."""
    steady, last = flow_m3s.iloc[-4:-1], flow_m3s.iloc[-1]
    return bool(last < steady.min() / 2 and steady.max() < 1.3 * steady.min())


def _without_last_drop(flow_m3s: "pd.Series[float]") -> tuple["pd.Series[float]", list[str]]:
    if not ends_in_a_drop(flow_m3s):
        return flow_m3s, []
    day = f"{flow_m3s.index[-1]:%Y-%m-%d}"
    return flow_m3s[:-1], [f"the flow drops by over half on {day}; the outlook ignores that day"]


def _warnings(lag_days: int, year_count: int) -> list[str]:
    warnings = []
    if lag_days > 7:
        warnings.append(
            f"the weather ends {lag_days} days or more before the flow, so the outlook knows "
            "nothing of the rain since"
        )
    elif lag_days < -30:
        warnings.append(f"the outlook's latest gauged flow is {-lag_days:,} days old")
    if year_count < _ENOUGH_YEARS:
        warnings.append(
            f"the outlook rests on the weather of {year_count} years, so lacks rare droughts"
        )
    return warnings


def hindcast_table(
    run: SoilRun, observed_m3s: "pd.Series[float]", withheld: Bools, steps: Steps
) -> pd.DataFrame:
    """The errors of outlooks from withheld days. Both series start on the run's first day."""
    rows: tuple[Hindcast, ...] = ()
    if len(scored := np.flatnonzero(withheld[: len(run.dates)])):
        days, fit = slice(scored[-1] + 1), run.calibration
        weather = (run.forcing[:, days], run.usable[days])
        flows = (observed_m3s.to_numpy()[days], withheld[days])
        rows = steps.call(hindcast, fit.model, fit.errors, *weather, *flows)
    return pd.DataFrame(map(vars, rows), columns=[field.name for field in fields(Hindcast)])
