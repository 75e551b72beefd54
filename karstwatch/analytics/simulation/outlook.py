"""An ensemble outlook of flow under each past year's weather, and its test by hindcasts.

The method is this project's own. `weather` is as in `soil_model`, and `usable` marks its days
outside long gaps. Days are indices into it.
"""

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
    """The mean errors of past outlooks at one lead time, beside those of two baselines.

    CRPS scores a whole distribution, and MAE only its median. Persistence (an unchanged flow) is a
    single value, so its CRPS is its MAE. `coverage_percent` is that of the 90 % band.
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
    """The `length` days of weather from the date of `day` on, in each earlier year that has them.

    The axes are year, variable and day.
    """
    firsts = day - np.round(YEAR_DAYS * np.arange(1, day / YEAR_DAYS + 1)).astype(int)
    spans = [slice(first, first + length) for first in firsts if 0 <= first <= day - length]
    return np.array([weather[:, s] for s in spans if usable[s].all()]).reshape(-1, 3, length)


def traces_m3s(
    scenarios_m3s: Floats, errors: ErrorModel, latest_errors: Floats, leads_days: Ints
) -> Floats:
    """Equally likely hydrographs, one a row: each scenario's flow with 15 quantiles of error.

        z = z_scenario + r e + sqrt(1 - r^2) sd x

    e is `latest_errors`, the error of z on the day of the latest flow, `leads_days` earlier. r is
    its correlation over that lead, sd the error's standard deviation, and x a standard normal
    quantile.
    """
    values, r = errors.scaled(scenarios_m3s), errors.correlation_after(leads_days)
    draws = scipy.special.ndtri((np.arange(_ERROR_DRAWS) + 0.5) / _ERROR_DRAWS)[:, None, None]
    spread = errors.margin_at(values) / NINETY_PERCENT * np.sqrt(1 - r**2)
    traces = errors.unscaled(values + r * latest_errors[:, None] + draws * spread)
    return traces.reshape(-1, scenarios_m3s.shape[1])


def chance_interval(share: float, year_count: int) -> tuple[float, float]:
    """Wilson's 90 % interval of a chance (0 to 1) that is the `share` of so many years' weather.

    >>> np.round(chance_interval(0, 25), 2)
    array([0. , 0.1])
    """
    weight = NINETY_PERCENT**2 / year_count
    margin = np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    low, high = ((share + weight / 2 + side * margin) / (1 + weight) for side in (-1, 1))
    return max(float(low), 0.0), float(high)


def crps(members: Floats, observed: float) -> float:
    """The continuous ranked probability score, mean |x - o| - mean |x - x'| / 2, in x's unit.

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
    """The errors of outlooks from every 20th withheld day, at each of `HINDCAST_LEADS_DAYS`.

    Each outlook uses only the weather and the flow up to its day. Climatology is the flow gauged
    within 15 days of the date in earlier years.
    """
    length = max(HINDCAST_LEADS_DAYS)
    residuals = errors.scaled(observed_m3s) - errors.scaled(model.flow_m3s(weather))
    issued = np.flatnonzero(withheld & usable & np.isfinite(residuals)).tolist()
    issued = issued[::_HINDCAST_EVERY_DAYS]
    scenarios = {day: past_weather(weather, usable, day + 1, length) for day in issued}
    scenarios = {day: years for day, years in scenarios.items() if len(years) >= MIN_YEARS}
    flows = model.scenario_flows_m3s(
        weather, [day + 1 for day in scenarios], list(scenarios.values())
    )
    results = []
    for lead in HINDCAST_LEADS_DAYS:
        rows = []
        for day, flow in zip(scenarios, flows, strict=True):
            if day + lead < len(withheld) and withheld[day + lead]:
                traces = traces_m3s(flow[:, [lead - 1]], errors, residuals[[day]], np.array([lead]))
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
    season_m3s = observed_m3s[: day + 1][in_season & np.isfinite(observed_m3s[: day + 1])]
    if np.isnan(gauged := observed_m3s[day + lead]) or not len(season_m3s):
        return []
    low, middle, high = np.quantile(outlook_m3s, [0.05, 0.5, 0.95])
    errors = np.abs(np.array([middle, np.median(season_m3s), observed_m3s[day]]) - gauged)
    return [
        [
            crps(outlook_m3s, gauged),
            crps(season_m3s, gauged),
            *errors,
            100 * (low <= gauged <= high),
        ]
    ]
