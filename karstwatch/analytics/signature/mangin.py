"""Mangin's recession model, and the classes of karst springs that rest on it.

    Q(t) = QR exp(-alpha t) + q0 (1 - t / ti) / (1 + eps t)

The first term is base flow. The second is quick flow, which ends at ti = 1 / eta. The conventions
and classes are those of Cinkus et al. (2021), doi:10.1016/j.jhydrol.2021.127006. They pick
recessions by hand; the rules that pick recessions and ti here are this project's own.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from karstwatch.analytics.recession.recessions import daily_noise, find_limbs, without_last_plateau
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S

K_LIMIT, ALPHA_LIMIT_PER_DAY, IR_LIMIT = 0.4, 0.03, 0.25
_EPSILONS_PER_DAY = np.append(0, np.geomspace(0.003, 100, 140))
_FIRST_TI_DAYS = 3
_MIN_TAIL_DAYS = 7
_MIN_TAIL_FALL = 0.15
_LONG_TAIL_DAYS = 60
_MAX_TI_CANDIDATES = 60
_MAX_RMSE_LOG = 0.1
_MAX_ERROR_OF_I = 0.2
_MIN_QUICK_SHARE = 0.1
_LEAST_MARGIN = 0.2


@dataclass(frozen=True)
class ManginFit:
    """The model fitted to one recession, with t = 0 at its peak on `peak_day` of the record.

    `base_m3s` is QR, `quick_m3s` is q0, and `rmse_log` is the error of ln Q.
    """

    peak_day: int
    length_days: int
    base_m3s: float
    alpha_per_day: float
    quick_m3s: float
    ti_days: int
    epsilon_per_day: float
    rmse_log: float

    @property
    def dynamic_volume_m3(self) -> float:
        """The base flow left to drain at ti: 86400 QR exp(-alpha ti) / alpha."""
        base_m3s = self.base_m3s * np.exp(-self.alpha_per_day * self.ti_days)
        return float(DAY_S * base_m3s / self.alpha_per_day)

    @property
    def i(self) -> float:
        """The share of the quick flow that is left after two days: (1 - 2 / ti) / (1 + 2 eps)."""
        return (1 - 2 / self.ti_days) / (1 + 2 * self.epsilon_per_day)

    def flows_m3s(self) -> tuple[Floats, Floats]:
        """The base flow and the whole flow on each day."""
        days = np.arange(self.length_days)
        base = self.base_m3s * np.exp(-self.alpha_per_day * days)
        left = np.maximum(1 - days / self.ti_days, 0) / (1 + self.epsilon_per_day * days)
        return base, base + self.quick_m3s * left


def fit_mangin(flow_m3s: Floats, peak_day: int) -> ManginFit | None:
    """The model fitted to the daily flow from a peak on, or None if no ti gives a sound fit.

    ti is the earliest whose error of ln Q is within a fifth of the least. The tail after ti must
    hold a third of the days or more, and fall clearly enough to give alpha.
    """
    latest = len(flow_m3s) - max(_MIN_TAIL_DAYS, len(flow_m3s) // 3)
    candidates = range(_FIRST_TI_DAYS, latest + 1, 1 + max(latest, 0) // _MAX_TI_CANDIDATES)
    fits = [fit for ti in candidates if (fit := _fit_given_ti(flow_m3s, ti, peak_day))]
    least = min((fit.rmse_log for fit in fits), default=0)
    return next((fit for fit in fits if fit.rmse_log <= 1.2 * least), None)


def _fit_given_ti(flow_m3s: Floats, ti: int, peak_day: int) -> ManginFit | None:
    """Fit QR and alpha on t >= ti, set q0 = peak - QR, then fit eps on a grid."""
    days, logs = np.arange(len(flow_m3s)), np.log(flow_m3s)
    centred = days - days[ti:].mean()
    alpha = float(-centred[ti:] @ logs[ti:] / (centred[ti:] @ centred[ti:]))
    log_base = logs[ti:].mean() - alpha * centred
    # The volume is QR / alpha, so a tail that is flat within its scatter would make it huge.
    least_fall = _MIN_TAIL_FALL / (3 if len(days) - ti >= _LONG_TAIL_DAYS else 1)
    least_fall = max(least_fall, 6 * float(np.std(logs[ti:] - log_base[ti:])))
    if log_base[ti] - log_base[-1] < least_fall or log_base[0] >= logs[0]:
        return None
    base = np.exp(log_base)
    quick_m3s = float(flow_m3s[0] - base[0])
    left = (1 - days[:ti] / ti) / (1 + _EPSILONS_PER_DAY[:, None] * days[:ti])
    heads = base[:ti] + quick_m3s * left
    row = int(((heads - flow_m3s[:ti]) ** 2).sum(axis=1).argmin())
    error = float(np.sqrt(np.mean((np.append(np.log(heads[row]), log_base[ti:]) - logs) ** 2)))
    epsilon = float(_EPSILONS_PER_DAY[row])
    fit = ManginFit(peak_day, len(days), float(base[0]), alpha, quick_m3s, ti, epsilon, error)
    # In a long recession the first days hardly count in the error, yet they alone decide i.
    return fit if abs(fit.i - (flow_m3s[2] - base[2]) / quick_m3s) <= _MAX_ERROR_OF_I else None


def fit_clean_recessions(flow_m3s: Floats, min_days: int, max_count: int) -> tuple[ManginFit, ...]:
    """Fits to the `max_count` longest clean recessions of `min_days` or more, in order of time.

    A clean one peaks above the mean flow, with a tenth or more of the peak as quick flow, and is
    fitted with an error of ln Q of 0.1 or less.
    """
    fits: list[ManginFit] = []
    mean_m3s = np.nanmean(flow_m3s)
    limbs = [
        without_last_plateau(flow_m3s, limb) for limb in find_limbs(flow_m3s, daily_noise(flow_m3s))
    ]
    for limb in sorted(limbs, key=lambda limb: limb.peak - limb.end):
        flow = flow_m3s[limb.peak : limb.end + 1]
        if len(flow) < min_days or len(fits) == max_count:
            break
        fit = None if limb.opens or flow[0] <= mean_m3s else fit_mangin(flow, limb.peak)
        if fit and fit.rmse_log <= _MAX_RMSE_LOG and fit.quick_m3s >= _MIN_QUICK_SHARE * flow[0]:
            fits.append(fit)
    return tuple(sorted(fits, key=lambda fit: fit.peak_day))


def classify(k_max: float, alpha_mean_per_day: float, ir: float) -> str:
    """The class, C1 to C6, of Cinkus et al. (2021). C1 drains fastest and C6 stores most.

    `k_max` is the greatest dynamic volume over the mean yearly outflow, and `ir` the range of i.
    k > 0.4 gives C5 or C6; otherwise alpha >= 0.03 gives C1 or C2, and a lower one C3 or C4.
    IR >= 0.25, a response that varies from flood to flood, gives the odd class of the pair.

    >>> classify(0.1, 0.05, 0.3), classify(0.1, 0.01, 0.2), classify(0.7, 0.004, 0.6)
    ('C1', 'C4', 'C5')
    """
    pair = 5 if k_max > K_LIMIT else 1 if alpha_mean_per_day >= ALPHA_LIMIT_PER_DAY else 3
    return f"C{pair + (ir < IR_LIMIT)}"


def indicator_intervals(k: Floats, alpha_per_day: Floats, i: Floats) -> Floats:
    """Rows for the greatest k, the mean alpha and IR, each with the ends of its interval.

    That of the mean is Student's 90 % interval. The greatest k and IR hang on single recessions, so
    theirs reach as far each way as leaving one out can move them. Each spans at least 20 % each
    way, for the choice of ti. The rule is the project's own. NaN for under two recessions.
    """
    if (count := len(k)) < 2:
        return np.full((3, 2), np.nan)
    values = np.array([k.max(), alpha_per_day.mean(), np.ptp(i)])
    of_mean = scipy.special.stdtrit(count - 1, 0.95) * alpha_per_day.std(ddof=1) / np.sqrt(count)
    moves = np.array([np.diff(np.sort(k))[-1], of_mean, np.diff(np.sort(i))[[0, -1]].max()])
    margins = np.maximum(moves, _LEAST_MARGIN * values)
    return np.column_stack((values - margins, values + margins))


def possible_classes(intervals: Floats) -> list[str]:
    """The classes that lie within `indicator_intervals`.

    >>> possible_classes(np.array([[0.1, 0.2], [0.01, 0.02], [0.2, 0.3]]))
    ['C3', 'C4']
    """
    return sorted({classify(*corner) for corner in product(*intervals)})
