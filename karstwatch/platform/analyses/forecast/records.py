"""The flow, the periods and the soil model that a forecast is made from.

Nothing here may depend on the days after a day of issue, or a hindcast would know its future.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.catchment import Catchment
from karstwatch.platform.analyses.daily_flow import on_days
from karstwatch.platform.analyses.simulation.soil import SoilRun, run_soil_model
from karstwatch.platform.analyses.simulation.split import MIN_DAYS, Split, split_days
from karstwatch.platform.model.settings import Period
from karstwatch.platform.model.tasks import Inputs
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, as_seconds

_OFFSET_SHARE = 0.2


@dataclass(frozen=True)
class Records:
    """The flow up to the day of issue, with the `split` of its days, and the soil model if any.

    With a model the days start with its weather, and `rain_mm` is missing where not measured.
    """

    flow_m3s: "pd.Series[float]"
    split: Split
    soil: SoilRun | None = None
    rain_mm: Floats | None = None

    @property
    def offset_m3s(self) -> float:
        return _OFFSET_SHARE * float(self.flow_m3s[self.split.learn_from].clip(lower=0).mean())

    def scaled(self, flow_m3s: Floats) -> Floats:
        """z = ln(Q + c). A reversed flow counts as zero."""
        return np.asarray(np.log(flow_m3s.clip(0) + self.offset_m3s))

    def unscaled(self, values: Floats) -> Floats:
        return np.asarray((np.exp(values) - self.offset_m3s).clip(0))


Periods = tuple[Period | None, Period | None]
"""The calibration and the validation, as the `simulation` table gives them."""


def read_with_weather(inputs: Inputs, catchment: Catchment, periods: Periods) -> Records:
    """Raises `TooLittleDataError` if the soil model cannot be calibrated."""
    gauged_m3s, weather = _read_flow(inputs, catchment), catchment.read_weather(inputs)
    if weather.dates[0] > gauged_m3s.index[-1]:
        raise TooLittleDataError("needs discharge and weather for the same years; none overlap")
    dates = pd.date_range(weather.dates[0], gauged_m3s.index[-1], unit="s")
    flow_m3s = gauged_m3s.reindex(dates)
    has_weather = ~weather.days["void"].reindex(dates, fill_value=True)
    split = _split(flow_m3s.where(has_weather), weather.cutoff, periods)
    known_m3s = flow_m3s.where(split.learn_from).dropna()
    weather = catchment.read_weather(inputs, known_m3s.index[-1] + pd.Timedelta(days=1))
    soil = run_soil_model(
        weather, catchment.latitude, known_m3s.reindex(weather.dates).to_numpy(), inputs.steps
    )
    return Records(flow_m3s, split, soil, on_days(inputs, catchment.weather[0], dates))


def read_flow_alone(inputs: Inputs, catchment: Catchment, periods: Periods) -> Records:
    flow_m3s = _read_flow(inputs, catchment)
    first_s, last_s = as_seconds(pd.DatetimeIndex(flow_m3s.index))[[0, -1]].tolist()
    cutoff = pd.Timestamp(learning_cutoff_s(first_s, last_s + DAY_S), unit="s")
    return Records(flow_m3s, _split(flow_m3s, cutoff, periods))


def _read_flow(inputs: Inputs, catchment: Catchment) -> "pd.Series[float]":
    flow_m3s = inputs.days(catchment.outlet)
    if (count := flow_m3s.count()) < MIN_DAYS:
        raise TooLittleDataError(f"needs {MIN_DAYS} days of discharge; found {count}")
    return flow_m3s


def _split(flow_m3s: "pd.Series[float]", cutoff: pd.Timestamp, periods: Periods) -> Split:
    """The simulation's split. Unless a calibration is given, it lies before the validation."""
    dates, is_gauged = pd.DatetimeIndex(flow_m3s.index), flow_m3s.notna().to_numpy()
    split = split_days(dates, is_gauged, cutoff, dates[-1], *periods)
    earlier = dates < pd.Timestamp(split.validation[0])
    if periods[0] is None and split.withheld.any() and (earlier & is_gauged).sum() >= MIN_DAYS / 2:
        split = replace(split, learn_from=earlier)
    known_m3s = flow_m3s[split.learn_from].clip(lower=0)
    if not known_m3s.max() > known_m3s.min():
        raise TooLittleDataError("needs a positive discharge that varies in the calibration period")
    return split
