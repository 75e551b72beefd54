"""What the floods show about the reach itself: its travel time, volume and base exchange."""

import numpy as np
import pandas as pd

from karstwatch.analytics.exchange.across_floods import base_kind, proportional_difference
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.platform.analyses.exchange.inverter import Inverter
from karstwatch.platform.model.tasks import Metric
from karstwatch.vocabulary.times import HOUR_S

_CURVE_POINTS = 60
_CURVE_COLUMNS = (
    "flow_m3s",
    "travel_time_hours",
    "travel_time_low_hours",
    "travel_time_high_hours",
    "celerity_ms",
    "moving_volume_m3",
    "whole_volume_m3",
)


def travel_time_table(inverter: Inverter) -> pd.DataFrame:
    """The learnt curves over the flows that they were learnt on; no rows if there are none."""
    if not inverter.water:
        return pd.DataFrame(columns=_CURVE_COLUMNS, dtype=float)
    curves = inverter.water.curves
    flow_m3s = np.geomspace(curves.low_m3s, curves.high_m3s, _CURVE_POINTS)
    hours = curves.travel_s(flow_m3s) / HOUR_S
    factor = np.exp(NINETY_PERCENT * inverter.water.travel_log_sd(flow_m3s))
    moving_m3 = curves.volume_m3(flow_m3s)
    columns = (
        flow_m3s,
        hours,
        hours / factor,
        hours * factor,
        inverter.length_m / HOUR_S / hours,
        moving_m3,
        # The two are estimated apart, and the whole cannot be less than its part.
        np.maximum(inverter.solutes.volume_m3(flow_m3s), moving_m3) if inverter.solutes else np.nan,
    )
    return pd.DataFrame(dict(zip(_CURVE_COLUMNS, columns, strict=True)))


def reach_metrics(events: pd.DataFrame, inverter: Inverter) -> dict[str, Metric]:
    """The exchange at base flow, and what the curves were learnt on and show."""
    upstream, lateral = (events[f"mean_{part}_base_m3s"] for part in ("upstream", "lateral"))
    rating_share = inverter.settings.rating_uncertainty_percent / 100
    return {
        "confirmed_gain_count": events["conductance_confirms_gain"].sum(),
        "base_kind": base_kind(upstream.to_numpy(), lateral.to_numpy(), rating_share),
        "median_lateral_base_m3s": lateral.median(),
        "learnt_flood_count": inverter.water.flood_count if inverter.water else 0,
        "filling_flow_m3s": inverter.water.curves.filling_m3s() if inverter.water else None,
    }


def rating_warnings(events: pd.DataFrame) -> list[str]:
    """A warning if the exchange is what two rating curves that disagree would give."""
    share = proportional_difference(
        *(
            events[[f"mean_{part}_base_m3s", f"{part}_flood_volume_m3"]].to_numpy()
            for part in ("upstream", "lateral")
        )
    )
    if share is None or (share > 0 and events["conductance_confirms_gain"].mean() > 0.5):
        return []
    amount, cause = ("more", "gain") if share > 0 else ("less", "loss")
    return [
        f"the downstream station carries about {100 * abs(share):.0f} % {amount} at every flow: a "
        f"{cause}, or rating curves that disagree. Gauge both stations on one day"
    ]
