"""The tables of a recession result, and the master curve rebuilt from them."""

from collections.abc import Mapping, Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from karstwatch.analytics.recession.curve_fitting import CurveFit
from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.own_rates import OwnRate
from karstwatch.analytics.recession.recessions import Recession
from karstwatch.platform.analyses.daily_flow import Flow

_CURVE_POINTS = 200


def curve_of(segments: pd.DataFrame) -> MasterCurve:
    """The master curve that a `segments` table describes."""
    top_m3s, *joins_m3s = segments["q_high_m3s"].tolist()
    return MasterCurve(top_m3s, tuple(segments["alpha_per_day"].tolist()), tuple(joins_m3s))


def segments(fit: CurveFit, margins: Sequence[float] = (np.nan,)) -> pd.DataFrame:
    """A row for each piece of the curve. `margins` are the factors of `alpha_margins`.

    The last piece ends at the lowest flow of any recession or, if none reaches it, at half its top.
    """
    master = fit.curve
    end_m3s = fit.lowest_m3s if fit.lowest_m3s < master.highs_m3s[-1] else master.highs_m3s[-1] / 2
    return pd.DataFrame(
        {
            "alpha_per_day": master.alphas,
            "alpha_low_per_day": master.alphas / margins,
            "alpha_high_per_day": master.alphas * margins,
            "q_high_m3s": master.highs_m3s,
            "q_low_m3s": [*master.joins_m3s, end_m3s],
            "half_life_days": np.log(2) / master.alphas,
            "start_day": master.starts_days,
            "drainable_m3": master.volume_below_m3(master.highs_m3s),
            "recession_count": fit.recession_counts,
            "day_count": fit.day_counts,
        }
    )


def curve(master: MasterCurve, segments: pd.DataFrame) -> pd.DataFrame:
    """Points along the curve for plotting, each with the volume left to drain."""
    last_day = master.days_at(segments["q_low_m3s"].to_numpy())[-1]
    days = np.union1d(np.linspace(0, last_day, _CURVE_POINTS), master.starts_days)
    flow_m3s = master.flow_m3s(days)
    return pd.DataFrame(
        {"day": days, "discharge_m3s": flow_m3s, "drainable_m3": master.volume_below_m3(flow_m3s)}
    )


def strips(recessions: Sequence[Recession], fit: CurveFit, flow: Flow) -> pd.DataFrame:
    """Each day of each recession, at its place on the curve. An ungauged day is `filled`."""
    lengths = np.array([len(recession.flow_m3s) for recession in recessions], dtype=int)
    firsts = np.array([recession.first_day for recession in recessions], dtype=int)
    elapsed = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    days = np.repeat(firsts, lengths) + elapsed
    return pd.DataFrame(
        {
            "time": flow.m3s.index[days],
            "recession": np.repeat(np.arange(1, len(lengths) + 1), lengths),
            "day": np.repeat(fit.shifts_days, lengths) + elapsed,
            "discharge_m3s": np.concatenate([[], *(each.flow_m3s for each in recessions)]),
            "filled": (flow.filled | flow.m3s.isna().to_numpy())[days],
        }
    )


def recessions(rates: Sequence[OwnRate], flow: Flow) -> pd.DataFrame:
    """Each recession's own coefficient, range of flow and duration on each segment."""
    table = pd.DataFrame(map(vars, rates), columns=[field.name for field in fields(OwnRate)])
    table = table.rename(columns={"piece": "segment", "first_day": "start"})
    table[["recession", "segment"]] += 1
    return table.assign(start=flow.m3s.index[table["start"].to_numpy(int)])


def history(segments_by_end: Mapping[pd.Timestamp, pd.DataFrame]) -> pd.DataFrame:
    """The `segments` tables of fits up to several dates, joined into one."""
    columns = ["alpha_per_day", "q_high_m3s", "q_low_m3s", "recession_count"]
    rows = [
        (end, number, *values)
        for end, table in segments_by_end.items()
        for number, values in enumerate(table[columns].itertuples(index=False), start=1)
    ]
    return pd.DataFrame(rows, columns=["fitted_to", "segment", *columns])
