"""Fitting the soil model to gauged flow, by a procedure of this project's own."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from karstwatch.analytics.simulation.model_errors import ErrorModel, fit_error_model
from karstwatch.analytics.simulation.soil_model import Member, SoilModel, unscaled_run
from karstwatch.analytics.simulation.soil_parameters import RANGES, denormalised_parameters
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import YEAR_DAYS
from karstwatch.vocabulary.units import MM_KM2_PER_M3S_DAY

_DRAWS, _STARTS, _FOLDS = 200, 4, 4
_PRIOR_YEARS = 0.045
"""A parameter one prior standard deviation off costs this much NSE, divided by the years gauged."""
_MAX_MISFIT_RATIO = 1.25
_PRIOR_MEANS, _PRIOR_SDS = np.array([(r.normalise(r.usual), r.spread) for r in RANGES.values()]).T


@dataclass(frozen=True)
class Calibration:
    """A fitted model, and the errors to expect of it on days that it has not seen."""

    model: SoilModel
    errors: ErrorModel


def calibrate(weather: Floats, observed_m3s: Floats) -> Calibration:
    """The soil model and its errors, fitted to the days of `observed_m3s` that are not NaN.

    Bounded least squares runs from the best four of 200 random starts, and the good optima become
    the model's members. The cost is 1 - NSE plus a Gaussian prior on each parameter. The prior
    fades as the record grows, and keeps a short record from giving implausible values. For the
    error model, each quarter of the days is predicted by a refit to the other three.
    """
    weather, gauged = np.ascontiguousarray(weather), np.flatnonzero(np.isfinite(observed_m3s))
    whole = _Problem(weather, gauged, observed_m3s[gauged])
    normals = np.random.default_rng(0).standard_normal((_DRAWS, len(_PRIOR_MEANS)))
    draws = _PRIOR_MEANS + _PRIOR_SDS * normals
    starts = sorted(draws.clip(0.02, 0.98), key=whole.misfit)[:_STARTS]
    optima = sorted(map(whole.minimise, starts), key=whole.misfit)
    good = [x for x in optima if whole.misfit(x) <= _MAX_MISFIT_RATIO * whole.misfit(optima[0])]
    model = SoilModel(tuple(whole.run(x)[0] for x in good))
    unseen_m3s = np.full(len(observed_m3s), np.nan)
    for block in np.array_split(gauged, _FOLDS):
        days = np.setdiff1d(gauged, block)
        rest = _Problem(weather, days, observed_m3s[days])
        unseen_m3s[block] = rest.run(rest.minimise(optima[0].clip(0.02, 0.98)))[1][block]
    return Calibration(model, fit_error_model(observed_m3s, model.flow_m3s(weather), unseen_m3s))


@dataclass(frozen=True)
class _Problem:
    """The gauged flow to match on `days`. Parameters are normalised to 0 to 1 in their ranges."""

    weather: Floats
    days: Ints
    observed_m3s: Floats

    def run(self, normalised: Floats) -> tuple[Member, Floats]:
        """The member and its flow (m3/s). The area only scales the flow, so it is solved for."""
        member, spring_mm = unscaled_run(denormalised_parameters(normalised), self.weather)
        run_mm = spring_mm[self.days]
        scale = max(float(run_mm @ self.observed_m3s / (run_mm @ run_mm + 1e-300)), 0.0)
        return replace(member, area_km2=scale * MM_KM2_PER_M3S_DAY), scale * spring_mm

    def misfit(self, normalised: Floats) -> float:
        return float(np.sum((self.run(normalised)[1][self.days] - self.observed_m3s) ** 2))

    def minimise(self, start: Floats) -> Floats:
        prior_weights = np.sqrt(_PRIOR_YEARS * YEAR_DAYS / len(self.days)) / _PRIOR_SDS
        norm = (self.observed_m3s.std() or 1.0) * np.sqrt(len(self.days))

        def residuals(normalised: Floats) -> Floats:
            errors_m3s = self.run(normalised)[1][self.days] - self.observed_m3s
            return np.append(errors_m3s / norm, prior_weights * (normalised - _PRIOR_MEANS))

        found = scipy.optimize.least_squares(
            residuals, start, bounds=(0, 1), ftol=2e-3, max_nfev=25
        )
        return np.asarray(found.x)
