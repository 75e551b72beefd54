"""The soil model at a site: its calibration, its daily flow and its accounts."""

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
    """A calibration, and the days up to the last with weather: `forcing`, `usable`, `fitted`."""

    calibration: Calibration
    dates: pd.DatetimeIndex
    forcing: Floats
    usable: Bools
    fitted: Bools

    def daily(self) -> pd.DataFrame:
        flow_m3s = self.calibration.model.flow_m3s(self.forcing)
        low_m3s, high_m3s = self.calibration.errors.band_m3s(flow_m3s)
        columns = {"soil_m3s": flow_m3s, "soil_low_m3s": low_m3s, "soil_high_m3s": high_m3s}
        return pd.DataFrame(columns, self.dates)[self.usable]

    def accounts(self) -> pd.DataFrame:
        """By calendar year, over the effective area. Missing days have their normal rain."""
        days = pd.DataFrame({"precipitation_mm": self.forcing[0], "day_count": 1}, self.dates)
        years = days.assign(missing_day_count=~self.usable).resample("YS").sum()
        amounts = self.calibration.model.water_budget_mm(
            self.forcing, years["day_count"].cumsum().to_numpy()
        )
        names = [f"{name}_mm" for name in (*FLUXES, "storage_gain")]
        table = years.join(pd.DataFrame(amounts, years.index, names))
        return table[["precipitation_mm", *names, "day_count", "missing_day_count"]]

    def parameters(self) -> pd.DataFrame:
        members = self.calibration.model.members
        fits = pd.DataFrame([{**m.parameters._asdict(), "area_km2": m.area_km2} for m in members])
        bounds = {name: (r.low, r.high) for name, r in RANGES.items()}
        table = pd.DataFrame({"best": fits.iloc[0], "least": fits.min(), "greatest": fits.max()})
        table = table.join(pd.DataFrame(bounds, ["lower_bound", "upper_bound"]).T)
        return table.reset_index(names="parameter")


def run_soil_model(
    weather: Weather, latitude: float | None, known_m3s: Floats, steps: Steps
) -> SoilRun:
    """`known_m3s` covers the weather's days, and is missing on all that may not be learnt from."""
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
    """The stores are a guess at the start, and after a gap for as long as it lasted."""
    ready = ~void
    ready[: int(np.argmax(ready)) + _WARM_UP_DAYS] = False
    for gap in runs(void):
        ready[gap.stop : gap.stop + min(gap.stop - gap.start, _WARM_UP_DAYS)] = False
    return ready
