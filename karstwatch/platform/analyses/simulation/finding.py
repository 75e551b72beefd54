"""What a simulation says, and the rules by which it is firm."""

from collections.abc import Iterator

import pandas as pd

from karstwatch.analytics.simulation.outlook import chance_interval
from karstwatch.platform.analyses.simulation.checklist import (
    FEWEST_WITHHELD_DAYS,
    GREATEST_BIAS_PERCENT,
    LEAST_NSE,
)
from karstwatch.platform.model.findings import LONGER_RECORD, Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import number

_FEWEST_YEARS = 8
_LEAST_COVERAGE_PERCENT = 75
_LONGEST_LAG_DAYS = 30
_CHECK_WEATHER = "check that the weather station stands for the catchment"


def judge(metrics: Metrics, weather_end: pd.Timestamp) -> Finding:
    """The chance of low flow, and the model's skill. `weather_end` is the last day with weather."""
    of_model, of_outlook = list(_model_doubts(metrics)), list(_outlook_doubts(metrics, weather_end))
    if of_model or "outlook_start" not in metrics:
        return Finding.of(["the flow to come cannot be told yet"], of_model + of_outlook)
    share = metrics["chance_below_threshold_percent"] / 100
    low, high = (
        f"{100 * end:.0f}" for end in chance_interval(share, metrics["outlook_year_count"])
    )
    chance = f"{low} to {high} %"
    if not of_outlook:
        chance = f"about {100 * share:.0f} % ({low} to {high})" if 0.01 <= share <= 0.99 else chance
    outlook = (
        f"the chance of a flow below {number(metrics['threshold_m3s'], 3)} m³/s within six months "
        f"of {metrics['outlook_start']} is {chance}"
    )
    nse = number(metrics["soil_validation_nse"], 2)
    skill = f"from the weather alone, the model scores an NSE of {nse} on withheld years"
    return Finding.of([outlook, "" if of_outlook else skill], of_outlook)


def _model_doubts(metrics: Metrics) -> Iterator[Doubt]:
    if (days := metrics["validation_day_count"]) < FEWEST_WITHHELD_DAYS:
        yield Doubt(f"the model is tested on only {days:,} days", LONGER_RECORD)
    elif not (nse := metrics["soil_validation_nse"]) >= LEAST_NSE:
        yield Doubt(f"the model's NSE on withheld days is {number(nse, 2)}", _CHECK_WEATHER)
    elif not abs(bias := metrics["soil_validation_bias_percent"]) <= GREATEST_BIAS_PERCENT:
        remedy = "check for new pumping or a changed rating"
        yield Doubt(f"the model's bias on withheld days is {number(bias, 2)} %", remedy)
    elif (held := metrics["band_coverage_percent"]) < _LEAST_COVERAGE_PERCENT:
        yield Doubt(f"the 90 % band holds {held:.0f} % of the withheld days", LONGER_RECORD)


def _outlook_doubts(metrics: Metrics, weather_end: pd.Timestamp) -> Iterator[Doubt]:
    if metrics.get("outlook_year_count", 0) < _FEWEST_YEARS:
        reason = f"the outlook has the weather of under {_FEWEST_YEARS} years"
        yield Doubt(reason, "load more years of weather")
    lag_days = (pd.Timestamp(str(metrics.get("latest_flow_day", weather_end))) - weather_end).days
    if abs(lag_days) > _LONGEST_LAG_DAYS:
        old, new = ("weather", "flow") if lag_days > 0 else ("flow", "weather")
        reason = f"the {old} ends over {_LONGEST_LAG_DAYS} days before the {new}"
        yield Doubt(reason, f"load the latest {old}")
