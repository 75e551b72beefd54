"""Simulated springs in several climates, from a model that is unlike the product's.

Its soil is a spread of buckets, its snow melts by temperature and season at five altitudes, and its
aquifer is a store that drains as a power of its fill. The gauges of rain and flow both err.
"""

import numpy as np
import pandas as pd

CLIMATES = {
    # mean C, half the yearly range, mm a year, how much drier the summer is, pumping / mean flow
    "temperate": (10, 8, 1000, 0.0, 0.0),
    "snowy": (2, 10, 1500, -0.2, 0.0),
    "mediterranean": (15, 8, 800, 0.9, 0.0),
    "pumped": (13, 8, 900, 0.5, 0.35),
}
SITE = """
workers = 1
[sites.v]
latitude = 45
area_km2 = 30
outlet = "s"
weather = "village"
[sites.v.stations.s]
files = ["spring.csv"]
on_conflict = "replace"
[sites.v.stations.village]
files = ["weather.csv"]
on_conflict = "replace"
"""


def simulate(climate, years, seed=1):
    """Daily weather and flow from 2000 on, for a catchment of 30 km2."""
    mean_degc, swing_degc, yearly_mm, dry_summer, pumping = CLIMATES[climate]
    random = np.random.default_rng(seed)
    dates = pd.date_range("1997-01-01", f"{1999 + years}-12-31", name="date")
    summer, count = -np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 15) / 365.25), len(dates)
    rain = random.gamma(0.7, 1, count) * (random.random(count) < 0.3 * (1 - dry_summer * summer))
    rain *= yearly_mm / 365.25 / rain.mean()
    spells = np.convolve(random.normal(0, 1.8, count), 0.7 ** np.arange(20))[:count]
    degc = mean_degc + swing_degc * summer + spells
    falling = rain * random.lognormal(-0.02, 0.2, count)
    flow_m3s = _aquifer(_recharge(falling, degc, summer)) * 30 / 86.4
    flow_m3s = (flow_m3s - pumping * flow_m3s.mean() * (1 + 0.4 * summer)).clip(0)
    weather = pd.DataFrame({"Rain (mm)": rain, "Air temperature (degC)": degc}, dates).round(1)
    flow = pd.DataFrame({"Q (m3/s)": flow_m3s * random.normal(1, 0.02, count)}, dates).round(4)
    return weather["2000":], flow["2000":]


def _recharge(rain, degc, summer):
    capacities, colder = np.array([15.0, 50, 90, 150, 260]), np.array([3.0, 0, 4, 1, 2])
    soil, snow, passed = capacities.copy(), np.zeros(5), []
    for mm, warmth, sun in zip(rain, degc[:, None] - colder, summer, strict=True):
        snow = snow + mm * (warmth < 1)
        melt = np.minimum(snow, (3.5 + 1.5 * sun) * warmth.clip(0))
        snow, soil = snow - melt, soil + melt + mm * (warmth >= 1)
        passed.append((soil - capacities).clip(0).mean())
        soil = np.minimum(soil, capacities)
        soil = soil * np.exp(-(warmth + 5).clip(0) * (0.14 + 0.06 * sun) / capacities)
    return passed


def _aquifer(recharge):
    stored, quick, flow = 150.0, 0.0, []
    for mm in recharge:
        stored, quick = stored + 0.75 * mm, quick + 0.25 * mm
        slow_mm, quick_mm = min(1.2 * (stored / 150) ** 2.5, stored / 4), quick / 4
        stored, quick = stored - slow_mm, quick - quick_mm
        flow.append(slow_mm + quick_mm)
    return np.array(flow)
