"""Simulated springs with a known curve and a known age of their water.

Nothing here uses karstwatch: flow and ages come from stepping each storm's water day by day.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter


@dataclass(frozen=True)
class Spring:
    alphas: np.ndarray
    joins: np.ndarray
    days: pd.DataFrame


def a_day_later(flows, alphas, joins):
    left = np.ones(len(flows))
    for alpha, low in zip(alphas, [*joins, 1e-300], strict=True):
        spent = np.minimum(np.log(np.maximum(flows, low) / low) / alpha, left)
        flows, left = flows * np.exp(-alpha * spent), left - spent
    return flows


def drain(rises, first_m3s, alphas, joins):
    """Flow and mean age. Each layer is the flow that there would be without the later storms."""
    layers, born, flow, age = np.array([first_m3s]), np.array([0]), [], []
    for day, rise in enumerate(rises):
        if rise:
            layers, born = np.append(layers, layers[-1] + rise), np.append(born, day)
        flow.append(layers[-1])
        age.append(np.diff(layers, prepend=0) @ (day - born) / layers[-1])
        layers = a_day_later(layers, alphas, joins)
    return np.array(flow), np.array(age)


def simulate(seed, pieces, years=12, noise=0.01, storms_per_year=5):
    """Each piece is 2.2 to 4 times as slow as the one above. Storms come in a wet half year."""
    random = np.random.default_rng([seed, pieces])
    slowest = np.exp(random.uniform(np.log(0.002), np.log(0.008)))
    alphas = slowest * np.cumprod([1, *random.uniform(2.2, 4, pieces - 1)])[::-1]
    lasting_days = np.minimum(random.uniform(0.4, 0.8, pieces - 1) / alphas[:-1], 60)
    highs = 10 * np.exp(-np.cumsum([0, *(alphas[:-1] * lasting_days)]))
    dates = pd.date_range("2000-01-01", f"{1999 + years}-12-31", name="date")
    stormy = (dates.month <= 6) & (random.random(len(dates)) < storms_per_year / 182)
    rises = stormy * random.uniform(0.1, 1, len(dates)) * (10 - highs[-1] * 0.7)
    rises[0] = 0
    flow, age = drain(rises, highs[-1], alphas, highs[1:])
    days = {
        "Q (m3/s)": flow * random.normal(1, noise, len(dates)),
        "Rain (mm)": (12 * rises).round(1),
        "age": age,
    }
    return Spring(alphas, highs[1:], pd.DataFrame(days, dates))


def parallel_stores(seed, years):
    """One to three linear stores side by side, which no single curve describes.

    There are 4 to 30 storms a year, and wet and dry years come in runs. A longer record of one seed
    is the same spring in other years.
    """
    random = np.random.default_rng([seed, 7])
    slowest, count = np.exp(random.uniform(np.log(0.003), np.log(0.03))), random.integers(1, 4)
    alphas = slowest * np.array([random.uniform(15, 40), random.uniform(3, 12), 1])[-count:]
    shares = random.dirichlet([1.5, 2, 4][-count:])
    storms, seasons = random.choice([4, 8, 15, 30]), random.uniform(0, 0.9)
    noise, phase = random.choice([0.005, 0.01, 0.02, 0.03]), random.uniform(0, 2 * np.pi)
    random, warm_up = np.random.default_rng([seed, int(100 * years)]), 1461
    days = np.arange(warm_up + round(365.25 * years))
    wetness = np.exp(lfilter([0.2], [1, -0.3], random.standard_normal(len(days) // 365 + 1)))
    chances = storms / 365 * (1 + seasons * np.cos(2 * np.pi * days / 365.25 + phase))
    rain = random.exponential(wetness[days // 365]) * (random.random(len(days)) < chances)
    flow = aged = 0
    for share, kept in zip(shares, np.exp(-alphas), strict=True):
        own = lfilter([100 * share * (1 - kept)], [1, -kept], rain)
        flow, aged = flow + own, aged + lfilter([0, kept], [1, -kept], own)
    flow, aged = flow[warm_up:], aged[warm_up:]
    columns = {"Q (m3/s)": flow * random.normal(1, noise, len(flow)), "age": aged / flow}
    dates = pd.date_range("2000-01-01", periods=len(flow), name="date", unit="s")
    return Spring(alphas, np.zeros(0), pd.DataFrame(columns, dates))
