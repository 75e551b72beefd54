"""The soil model at a site: its calibration, its daily flow and its water budget."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.simulation.soil_calibration import Calibration, calibrate
from karstwatch.analytics.simulation.soil_model import FLUXES
from karstwatch.analytics.simulation.soil_parameters import RANGES
from karstwatch.analytics.timeseries.series import runs
from karstwatch.analytics.weather.gap_filling import Weather
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.model.steps import Steps
from karstwatch.vocabulary.arrays import Bools, Floats

_WARM_UP_DAYS = 180
_MIN_DAYS = 270
_SNOWLESS_DEGC = 30.0


@dataclass(frozen=True)
class SoilRun:
    """A calibrated soil model and its daily inputs, up to the last day with weather.

    `forcing` has rows of rain, temperature and PET. `usable` marks the days outside long gaps in
    the weather, and `fitted` the days that the model was calibrated on.
    """

    calibration: Calibration
    dates: pd.DatetimeIndex
    forcing: Floats
    usable: Bools
    fitted: Bools

    def until(self, last: pd.Timestamp) -> "SoilRun":
        """The run without the weather after a day."""
        days = slice(self.dates.searchsorted(last, side="right"))
        parts = self.dates[days], self.forcing[:, days], self.usable[days], self.fitted[days]
        return SoilRun(self.calibration, *parts)

    def daily(self) -> pd.DataFrame:
        """The simulated flow and its 90 % band on the usable days."""
        flow_m3s = self.calibration.model.flow_m3s(self.forcing)
        low_m3s, high_m3s = self.calibration.errors.band_m3s(flow_m3s)
        columns = {"soil_m3s": flow_m3s, "soil_low_m3s": low_m3s, "soil_high_m3s": high_m3s}
        return pd.DataFrame(columns, self.dates)[self.usable]

    def accounts(self) -> pd.DataFrame:
        """Each year's water budget, in mm over the effective area. Gaps have their normal rain."""
        days = pd.DataFrame({"precipitation_mm": self.forcing[0], "day_count": 1}, self.dates)
        years = days.assign(missing_day_count=~self.usable).resample("YS").sum()
        amounts = self.calibration.model.water_budget_mm(
            self.forcing, years["day_count"].cumsum().to_numpy()
        )
        names = [f"{name}_mm" for name in (*FLUXES, "storage_gain")]
        table = years.join(pd.DataFrame(amounts, years.index, names))
        return table[["precipitation_mm", *names, "day_count", "missing_day_count"]]

    def parameters(self) -> pd.DataFrame:
        """Each parameter's best value, its range over the ensemble's members, and its bounds."""
        members = self.calibration.model.members
        fits = pd.DataFrame([{**m.parameters._asdict(), "area_km2": m.area_km2} for m in members])
        bounds = {name: (r.low, r.high) for name, r in RANGES.items()}
        table = pd.DataFrame({"best": fits.iloc[0], "least": fits.min(), "greatest": fits.max()})
        table = table.join(pd.DataFrame(bounds, ["lower_bound", "upper_bound"]).T)
        return table.reset_index(names="parameter")


def run_soil_model(
    weather: Weather, latitude: float | None, known_m3s: Floats, steps: Steps
) -> SoilRun:
    """Calibrate the soil model. `known_m3s` has `weather`'s dates, with NaN on days not to fit."""
    void = weather.days["void"].to_numpy()
    fitted = np.isfinite(known_m3s) & _warmed_up(void)
    if fitted.sum() < _MIN_DAYS:
        raise TooLittleDataError(
            f"needs {_MIN_DAYS} gauged days to calibrate on, after {_WARM_UP_DAYS} days of weather "
            f"to warm up; found {fitted.sum()}"
        )
    if not known_m3s[fitted].mean() > 0 or np.ptp(known_m3s[fitted]) == 0:
        raise TooLittleDataError("needs a positive discharge that varies, to calibrate on")
    pet_mm = weather.potential_evapotranspiration_mm(latitude)
    degc = weather.temperature_degc().fillna(_SNOWLESS_DEGC)
    # The last digits depend on how pandas adds up the whole record, and must not cause a refit.
    forcing = np.array([weather.days["precipitation"], degc, pet_mm], np.float32).astype(float)
    forcing[[0, 2]] = forcing[[0, 2]].clip(0)
    known, whole = (slice(np.flatnonzero(days)[-1] + 1) for days in (fitted, ~void))
    if not forcing[0, known].any():
        raise TooLittleDataError("needs some precipitation; every day is dry")
    calibration = steps.call(
        calibrate, forcing[:, known], np.where(fitted, known_m3s, np.nan)[known]
    )
    return SoilRun(
        calibration, weather.dates[whole], forcing[:, whole], ~void[whole], fitted[whole]
    )


def _warmed_up(void: Bools) -> Bools:
    """The days past warm-up, which takes 180 days at the start, and a gap's length up to that."""
    ready = ~void
    ready[: int(np.argmax(ready)) + _WARM_UP_DAYS] = False
    for gap in runs(void):
        ready[gap.stop : gap.stop + min(gap.stop - gap.start, _WARM_UP_DAYS)] = False
    return ready
