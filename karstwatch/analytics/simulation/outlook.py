"""The flow to come under each past year's weather, and how well that did in the past."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from karstwatch.analytics.simulation.model_errors import ErrorModel
from karstwatch.analytics.simulation.soil_model import SoilModel
from karstwatch.analytics.timeseries.bands import NINETY_PERCENT
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import YEAR_DAYS

HINDCAST_LEADS_DAYS = (30, 90)
MIN_YEARS = 2
_ERROR_DRAWS = 15
_HINDCAST_EVERY_DAYS = 20
_SEASON_DAYS = 15


@dataclass(frozen=True)
class Hindcast:
    """Mean errors so many days ahead. CRPS scores a whole distribution, MAE only its median.

    Persistence is a single value, so its CRPS is its MAE.
    """

    lead_days: int
    forecast_count: int
    outlook_crps_m3s: float
    climatology_crps_m3s: float
    outlook_mae_m3s: float
    climatology_mae_m3s: float
    persistence_mae_m3s: float
    coverage_percent: float


def past_weather(weather: Floats, usable: Bools, day: int, length: int) -> Floats:
    """The weather from this date on in each earlier year that has it whole: year, variable, day."""
    firsts = day - np.round(YEAR_DAYS * np.arange(1, day / YEAR_DAYS + 1)).astype(int)
    spans = [slice(first, first + length) for first in firsts if 0 <= first <= day - length]
    return np.array([weather[:, s] for s in spans if usable[s].all()]).reshape(-1, 3, length)


def traces_m3s(
    scenarios_m3s: Floats, errors: ErrorModel, latest_errors: Floats, leads_days: Ints
) -> Floats:
    """Equally likely hydrographs: each future with a range of model errors.

    `misses` is the error of z on the day of the latest flow, `leads_days` earlier. The share r of
    it that persists is added, and the model's own error enters with the weight sqrt(1 - r^2).
    """
    values, r = errors.scaled(scenarios_m3s), errors.correlation_after(leads_days)
    draws = scipy.special.ndtri((np.arange(_ERROR_DRAWS) + 0.5) / _ERROR_DRAWS)[:, None, None]
    spread = errors.margin_at(values) / NINETY_PERCENT * np.sqrt(1 - r**2)
    traces = errors.unscaled(values + r * latest_errors[:, None] + draws * spread)
    return traces.reshape(-1, scenarios_m3s.shape[1])


def crps(members: Floats, observed: float) -> float:
    """The continuous ranked probability score: mean |x - o| - mean |x - x'| / 2.

    >>> crps(np.array([3.0]), 1), crps(np.array([0, 2.0]), 1)
    (2.0, 0.5)
    """
    count = len(members)
    half_spread = np.sort(members) @ (2 * np.arange(count) + 1 - count) / count**2
    return float(np.abs(members - observed).mean() - half_spread)


def hindcast(
    model: SoilModel,
    errors: ErrorModel,
    weather: Floats,
    usable: Bools,
    observed_m3s: Floats,
    withheld: Bools,
) -> tuple[Hindcast, ...]:
    """Outlooks from every 20th withheld day, each with only the weather and the flow before it.

    Climatology is the flow gauged within 15 days of the date in earlier years.
    """
    length = max(HINDCAST_LEADS_DAYS)
    residuals = errors.scaled(observed_m3s) - errors.scaled(model.flow_m3s(weather))
    issued = np.flatnonzero(withheld & usable & np.isfinite(residuals)).tolist()
    issued = issued[::_HINDCAST_EVERY_DAYS]
    scenarios = {day: past_weather(weather, usable, day + 1, length) for day in issued}
    scenarios = {day: years for day, years in scenarios.items() if len(years) >= MIN_YEARS}
    flows_m3s = model.scenario_flows_m3s(
        weather, [day + 1 for day in scenarios], list(scenarios.values())
    )
    results = []
    for lead in HINDCAST_LEADS_DAYS:
        rows = []
        for day, flows in zip(scenarios, flows_m3s, strict=True):
            if day + lead < len(withheld) and withheld[day + lead]:
                traces = traces_m3s(
                    flows[:, [lead - 1]], errors, residuals[[day]], np.array([lead])
                )
                rows += _scores(traces[:, 0], observed_m3s, day, lead)
        if rows:
            results.append(Hindcast(lead, len(rows), *np.mean(rows, axis=0).tolist()))
    return tuple(results)


def _scores(
    outlook_m3s: Floats, observed_m3s: Floats, day: int, lead: int
) -> list[Sequence[float]]:
    """One row in the order of `Hindcast`, or none if the flow or its climatology is unknown."""
    before_days = lead + day - np.arange(day + 1)
    in_season = np.abs((before_days + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2) <= _SEASON_DAYS
    climatology_m3s = observed_m3s[: day + 1][in_season & np.isfinite(observed_m3s[: day + 1])]
    if np.isnan(gauged := observed_m3s[day + lead]) or not len(climatology_m3s):
        return []
    low, middle, high = np.quantile(outlook_m3s, [0.05, 0.5, 0.95])
    absolute_errors = np.abs(
        np.array([middle, np.median(climatology_m3s), observed_m3s[day]]) - gauged
    )
    return [
        [
            crps(outlook_m3s, gauged),
            crps(climatology_m3s, gauged),
            *absolute_errors,
            100 * (low <= gauged <= high),
        ]
    ]
