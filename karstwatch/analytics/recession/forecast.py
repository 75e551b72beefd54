"""The skill and the spread of forecasts from the master curve. Both are this project's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.recession.curve_fitting import MIN_RECESSIONS, fit_master_curve
from karstwatch.analytics.recession.master_curve import MasterCurve
from karstwatch.analytics.recession.recessions import Recession

LEADS_DAYS = (5, 10, 20, 30)
_MIN_RELATIVE_RATE = 0.01


@dataclass(frozen=True)
class LeadSkill:
    """Forecast errors at one lead time, each as 100 (exp(mean |ln(predicted / gauged)|) - 1)."""

    lead_days: int
    curve_error_percent: float
    exponential_error_percent: float
    persistence_error_percent: float
    recession_count: int
    forecast_count: int


def predict_withheld(
    recessions: Sequence[Recession], pieces: int | None, given: MasterCurve | None
) -> tuple[LeadSkill, ...]:
    """The skill of the curve at each of `LEADS_DAYS`, by two-fold cross-validation.

    Every other recession is predicted, from each of its days, by a curve fitted to the rest, or by
    the `given` one. The baselines are a single exponential and persistence (an unchanged flow). A
    lead longer than every recession is left out, as are all if there are under six recessions.
    So is a lead shorter than the record's step, which would only test the interpolation.
    """
    if len(recessions) < 2 * MIN_RECESSIONS:
        return ()
    halves = (recessions[::2], recessions[1::2])
    folds = [
        (withheld, given or fit_master_curve(rest, pieces).curve, fit_master_curve(rest, 1).curve)
        for withheld, rest in (halves, halves[::-1])
    ]
    skills = []
    step_days = np.median([recession.step_days for recession in recessions])
    for lead in (lead for lead in LEADS_DAYS if lead >= 0.9 * step_days):
        errors, count = [], 0
        for withheld, curve, exponential in folds:
            if flows := [r.flow_m3s for r in withheld if len(r.flow_m3s) > lead]:
                now = np.concatenate([flow[:-lead] for flow in flows])
                later = np.concatenate([flow[lead:] for flow in flows])
                predicted = np.array([curve.recede(now, lead), exponential.recede(now, lead), now])
                errors.append(np.abs(np.log(predicted / later)))
                count += len(flows)
        if errors:
            pooled = np.hstack(errors)
            by_curve, by_single, unchanged = (100 * np.expm1(pooled.mean(axis=1))).tolist()
            skills.append(LeadSkill(lead, by_curve, by_single, unchanged, count, pooled.shape[1]))
    return tuple(skills)


def pace_range(recessions: Sequence[Recession], curve: MasterCurve) -> tuple[float, float]:
    """The 5th and 95th percentiles of pace: the rate of a real recession relative to the curve.

    A recession that falls in 10 days as far as the curve does in 20 has a pace of 2. It is measured
    from each day in a recession's first half to its end. The range is widened to include 1, and is
    NaN for under three recessions.

    >>> falls = [Recession(0, np.exp(-alpha * np.arange(20))) for alpha in (0.05, 0.1, 0.2)]
    >>> np.round(pace_range(falls, MasterCurve(1, (0.1,), ())), 2)
    array([0.5, 2. ])
    """
    if len(recessions) < MIN_RECESSIONS:
        return np.nan, np.nan
    rates = []
    for recession in recessions:
        curve_days = curve.days_at(recession.flow_m3s)
        starts = np.arange(len(curve_days) // 2)
        rates.append((curve_days[-1] - curve_days[starts]) / (len(curve_days) - 1 - starts))
    slow, fast = np.quantile(np.concatenate(rates), [0.05, 0.95]).tolist()
    return min(max(slow, _MIN_RELATIVE_RATE), 1), max(fast, 1)
