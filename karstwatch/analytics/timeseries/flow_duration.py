"""The flow-duration curve."""

import numpy as np
import pandas as pd

_EXCEEDED_PERCENT = np.array([0, 0.1, 0.2, 0.5, *range(1, 100), 99.5, 99.8, 99.9, 100])


def flow_duration(flow_m3s: "pd.Series[float]") -> pd.DataFrame:
    """The flow (m3/s) that is exceeded on each percentage of the days.

    >>> flow_duration(pd.Series(np.arange(101.0))).set_index("exceeded_percent").loc[90].round(9)
    discharge_m3s    10.0
    Name: 90.0, dtype: float64
    """
    flows_m3s = flow_m3s.quantile(1 - _EXCEEDED_PERCENT / 100).to_numpy()
    return pd.DataFrame({"exceeded_percent": _EXCEEDED_PERCENT, "discharge_m3s": flows_m3s})
