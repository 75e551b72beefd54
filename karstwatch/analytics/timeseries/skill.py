"""How well a simulation matches observations. Both are in one unit; the scores have none."""

from dataclasses import dataclass

import numpy as np

from karstwatch.vocabulary.arrays import Floats


@dataclass(frozen=True)
class Skill:
    """Scores over the times that both series have; NaN where one is undefined."""

    nse: float
    kge: float
    log_nse: float
    bias_percent: float
    count: int


def nash_sutcliffe(observed: Floats, simulated: Floats) -> float:
    """The efficiency of Nash and Sutcliffe (1970): 1 is perfect, 0 no better than the mean.

    NSE = 1 - sum (o - s)^2 / sum (o - mean o)^2

    >>> nash_sutcliffe(np.array([1.0, 2, 3]), np.array([1.0, 2, 4]))
    0.5
    """
    spread = np.sum((observed - observed.mean()) ** 2)
    return float(1 - np.sum((observed - simulated) ** 2) / spread) if spread > 0 else np.nan


def score(observed: Floats, simulated: Floats) -> Skill:
    """NSE, Kling-Gupta efficiency, NSE of log(flow + 1 % of the mean flow), and bias.

    KGE = 1 - sqrt((r - 1)^2 + (a - 1)^2 + (b - 1)^2), after Gupta et al. (2009): r is the
    correlation, a = sd s / sd o and b = mean s / mean o. The bias is 100 (b - 1).
    """
    shared = np.isfinite(observed) & np.isfinite(simulated)
    observed, simulated = observed[shared], simulated[shared]
    if len(observed) < 2 or min(observed.std(), simulated.std(), observed.mean()) <= 0:
        nse = nash_sutcliffe(observed, simulated) if len(observed) else np.nan
        return Skill(nse, np.nan, np.nan, np.nan, len(observed))
    volume_ratio = simulated.mean() / observed.mean()
    terms = [np.corrcoef(observed, simulated)[0, 1], simulated.std() / observed.std(), volume_ratio]
    floor = observed.mean() / 100
    return Skill(
        nse=nash_sutcliffe(observed, simulated),
        kge=float(1 - np.linalg.norm(np.array(terms) - 1)),
        log_nse=nash_sutcliffe(np.log(observed.clip(0) + floor), np.log(simulated.clip(0) + floor)),
        bias_percent=float(100 * (volume_ratio - 1)),
        count=len(observed),
    )
