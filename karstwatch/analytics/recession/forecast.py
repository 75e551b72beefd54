"""Flow without rain, read from the master curve, and how far to trust it."""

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
    """The usual error, 100 (exp(mean |log(predicted / gauged)|) - 1), so many days ahead."""

    lead_days: int
    curve_error_percent: float
    exponential_error_percent: float
    persistence_error_percent: float
    recession_count: int
    forecast_count: int


def predict_withheld(
    recessions: Sequence[Recession], pieces: int | None, given: MasterCurve | None
) -> tuple[LeadSkill, ...]:
    """Every other recession is predicted, from each of its days, by a fit to the rest alone.

    The rivals are one exponential, fitted in the same way, and a flow that stays as it is. A
    `given` curve is tested as it stands. A lead that no recession lasts for is left out.
    """
    if len(recessions) < 2 * MIN_RECESSIONS:
        return ()
    halves = (recessions[::2], recessions[1::2])
    folds = [
        (withheld, given or fit_master_curve(rest, pieces).curve, fit_master_curve(rest, 1).curve)
        for withheld, rest in (halves, halves[::-1])
    ]
    skills = []
    for lead in LEADS_DAYS:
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
    """The 5th and 95th percentiles of how fast real recessions run down the curve (1 is on time).

    The pace is taken from each day in the first half of a recession to its end.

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
