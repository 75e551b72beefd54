"""A quantile regression of the change of flow, for each lead."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.analytics.forecast.model_changes import HORIZON_DAYS
from karstwatch.vocabulary.arrays import Floats

FEWEST_DAYS = 200
LEADS_DAYS = np.arange(1, HORIZON_DAYS + 1)
_QUANTILES = (0.05, 0.5, 0.95)
_FITTED_LEADS_DAYS = (1, 2, 3, 4, 5, 7, 10, 14, 21, 30)
_ROUNDS = 40
_RIDGE = 1e-7

Coefficients = tuple[tuple[tuple[float, ...], ...], ...]
"""For each fitted lead and each of the three quantiles, a coefficient for each term."""


@dataclass(frozen=True)
class Terms:
    """What is known on each day: `present` terms, and the model's `changes` if there is a model."""

    present: Floats
    changes: Floats | None = None
    is_weather_known: bool = False

    def at_lead(self, lead_days: int) -> Floats:
        """The present terms with m and max(m, 0), and with known weather m of the lead before."""
        if self.changes is None:
            return self.present
        change = self.changes[:, lead_days - 1]
        before = self.changes[:, lead_days - 2] if lead_days > 1 else np.zeros(len(change))
        return np.column_stack(
            (self.present, change, change.clip(0), *[before] * self.is_weather_known)
        )


def _flow_terms(scaled: Floats) -> list[Floats]:
    """1, d = z(t) - z(t - 1), max(d, 0), and z less its least of 30 days. Gaps are held level."""
    flow = pd.Series(scaled)
    rise = (flow - flow.ffill(limit=2).shift()).fillna(0).to_numpy()
    above_least = (flow - flow.rolling(30, min_periods=1).min()).to_numpy()
    return [np.ones(len(scaled)), rise, rise.clip(0), above_least]


def _less_means(values: Floats) -> list[Floats]:
    """The values, and the values less their means of the last 7 and 30 days."""
    means = (pd.Series(values).rolling(days, min_periods=1).mean() for days in (7, 30))
    return [values, *(values - mean.to_numpy() for mean in means)]


def terms_of_flow(scaled: Floats) -> Floats:
    """The present terms of a forecast from z alone. No window reaches past its day."""
    return np.column_stack((*_flow_terms(scaled), *_less_means(scaled)))


def terms_with_model(scaled: Floats, simulated: Floats, rain_mm: Floats) -> Floats:
    """The present terms of a forecast from z, the simulated s, the error z - s, and rain."""
    step, rain_before_mm = np.diff(simulated, prepend=np.nan), np.append(np.nan, rain_mm[:-1])
    errors = _less_means(scaled - simulated)
    return np.column_stack((*_flow_terms(scaled), *errors, step, rain_mm, rain_before_mm))


def later(values: Floats) -> Floats:
    """For each day and lead, the value that many days later; NaN beyond the end.

    >>> later(np.array([1.0, 2, 3]))[0, :3]
    array([ 2.,  3., nan])
    """
    padded = np.append(values[1:], np.full(HORIZON_DAYS, np.nan))
    return np.lib.stride_tricks.sliding_window_view(padded, HORIZON_DAYS)


def fit_changes(terms: Terms, scaled: Floats) -> Coefficients | None:
    """Regress z(t + L) - z(t) on the terms. `scaled` is z, and NaN outside the calibration.

    The median is weighted by Q + c, so that it minimises the error in m3/s. None if under 200 days
    have every term at some lead.
    """
    targets, found = later(scaled) - scaled[:, None], []
    for lead in _FITTED_LEADS_DAYS:
        known, target = terms.at_lead(lead), targets[:, lead - 1]
        rows = np.isfinite(known).all(axis=1) & np.isfinite(target)
        if rows.sum() < FEWEST_DAYS:
            return None
        weights = {0.5: np.exp(scaled[rows])}
        fits = (fit_quantile(known[rows], target[rows], q, weights.get(q, 1.0)) for q in _QUANTILES)
        found.append(tuple(tuple(fit.tolist()) for fit in fits))
    return tuple(found)


def fit_quantile(terms: Floats, target: Floats, quantile: float, weights: Floats | float) -> Floats:
    """The coefficients that minimise the weighted pinball loss, by reweighted least squares.

    >>> fit_quantile(np.ones((5, 1)), np.array([1, 2, 3, 4, 100.0]), 0.5, 1.0).round(1)
    array([3.])
    """
    sizes = np.sqrt(np.mean(terms**2, axis=0)).clip(1e-12)
    scaled, floor = np.ascontiguousarray((terms / sizes).T), 1e-3 * np.abs(target).mean() + 1e-12
    own, coefficients = np.ones(len(target)), np.zeros(len(sizes))
    ridge = _RIDGE * np.mean(weights) * len(target) / floor * np.eye(len(sizes))
    for _ in range(_ROUNDS):
        weighted = scaled * (weights * own)
        coefficients = np.linalg.solve(weighted @ scaled.T + ridge, weighted @ target)
        misses = target - coefficients @ scaled
        own = np.where(misses > 0, quantile, 1 - quantile) / np.maximum(np.abs(misses), floor)
    return np.asarray(coefficients / sizes)


def predict_changes(coefficients: Coefficients, terms: Terms) -> Floats:
    """The low, median and high z(t + L) - z(t), on the last axis; NaN where a term is missing.

    Coefficients are interpolated between the fitted leads, which keeps the forecast smooth.
    """
    fitted = np.array(coefficients)
    places = np.interp(LEADS_DAYS, _FITTED_LEADS_DAYS, np.arange(len(fitted)))
    below = np.minimum(places.astype(int), len(fitted) - 2)
    every = fitted[below] + (places - below)[:, None, None] * (fitted[below + 1] - fitted[below])
    changes = [terms.at_lead(lead) @ own.T for lead, own in enumerate(every, start=1)]
    return np.stack(changes, axis=1)
