"""Fitting the soil model to gauged flow."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from karstwatch.analytics.simulation.model_errors import Errors, learn_errors
from karstwatch.analytics.simulation.soil_model import Member, SoilModel, unscaled_run
from karstwatch.analytics.simulation.soil_parameters import RANGES, parameters_at
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import YEAR_DAYS
from karstwatch.vocabulary.units import MM_KM2_PER_M3S_DAY

_DRAWS, _DESCENTS, _FOLDS = 200, 4, 4
_PRIOR_YEARS = 0.045
"""A parameter one spread from its usual value costs this much NSE, over the years of flow."""
_WORST_KEPT = 1.25
_USUAL, _SPREADS = np.array([(own.place(own.usual), own.spread) for own in RANGES.values()]).T


@dataclass(frozen=True)
class Calibration:
    """A fitted model, and the errors to expect of it on days that it has not seen."""

    model: SoilModel
    errors: Errors


def calibrate(weather: Floats, observed_m3s: Floats) -> Calibration:
    """Bounded least squares from the best four of 200 random starts; the good ends are averaged.

    The cost is 1 - NSE on the days that are not missing, plus a pull towards each parameter's usual
    value. The pull fades as the record grows, and keeps a short one from buying an odd structure.
    For the errors, each quarter of the days is predicted by a refit to the other three.
    """
    weather, gauged = np.ascontiguousarray(weather), np.flatnonzero(np.isfinite(observed_m3s))
    whole = _Problem(weather, gauged, observed_m3s[gauged])
    draws = _USUAL + _SPREADS * np.random.default_rng(0).standard_normal((_DRAWS, len(_USUAL)))
    starts = sorted(draws.clip(0.02, 0.98), key=whole.misfit)[:_DESCENTS]
    ends = sorted(map(whole.descend, starts), key=whole.misfit)
    good = [end for end in ends if whole.misfit(end) <= _WORST_KEPT * whole.misfit(ends[0])]
    model = SoilModel(tuple(whole.run(end)[0] for end in good))
    unseen_m3s = np.full(len(observed_m3s), np.nan)
    for block in np.array_split(gauged, _FOLDS):
        days = np.setdiff1d(gauged, block)
        rest = _Problem(weather, days, observed_m3s[days])
        unseen_m3s[block] = rest.run(rest.descend(ends[0].clip(0.02, 0.98)))[1][block]
    return Calibration(model, learn_errors(observed_m3s, model.flow_m3s(weather), unseen_m3s))


@dataclass(frozen=True)
class _Problem:
    """The flow to match on some days. Parameters are places from 0 to 1 in their ranges."""

    weather: Floats
    days: Ints
    observed_m3s: Floats

    def run(self, places: Floats) -> tuple[Member, Floats]:
        """The area only scales the flow, so it follows from each trial directly."""
        member, spring_mm = unscaled_run(parameters_at(places), self.weather)
        own = spring_mm[self.days]
        scale = max(float(own @ self.observed_m3s / (own @ own + 1e-300)), 0.0)
        return replace(member, area_km2=scale * MM_KM2_PER_M3S_DAY), scale * spring_mm

    def misfit(self, places: Floats) -> float:
        return float(np.sum((self.run(places)[1][self.days] - self.observed_m3s) ** 2))

    def descend(self, start: Floats) -> Floats:
        pulls = np.sqrt(_PRIOR_YEARS * YEAR_DAYS / len(self.days)) / _SPREADS
        norm = (self.observed_m3s.std() or 1.0) * np.sqrt(len(self.days))

        def residuals(places: Floats) -> Floats:
            misses = self.run(places)[1][self.days] - self.observed_m3s
            return np.append(misses / norm, pulls * (places - _USUAL))

        found = scipy.optimize.least_squares(
            residuals, start, bounds=(0, 1), ftol=2e-3, max_nfev=25
        )
        return np.asarray(found.x)
