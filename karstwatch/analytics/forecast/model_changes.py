"""How the soil model expects the flow to change, from each day on."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.simulation.outlook import MIN_YEARS
from karstwatch.analytics.simulation.soil_model import SoilModel
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.times import YEAR_DAYS

HORIZON_DAYS = 30
_MOST_YEARS = 20
_DAYS_AT_ONCE = 500


@dataclass(frozen=True)
class ModelRun:
    """A soil model with its weather, as in `soil_model`. `usable` marks days outside long gaps.

    A forecast knows the true weather of its first `known_days`.
    """

    model: SoilModel
    weather: Floats
    usable: Bools
    offset_m3s: float
    known_days: int

    def scaled_flow(self) -> Floats:
        """s = ln(Q + c) of the simulated flow on each day."""
        return np.asarray(np.log(self.model.flow_m3s(self.weather) + self.offset_m3s))

    def changes(self, days: Ints, with_later_years: bool = False) -> Floats:
        """m = s(t + L) - s(t) for each day t and each lead L: the median over other years' weather.

        Those are the 20 nearest earlier years, or `with_later_years` the nearest on either side. A
        row is NaN where under two years have weather, or where a known day has none.
        """
        found, now = np.full((len(days), HORIZON_DAYS), np.nan), self.scaled_flow()
        firsts = self._other_years(days, with_later_years)
        counts = (firsts >= 0).sum(axis=1)
        is_ready = (counts >= MIN_YEARS) & self._is_usable(days, 1 + self.known_days)
        for start in range(0, len(days), _DAYS_AT_ONCE):
            rows = start + np.flatnonzero(is_ready[start : start + _DAYS_AT_ONCE])
            flows_m3s = self.model.flows_ahead_m3s(
                self.weather, days[rows], firsts[rows], self.known_days, HORIZON_DAYS
            )
            flows_m3s.sort(axis=1)  # the missing years go last
            each = np.arange(len(rows))
            middle_m3s = (
                flows_m3s[each, (counts[rows] - 1) // 2] + flows_m3s[each, counts[rows] // 2]
            )
            found[rows] = np.log(middle_m3s / 2 + self.offset_m3s) - now[days[rows], None]
        return found

    def _other_years(self, days: Ints, with_later_years: bool) -> Ints:
        """For each day, the day after its date in each other year that has weather; else -1."""
        years = np.arange(1, len(self.usable) / YEAR_DAYS + 2)
        years = np.column_stack((-years, years)).ravel() if with_later_years else -years
        firsts = days[:, None] + 1 + np.round(YEAR_DAYS * years).astype(int)
        firsts = np.where(self._is_usable(firsts, HORIZON_DAYS), firsts, -1)
        nearest = np.argsort(firsts < 0, axis=1, kind="stable")[:, :_MOST_YEARS]
        return np.take_along_axis(firsts, nearest, axis=1)

    def _is_usable(self, firsts: Ints, length: int) -> Bools:
        sums = np.append(0, self.usable.cumsum())
        counts = (
            sums[(firsts + length).clip(0, len(self.usable))]
            - sums[firsts.clip(0, len(self.usable))]
        )
        return np.asarray(counts == length)
