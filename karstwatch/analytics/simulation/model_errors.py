"""The size and the persistence of a simulation's errors, by a method of this project's own."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.timeseries.correlogram import autocorrelation
from karstwatch.vocabulary.arrays import Floats, Ints

_FLOW_CLASSES = 3
_OFFSET_SHARE = 0.2
_LONGEST_LAG_DAYS = 240
_PRIOR_MARGIN, _PRIOR_WEIGHT = 0.9, 40
"""The prior margin, in standard deviations of z, and how many independent errors it is worth."""
_MAX_ADJUSTMENT = 1.3
"""A correct 90 % margin, widened by this factor, still holds under 97 % of normal errors."""


@dataclass(frozen=True)
class ErrorModel:
    """The errors of z = ln(Q + offset), with Q in m3/s.

    Nine errors in ten are within `margins`, given at the values `levels` of z. `persistence` is
    their autocorrelation at each lag in days.
    """

    offset_m3s: float
    levels: tuple[float, ...]
    margins: tuple[float, ...]
    persistence: tuple[float, ...]

    def scaled(self, flow_m3s: Floats) -> Floats:
        """The value z = ln(Q + offset) of each flow. A reversed flow counts as zero."""
        return np.asarray(np.log(flow_m3s.clip(0) + self.offset_m3s))

    def unscaled(self, values: Floats) -> Floats:
        """The flow exp(z) - offset (m3/s). The rounding keeps a dry spring at exactly zero."""
        return np.asarray(
            (np.exp(values) / self.offset_m3s - 1).round(12).clip(0) * self.offset_m3s
        )

    def margin_at(self, values: Floats) -> Floats:
        """The half-width of the 90 % band of z, at these values of z."""
        return np.interp(values, self.levels, self.margins)

    def band_m3s(self, simulated_m3s: Floats) -> tuple[Floats, Floats]:
        """The lower and upper end of the 90 % prediction band around a simulated flow."""
        values = self.scaled(simulated_m3s)
        margin = self.margin_at(values)
        return self.unscaled(values - margin), self.unscaled(values + margin)

    def correlation_after(self, days: Ints) -> Floats:
        """The correlation between two errors `days` apart; zero beyond the longest lag known."""
        return np.interp(days, np.arange(len(self.persistence)), self.persistence, right=0)


def fit_error_model(observed_m3s: Floats, fitted_m3s: Floats, unseen_m3s: Floats) -> ErrorModel:
    """The error model, with margins for low, middle and high flows.

    Persistence comes from the errors of `fitted_m3s`, and the margins from those of `unseen_m3s`,
    the cross-validated flow. Errors last for months, so a decade holds only a few dozen independent
    ones. The fewer they are, the further the margins move towards a prior one, by a factor of 1.3
    at most.
    """
    days = np.flatnonzero(np.isfinite(observed_m3s))
    offset_m3s = _OFFSET_SHARE * float(np.abs(observed_m3s[days]).mean())
    observed, fitted, unseen = (
        np.log(q.clip(0) + offset_m3s) for q in (observed_m3s, fitted_m3s, unseen_m3s)
    )
    errors = observed - fitted
    correlations = autocorrelation(np.nan_to_num(errors, nan=errors[days].mean()))
    persistence = np.minimum.accumulate(correlations[:_LONGEST_LAG_DAYS]).clip(0)
    independent = len(days) / (2 * persistence.sum() - 1)
    sizes, prior = np.abs(observed - unseen), _PRIOR_MARGIN * observed[days].std()
    measured = max(float(np.quantile(sizes[days], 0.9)), 1e-6 * prior)
    adjustment = (prior / measured) ** (_PRIOR_WEIGHT / (_PRIOR_WEIGHT + independent))
    adjustment = np.clip(adjustment, 1 / _MAX_ADJUSTMENT, _MAX_ADJUSTMENT)
    classes = np.array_split(days[np.argsort(fitted[days], kind="stable")], _FLOW_CLASSES)
    return ErrorModel(
        offset_m3s,
        tuple(float(np.median(fitted[group])) for group in classes),
        tuple(float(adjustment * np.quantile(sizes[group], 0.9)) for group in classes),
        tuple(persistence.tolist()),
    )
