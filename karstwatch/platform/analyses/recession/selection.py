"""Picking the recessions of a record that may be daily, coarser than daily, or rounded."""

from dataclasses import dataclass, replace

import numpy as np

from karstwatch.analytics.recession.coarse_steps import coarse_recessions, coarse_step_days
from karstwatch.analytics.recession.curve_fitting import MIN_RECESSIONS
from karstwatch.analytics.recession.recessions import Recession, find_recessions
from karstwatch.analytics.recession.rounding import find_rounding, without_stairs
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.wording import number

_LEAST_MARGIN = 1.4
_FLASHY_FACTOR = 1.5


@dataclass(frozen=True)
class Selection:
    """The recessions, the days between the values behind them, and the step of any rounding.

    In a coarse record, `usual_factor` is the median change of the flow from one value to the next.
    """

    recessions: list[Recession]
    step_days: int
    rounding_m3s: float | None
    usual_factor: float = 1.0

    @property
    def least_margin(self) -> float:
        """The factor by which rounding or a coarse step may shift an alpha in any resample."""
        return _LEAST_MARGIN if self.rounding_m3s or self.step_days > 1 else 1.0

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.step_days > 1:
            warnings.append(
                f"the flow is known only about every {self.step_days} days, so faster flow is not "
                "seen: quick segments may be missing, and floods between two values make the "
                "curve too flat"
            )
        if self.usual_factor > _FLASHY_FACTOR:
            warnings.append(
                f"the flow usually changes by a factor of {self.usual_factor:.2g} from one value "
                "to the next, so the spring may fall several times faster than the curve"
            )
        if self.rounding_m3s:
            warnings.append(
                f"the flow is rounded to steps of {number(self.rounding_m3s, 2)} m3/s, which hide "
                "small rises and slow falls, so a coefficient may be off by a third or more. "
                "Load unrounded values if there are any"
            )
        return warnings


def select_recessions(flow_m3s: Floats, min_days: int) -> Selection:
    """The daily recessions or, if a coarse record has too few, the falls between its values."""
    rounding = find_rounding(flow_m3s)
    rounding_m3s = rounding.step_m3s if rounding else None
    daily = find_recessions(without_stairs(flow_m3s, rounding) if rounding else flow_m3s, min_days)
    if len(daily) < MIN_RECESSIONS and (step_days := coarse_step_days(flow_m3s)):
        changes = np.abs(np.diff(np.log(flow_m3s[flow_m3s > 0])))
        factor = float(np.exp(np.median(changes))) if len(changes) else 1.0
        return Selection(coarse_recessions(flow_m3s, min_days), step_days, rounding_m3s, factor)
    daily = [replace(recession, rounding_m3s=rounding_m3s or 0.0) for recession in daily]
    return Selection(daily, 1, rounding_m3s)
