"""The flow to come without rain, and the days left to a threshold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import daily_noise
from karstwatch.platform.analyses.daily_flow import Flow
from karstwatch.platform.analyses.recession.tables import curve_of
from karstwatch.platform.model.tasks import Metric

_RECENT_DAYS = 3


@dataclass(frozen=True)
class NoRainForecast:
    """The forecast down the master curve from the latest flow.

    A pace is a recession's rate relative to the curve: at 2 it falls twice as fast. Nine recessions
    in ten lie between `slow_pace` and `fast_pace`, which give the band.
    """

    curve: MasterCurve
    latest_m3s: float
    slow_pace: float
    fast_pace: float

    def table(self, latest_day: pd.Timestamp, days: int) -> pd.DataFrame:
        """The flow and its band on each day ahead; no rows if the spring is dry."""
        ahead = np.arange(days + 1.0 if self.latest_m3s > 0 else 0)
        start_m3s = np.full(len(ahead), self.latest_m3s)
        paces = {"discharge_m3s": 1, "low_m3s": self.fast_pace, "high_m3s": self.slow_pace}
        flows = {name: self.curve.recede(start_m3s, pace * ahead) for name, pace in paces.items()}
        return pd.DataFrame({"time": pd.date_range(latest_day, periods=len(ahead)), **flows})

    def metrics(self, threshold_m3s: float) -> dict[str, Metric]:
        """The days and the outflow until the flow reaches the threshold; zero if it is below."""
        flows_m3s = np.array([max(self.latest_m3s, threshold_m3s), threshold_m3s])
        days = float(np.diff(self.curve.days_at(flows_m3s))[0])
        above_m3, below_m3 = self.curve.volume_below_m3(flows_m3s).tolist()
        return {
            "latest_m3s": self.latest_m3s,
            "drainable_m3": self.curve.volume_below_m3(np.array([self.latest_m3s]))[0],
            "threshold_m3s": threshold_m3s,
            "to_threshold_days": days,
            "to_threshold_low_days": days / self.fast_pace,
            "to_threshold_high_days": days / self.slow_pace,
            "to_threshold_m3": above_m3 - below_m3,
            "slow_pace": self.slow_pace,
            "fast_pace": self.fast_pace,
        }


def stored_forecast(segments: pd.DataFrame, metrics: dict[str, Metric]) -> NoRainForecast:
    """The forecast rebuilt from a stored result, so that the page can try another threshold."""
    values = [metrics[name] for name in ("latest_m3s", "slow_pace", "fast_pace")]
    return NoRainForecast(curve_of(segments), *np.array(values, dtype=float).tolist())


def start_warnings(flow: Flow, segments: pd.DataFrame, step_days: int) -> list[str]:
    """Reasons to doubt the forecast, such as a start during a flood."""
    flow_m3s, latest_m3s = flow.m3s, flow.m3s.iloc[-1]
    found = ["the forecast starts from a reconstructed day"] if flow.filled[-1] else []
    if latest_m3s <= 0:
        return ["the latest day has no flow, so there is no forecast"]
    recent_m3s, slack = flow_m3s.iloc[-_RECENT_DAYS:], 1.02 + 4 * daily_noise(flow_m3s.to_numpy())
    highest_m3s = np.array([recent_m3s.max()])
    if step_days > 1:
        if latest_m3s > slack * flow_m3s.dropna().iloc[-2]:
            found.append("the flow rose before the latest value, and may still be rising")
    elif latest_m3s > slack * recent_m3s.min():
        found.append("the forecast starts in a flood, whose course the curve cannot know")
    elif latest_m3s * slack < curve_of(segments).recede(highest_m3s, 3 * _RECENT_DAYS)[0]:
        found.append(
            "quick flow is draining far faster than the curve, so the forecast is too high"
        )
    return found


def threshold_warnings(segments: pd.DataFrame, threshold_m3s: float) -> list[str]:
    is_beyond = bool(threshold_m3s < segments["q_low_m3s"].min())
    return ["the threshold is below every gauged recession, where the curve is a guess"] * is_beyond
