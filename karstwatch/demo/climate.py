"""Simulated daily weather for a temperate plateau, and the recharge that it gives."""

import numpy as np
import pandas as pd

from karstwatch.analytics.weather.evapotranspiration import day_length_h, thornthwaite_mm
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import YEAR_DAYS

LATITUDE = 47.3
_RAIN_MM_PER_YEAR = 1200
_WET_AFTER_DRY, _WET_AFTER_WET = 0.24, 0.58
_CYCLE_YEARS = 9


def simulate_weather(dates: pd.DatetimeIndex, random: np.random.Generator) -> pd.DataFrame:
    """Daily `rain_mm`, `min_degc`, `max_degc` and `pet_mm`, with runs of wet and of dry years."""
    count, years = len(dates), np.arange(len(dates)) / YEAR_DAYS
    wet = np.zeros(count, dtype=bool)
    for day, chance in enumerate(random.random(count)):
        wet[day] = chance < (_WET_AFTER_WET if wet[day - 1] else _WET_AFTER_DRY)
    rain_mm = (
        wet * random.gamma(0.8, size=count) * (1 + 0.2 * np.sin(2 * np.pi * years / _CYCLE_YEARS))
    )
    rain_mm *= _RAIN_MM_PER_YEAR / YEAR_DAYS / rain_mm.mean()
    spells = np.convolve(random.normal(0, 1.7, count), 0.75 ** np.arange(20))[:count]
    day_of_year = dates.day_of_year.to_numpy(np.int64)
    mean_degc = 10.3 - 8.5 * np.cos(2 * np.pi * (day_of_year - 18) / YEAR_DAYS) + spells
    half_range = np.where(wet, 3.0, 5.5) + random.uniform(-1, 1, count)
    normals = pd.Series(mean_degc).groupby(dates.month).mean().to_numpy()
    return pd.DataFrame(
        {
            "rain_mm": rain_mm.round(1),
            "min_degc": mean_degc - half_range,
            "max_degc": mean_degc + half_range,
            "pet_mm": thornthwaite_mm(mean_degc, day_length_h(day_of_year, LATITUDE), normals),
        },
        dates,
    )


def recharge_mm(rain_mm: Floats, pet_mm: Floats, capacity_mm: float) -> Floats:
    """Daily recharge: the overflow of a soil store, plus a share of any rain through bare rock."""
    stored_mm, passed_mm = capacity_mm, np.zeros(len(rain_mm))
    for day, (rain, pet) in enumerate(zip(rain_mm.tolist(), pet_mm.tolist(), strict=True)):
        direct = rain * (0.15 + 0.5 * (stored_mm / capacity_mm) ** 4)
        stored_mm += rain - direct
        stored_mm -= pet * min(1, stored_mm / (0.6 * capacity_mm))
        passed_mm[day] = direct + max(stored_mm - capacity_mm, 0)
        stored_mm = min(stored_mm, capacity_mm)
    return passed_mm
