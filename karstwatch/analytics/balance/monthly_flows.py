"""Level 1 of the five-level model (see `five_levels`): filling ungauged months by regression.

Each series is standardised, u = (x - mean) / sd, by calendar month if each has eight gauged years.
u of the spring's flow is regressed on u of the analogue (a gauge with a longer record), the
weather, and earlier months' rain. This is reconstructed from the model's published description.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from karstwatch.errors import TooLittleDataError
from karstwatch.vocabulary.arrays import Bools, Floats, Ints

MIN_MONTHS = 24
_MIN_YEARS_BY_CALENDAR_MONTH = 8
_RAIN_LAGS_MONTHS = (0, 1, 2, 3, 6, 9, 12, 18, 24)
_MONTHS_PER_COEFFICIENT = 4
_FOLDS = 5


@dataclass(frozen=True)
class Regression:
    """A summary of one regression: its predictors, its R2 on withheld blocks, and its months."""

    predictors: tuple[str, ...]
    rain_lag_months: int
    cross_validated_r2: float
    months_fitted: int
    months_filled: int


def fill_months(
    flow_m3s: "pd.Series[float]", predictors: pd.DataFrame, learn_from: Bools
) -> tuple["pd.Series[float]", list[Regression]]:
    """Every month's flow (m3/s), gauged or estimated (never below zero), and the regressions used.

    `predictors` has the same months, in any units, and a complete `precipitation`. A month that
    lacks another predictor is filled by a regression without it. Only `learn_from` months enter any
    statistic.
    """
    gauged = flow_m3s.notna().to_numpy()
    train = learn_from & gauged
    if train.sum() < MIN_MONTHS:
        raise TooLittleDataError(
            f"needs {MIN_MONTHS} complete months of discharge, with weather, to fit on; "
            f"found {train.sum()}"
        )
    months = pd.DatetimeIndex(flow_m3s.index).month.to_numpy(np.int64) - 1
    enough = np.bincount(months[train], minlength=12).min() >= _MIN_YEARS_BY_CALENDAR_MONTH
    groups = months if enough else np.zeros_like(months)
    centre, spread = _moments(flow_m3s.to_numpy(), groups, train)
    target = (flow_m3s.to_numpy() - centre) / spread
    scores = _standardise(predictors, groups, train)
    patterns = [tuple(scores.columns[row]) for row in scores.notna().to_numpy()]
    filled, regressions = flow_m3s.to_numpy().copy(), []
    for pattern in sorted(set(patterns), key=lambda names: (-len(names), names)):
        wanted = ~gauged & np.array([present == pattern for present in patterns])
        estimate, lag, r2, fitted = _regress(target, scores[list(pattern)], train)
        filled[wanted] = np.maximum(centre + spread * estimate, 0)[wanted]
        regressions.append(Regression(pattern, lag, r2, fitted, int(wanted.sum())))
    return pd.Series(filled, flow_m3s.index), regressions


def _moments(values: Floats, groups: Ints, train: Bools) -> tuple[Floats, Floats]:
    """The mean and standard deviation that apply to each month."""
    grouped = pd.Series(np.where(train, values, np.nan)).groupby(groups)
    spread = grouped.transform("std").to_numpy()
    return grouped.transform("mean").to_numpy(), np.where(spread > 0, spread, 1.0)


def _standardise(predictors: pd.DataFrame, groups: Ints, train: Bools) -> pd.DataFrame:
    """u of each predictor that shares enough gauged months with the ones before it."""
    scores, shared = {}, train
    for name in predictors:
        values = predictors[name].to_numpy()
        if (shared & np.isfinite(values)).sum() >= max(MIN_MONTHS, train.sum() // 4):
            centre, spread = _moments(values, groups, train)
            scores[name] = (values - centre) / spread
            shared = shared & np.isfinite(scores[name])
    return pd.DataFrame(scores)


def _regress(target: Floats, scores: pd.DataFrame, train: Bools) -> tuple[Floats, int, float, int]:
    """The estimates of u, the rain lag that cross-validates best, its R2, and the months fitted."""
    rows = train & scores.notna().all(axis=1).to_numpy()
    lags = [
        lag
        for lag in _RAIN_LAGS_MONTHS
        if lag == 0 or (lag + scores.shape[1] + 1) * _MONTHS_PER_COEFFICIENT <= rows.sum()
    ]
    designs = [_design_matrix(scores, lag) for lag in lags]
    skills = [_cross_validate(design[rows], target[rows]) for design in designs]
    best = int(np.argmax(skills))
    coefficients = np.linalg.lstsq(designs[best][rows], target[rows])[0]
    return designs[best] @ coefficients, lags[best], skills[best], int(rows.sum())


def _design_matrix(scores: pd.DataFrame, lag_months: int) -> Floats:
    """A constant, the predictors, and earlier months' rain, which is normal before the record."""
    earlier = [scores["precipitation"].shift(lag, fill_value=0) for lag in range(1, lag_months + 1)]
    return np.column_stack([np.ones(len(scores)), scores, *earlier])


def _cross_validate(design: Floats, target: Floats) -> float:
    """R2 on contiguous blocks, since neighbouring months are not independent."""
    error = 0.0
    for block in np.array_split(np.arange(len(target)), _FOLDS):
        fit = np.linalg.lstsq(np.delete(design, block, axis=0), np.delete(target, block))[0]
        error += float(np.sum((design[block] @ fit - target[block]) ** 2))
    spread = float(np.sum((target - target.mean()) ** 2))
    return 1 - error / spread if spread > 0 else 0.0
