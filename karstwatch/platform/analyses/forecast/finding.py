"""What a forecast says, and the rules by which it is firm."""

import math
from collections.abc import Iterator

import pandas as pd

from karstwatch.platform.analyses.simulation.outlook import ends_in_a_drop
from karstwatch.platform.model.findings import LONGER_RECORD, REVERSED, Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, counted, estimate, number

_LEADS_SAID_DAYS = (7, 30)
_FEWEST_HINDCASTS = 300
_LEAST_COVERAGE_PERCENT = 80
_LEAST_RECENT_SKILL_PERCENT = -25
_CHANCE_STEP_PERCENT = 5


def judge(
    metrics: Metrics, ahead: pd.DataFrame, skill: pd.DataFrame, flow_m3s: "pd.Series[float]"
) -> Finding:
    """`skill` is that of the method of the live forecast, and `flow_m3s` the gauged flow."""
    rows = ahead.set_index("lead_days").loc[list(_LEADS_SAID_DAYS)]
    skill = skill[skill["lead_days"].isin(_LEADS_SAID_DAYS)]
    doubts = [*_doubts_of_start(flow_m3s), *_doubts(metrics, rows, skill)]
    week, month = (
        between(low, high, "m³/s") if doubts else estimate(median, low, high, "m³/s")
        for low, median, high in rows[["low_m3s", "median_m3s", "high_m3s"]].to_numpy()
    )
    source = "by past flow alone, " * (metrics["method"] == "flow alone")
    if days := metrics["known_weather_days"]:
        source = f"with the weather of the next {counted(days, 'day')} as loaded, "
    flows = f"the flow is expected at {week} a week after {metrics['issued']}"
    statements = [f"{source}{flows}, and at {month} after 30 days", _chance(metrics, bool(doubts))]
    return Finding.of(statements, doubts)


def _chance(metrics: Metrics, is_weak: bool) -> str:
    threshold = f"the threshold of {number(metrics['threshold_m3s'], 3)} m³/s"
    percent, step = metrics["chance_below_threshold_percent"], _CHANCE_STEP_PERCENT
    if metrics["latest_m3s"] < metrics["threshold_m3s"]:
        return f"it is already below {threshold}"
    if math.isnan(percent) or is_weak:
        return f"it may fall below {threshold} by then" if percent >= step else ""
    if percent < step:
        size = f"under {step}"
    elif percent > 100 - step:
        size = f"over {100 - step}"
    else:
        size = f"about {step * round(percent / step)}"
    return f"the chance that it falls below {threshold} by then is {size} %"


def _doubts_of_start(flow_m3s: "pd.Series[float]") -> Iterator[Doubt]:
    if flow_m3s.iloc[-4:].count() < 2:
        yield Doubt("the last flow follows a gap", "load the next day's flow")
    elif ends_in_a_drop(flow_m3s.dropna()):
        yield Doubt("the flow dropped by over half on the last day", "check the logger")
    if (flow_m3s.iloc[-365:] < 0).any():
        yield REVERSED


def _doubts(metrics: Metrics, rows: pd.DataFrame, skill: pd.DataFrame) -> Iterator[Doubt]:
    if len(skill) < len(_LEADS_SAID_DAYS) or skill["forecast_count"].min() < _FEWEST_HINDCASTS:
        yield Doubt(f"it has been tried on under {_FEWEST_HINDCASTS} withheld days", LONGER_RECORD)
    elif not skill["skill_percent"].mean() > 0:
        reason = "on withheld days it was no better than an unchanged flow"
        yield Doubt(reason, "load more years of flow and weather")
    elif (held := skill["coverage_percent"].min()) < _LEAST_COVERAGE_PERCENT:
        yield Doubt(f"its 90 % band held {held:.0f} % of the withheld days", LONGER_RECORD)
    if metrics["last_year_skill_percent"] < _LEAST_RECENT_SKILL_PERCENT:
        reason = "in the last year it did much worse than an unchanged flow"
        yield Doubt(reason, "check for new pumping or a changed rating")
    if rows["extrapolated"].any():
        yield Doubt("its band runs below the lowest flow on record", "go on gauging as it falls")
