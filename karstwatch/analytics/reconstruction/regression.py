"""Daily flow regressed on neighbouring gauges and rain, to fill the days that a record lacks.

Kavousi and Raeisi (see `residence.residence_time`) extend their record by regression. The terms,
the cross-validation and the band here are this project's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.skill import Skill, score
from karstwatch.vocabulary.arrays import Bools, Floats

MIN_SHARED_DAYS = 120
_BLOCKS = 5
_LEAD_DAYS = 2  # a neighbour may respond to a storm later than the spring does
_RUNNING_MEAN_DAYS = (10, 30, 100, 300)
_MIN_DAYS_FOR_RUNNING_MEANS = 730
_RIDGE = 1e-7
_PERSISTENCE_LAG_DAYS = 5

Scale = Literal["linear", "log"]


@dataclass(frozen=True)
class Sources:
    """The predictors: daily series over the same days, NaN where there is no value."""

    gauges_m3s: tuple[Floats, ...]
    rain_mm: Floats | None

    @property
    def series(self) -> list[Floats]:
        """The gauges (m3/s), then the rain (mm) if it is used."""
        return [*self.gauges_m3s, *([] if self.rain_mm is None else [self.rain_mm])]

    @property
    def available(self) -> Bools:
        """The days on which every predictor has a value."""
        return np.asarray(np.isfinite(self.series).all(axis=0))

    def __getitem__(self, days: slice) -> "Sources":
        rain_mm = None if self.rain_mm is None else self.rain_mm[days]
        return Sources(tuple(gauge[days] for gauge in self.gauges_m3s), rain_mm)


@dataclass(frozen=True)
class Form:
    """The terms of a regression: each source at each lag and, with `memory`, its running means.

    `sizes` are the mean absolute values of the flow and of each source, in their own units. No
    estimate goes under `least_m3s`.
    """

    scale: Scale
    lag_days: int
    memory: bool
    sizes: tuple[float, ...]
    least_m3s: float

    @property
    def logarithmic(self) -> "Form":
        """The same form on the log scale, on which errors are always measured."""
        return replace(self, scale="log")

    def scaled(self, values: Floats, source: int = 0) -> Floats:
        """A flow (m3/s) made dimensionless, by the size of gauge `source` or (0) of the target.

        Linear: Q / size - 1. Log: asinh(100 Q / size) - asinh(100), which is ln(Q / size) for all
        but the smallest flows, and also takes zero and reversed ones.
        """
        shares = values / self.sizes[source]
        return shares - 1 if self.scale == "linear" else np.arcsinh(100 * shares) - np.arcsinh(100)

    def unscaled(self, values: Floats) -> Floats:
        """The target's flow (m3/s) from scaled values: the inverse of `scaled`."""
        if self.scale == "linear":
            shares = values + 1
        else:
            shares = np.sinh(values.clip(-20, 10) + np.arcsinh(100)) / 100
        return np.asarray(self.sizes[0] * shares).clip(self.least_m3s)

    def terms(self, sources: Sources) -> Floats:
        """The design matrix, a row a day. A lag into a gap takes the day's flow, or mean rain."""
        columns = [np.ones(len(sources.series[0]))]
        for number, values in enumerate(sources.series, start=1):
            is_gauge = number <= len(sources.gauges_m3s)
            scaled = pd.Series(
                self.scaled(values, number) if is_gauge else values / self.sizes[-1] - 1
            )
            for lag in range(-_LEAD_DAYS * is_gauge, self.lag_days + 1):
                columns.append(scaled.shift(lag).fillna(scaled if is_gauge else 0).to_numpy())
            from_mean = pd.Series(np.append(0, scaled.fillna(0)))
            for days in _RUNNING_MEAN_DAYS * self.memory:
                columns.append(from_mean.ewm(alpha=1 / days, adjust=False).mean().to_numpy()[1:])
        return np.column_stack(columns)


@dataclass(frozen=True)
class Block:
    """A fold of the cross-validation: its span of days, and the coefficients fitted without it."""

    first_day: int
    last_day: int
    coefficients: tuple[float, ...]


@dataclass(frozen=True)
class Regression:
    """A fitted regression, and its skill on withheld blocks.

    `errors` are the 5th and 95th percentiles of the withheld errors on the log scale, and
    `persistence` is their AR(1) coefficient from one day to the next.
    """

    form: Form
    coefficients: tuple[float, ...]
    blocks: tuple[Block, ...]
    adjusted_r2: float
    withheld: Skill
    errors: tuple[float, float]
    persistence: float

    @property
    def nse_sum(self) -> float:
        """Withheld NSE plus withheld log NSE, by which regressions are ranked."""
        return float(
            np.nan_to_num(self.withheld.nse, nan=-np.inf) + np.nan_to_num(self.withheld.log_nse)
        )

    def fill_m3s(self, flow_m3s: Floats, sources: Sources) -> tuple[Floats, Floats, Floats]:
        """The estimate and the two ends of its 90 % band, which meet `flow_m3s` on gauged days."""
        fitted_m3s = self.form.unscaled(self.form.terms(sources) @ self.coefficients)
        logs = self.form.logarithmic
        fitted = np.where(sources.available, logs.scaled(fitted_m3s), np.nan)
        shift, spread = interpolate_ar1(logs.scaled(flow_m3s) - fitted, self.persistence)
        best, low, high = (logs.unscaled(fitted + shift + spread * e) for e in (0, *self.errors))
        return best, low, high

    def withheld_m3s(self, sources: Sources) -> Floats:
        """The flow in each block, as predicted by the fit to the other blocks."""
        estimate = _predict_blocks(self.form.terms(sources), self.blocks)
        return self.form.unscaled(np.where(sources.available, estimate, np.nan))


def fit_regression(flow_m3s: Floats, sources: Sources, lag_days: int) -> Regression | None:
    """The least-squares regression in whichever form, linear or log, has the best `nse_sum`.

    With two shared years, forms with running means are tried too. None if under `MIN_SHARED_DAYS`
    are shared, or a series is constant on them.
    """
    shared = np.isfinite(flow_m3s) & sources.available
    series = [values[shared] for values in (flow_m3s, *sources.series)]
    if shared.sum() < MIN_SHARED_DAYS or min(np.ptp(values) for values in series) == 0:
        return None
    sizes = tuple(float(np.abs(values).mean()) for values in series)
    scales: tuple[Scale, ...] = ("linear", "log")
    memories = (False, True) if shared.sum() >= _MIN_DAYS_FOR_RUNNING_MEANS else (False,)
    least_m3s = float(series[0].min() - abs(series[0].min()) / 2)
    forms = [
        Form(scale, lag_days, memory, sizes, least_m3s) for scale in scales for memory in memories
    ]
    return max((_fit(form, flow_m3s, sources, shared) for form in forms), key=lambda r: r.nse_sum)


def interpolate_ar1(residuals: Floats, persistence: float) -> tuple[Floats, Floats]:
    """The expected value of an AR(1) residual in its gaps, given the known one on either side.

    Also its standard deviation, as a share of that far from any known day. `persistence` is the
    lag-1 correlation. Residuals come out in the unit in which they go in.

    >>> [part.round(2) for part in interpolate_ar1(np.array([1, np.nan, np.nan]), 0.5)]
    [array([1.  , 0.5 , 0.25]), array([0.  , 0.87, 0.97])]
    """
    known = np.flatnonzero(np.isfinite(residuals))
    places, values = np.r_[-np.inf, known, np.inf], np.r_[0, residuals[known], 0]
    days = np.arange(len(residuals))
    after = places.searchsorted(days, side="right")
    back, ahead = persistence ** (days - places[after - 1]), persistence ** (places[after] - days)
    weights = np.array([back * (1 - ahead**2), ahead * (1 - back**2)]) / (1 - (back * ahead) ** 2)
    variance = (1 - back**2) * (1 - ahead**2) / (1 - (back * ahead) ** 2)
    return weights[0] * values[after - 1] + weights[1] * values[after], np.sqrt(variance)


def _fit(form: Form, flow_m3s: Floats, sources: Sources, shared: Bools) -> Regression:
    terms, target = form.terms(sources), np.where(shared, form.scaled(flow_m3s), np.nan)
    parts = np.array_split(np.flatnonzero(shared), _BLOCKS)
    grams = np.array([terms[days].T @ terms[days] for days in parts])
    moments = np.array([terms[days].T @ target[days] for days in parts])
    count, width = int(shared.sum()), terms.shape[1]
    gram, moment = grams.sum(axis=0) + _RIDGE * count * np.eye(width), moments.sum(axis=0)
    blocks = tuple(
        Block(int(days[0]), int(days[-1]), tuple(np.linalg.solve(gram - g, moment - m).tolist()))
        for days, g, m in zip(parts, grams, moments, strict=True)
    )
    coefficients = np.linalg.solve(gram, moment)
    withheld_m3s = form.unscaled(_predict_blocks(terms, blocks))
    residuals = target - terms @ coefficients
    unexplained = np.nanvar(residuals) / np.nanvar(target) * (count - 1) / max(count - width, 1)
    errors = form.logarithmic.scaled(flow_m3s) - form.logarithmic.scaled(withheld_m3s)
    low, high = np.quantile(errors[shared], [0.05, 0.95]).tolist()
    known, lag = np.where(shared, errors, 0), _PERSISTENCE_LAG_DAYS
    correlation = np.clip(known[lag:] @ known[:-lag] / (known @ known + 1e-300), 0, 0.999)
    return Regression(
        form,
        tuple(coefficients.tolist()),
        blocks,
        adjusted_r2=float(1 - unexplained),
        withheld=score(flow_m3s[shared], withheld_m3s[shared]),
        errors=(min(low, 0), max(high, 0)),
        persistence=float(correlation ** (1 / lag)),
    )


def _predict_blocks(terms: Floats, blocks: Sequence[Block]) -> Floats:
    predicted = np.full(len(terms), np.nan)
    for block in blocks:
        days = slice(block.first_day, block.last_day + 1)
        predicted[days] = terms[days] @ block.coefficients
    return predicted
