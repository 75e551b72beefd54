"""The signature job. This is the analysis to copy when adding one. It has four parts:


1. `SignatureSettings`: what the user may set.
2. `SignatureTask`: the data that it needs, and `compute`, which turns that into an `Outcome`.
3. `_plan`: builds the task of one station from the configuration.
4. `JOB`: declares the analysis. Its package is listed in `analyses/__init__.py`.

`finding.py` says the result in words. The science is in `analytics.signature`, the figures are in
`ui.views.signature`, and the method is described in docs/methods/signature.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.recession.rounding import find_rounding
from karstwatch.analytics.signature import mangin
from karstwatch.analytics.signature.mangin import ManginFit
from karstwatch.analytics.timeseries import correlogram
from karstwatch.analytics.timeseries.correlogram import TRUNCATION_DAYS
from karstwatch.analytics.timeseries.flow_duration import flow_duration
from karstwatch.analytics.timeseries.series import runs
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.daily_flow import before_cutoff, on_days, site_rain
from karstwatch.platform.analyses.signature.finding import FEW_RECESSIONS, judge
from karstwatch.platform.analyses.spring_check import SpringCheck
from karstwatch.platform.model.configuration import KARST_OUTLETS, Config, Target
from karstwatch.platform.model.settings import Settings
from karstwatch.platform.model.tasks import (
    FLOW_VARIABLES,
    Inputs,
    Job,
    Metric,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS
from karstwatch.vocabulary.wording import listed

# The view draws these two, and the UI may not import `analytics`.
MEMORY_LEVEL = correlogram.MEMORY_LEVEL
CLASS_LIMITS = {
    "k": mangin.K_LIMIT,
    "mean alpha": mangin.ALPHA_LIMIT_PER_DAY,
    "IR": mangin.IR_LIMIT,
}
_MIN_DAYS = 2 * TRUNCATION_DAYS
_FIRST_RAIN_LAG_DAYS = -20


class SignatureSettings(Settings):
    """The `signature` settings: the shortest recession to fit, and how many to fit at most."""

    min_days: Annotated[int, Field(strict=True, ge=10)] = 20
    max_recessions: Annotated[int, Field(strict=True, ge=2)] = 10


@dataclass(frozen=True)
class SignatureTask(Task):
    """The signature of one station.

    The fields are all that the result may depend on. The platform reads each `SeriesNeed`, and
    computes the result again when that series or a setting changes.
    """

    settings: SignatureSettings
    flow: SeriesNeed
    rain: SeriesNeed
    spring: SpringCheck

    def compute(self, inputs: Inputs) -> Outcome:
        """The metrics, tables and warnings. `TooLittleDataError` skips it, with that reason."""
        flow_m3s = inputs.days(self.flow)
        if (count := flow_m3s.count()) < _MIN_DAYS:
            raise TooLittleDataError(f"needs {_MIN_DAYS} days of discharge; found {count}")
        if flow_m3s.mean() <= 0 or flow_m3s.nunique() == 1:
            raise TooLittleDataError("needs a flow that varies and is positive on the whole")
        # `steps.call` reuses a stored result while its arguments are unchanged. Fitting only the
        # complete months therefore repeats the costly step once a month, not with every new day.
        training_m3s = flow_m3s.to_numpy()[before_cutoff(flow_m3s.index, yearly=False)]
        min_days, max_count = self.settings.min_days, self.settings.max_recessions
        fits = inputs.steps.call(mangin.fit_clean_recessions, training_m3s, min_days, max_count)
        rounding = find_rounding(flow_m3s.to_numpy())
        parts = [
            _classification(fits, flow_m3s, min_days, rounding.step_m3s if rounding else None),
            _memory_and_regulation(flow_m3s),
            _flow_duration(flow_m3s),
            _rain_response(on_days(inputs, self.rain, flow_m3s.index), flow_m3s.to_numpy()),
        ]
        whole = Outcome.joined(parts)
        of_kind = self.spring.doubts(inputs, flow_m3s)
        return replace(whole, finding=judge(whole.metrics, bool(rounding), of_kind))


def _classification(
    fits: Sequence[ManginFit],
    flow_m3s: "pd.Series[float]",
    min_days: int,
    rounding_m3s: float | None,
) -> Outcome:
    """The class, the indicators k, alpha and IR behind it, and the tables of Mangin's fits."""

    def column(name: str) -> Floats:
        return np.array([getattr(fit, name) for fit in fits], dtype=float)

    table = pd.DataFrame(
        {
            "peak": flow_m3s.index[column("peak_day").astype(int)],
            "length_days": column("length_days").astype(int),
            "ti_days": column("ti_days").astype(int),
            **{name: column(name) for name in ("base_m3s", "alpha_per_day", "quick_m3s")},
            **{name: column(name) for name in ("epsilon_per_day", "dynamic_volume_m3", "i")},
            "k": column("dynamic_volume_m3") / (flow_m3s.mean() * DAY_S * YEAR_DAYS),
        }
    )
    k_max, alpha = table["k"].max(), table["alpha_per_day"].mean()
    ir = table["i"].max() - table["i"].min() if len(fits) > 1 else np.nan
    karst_class = mangin.classify(k_max, alpha, ir) if len(fits) > 1 else None
    intervals = mangin.indicator_intervals(*table[["k", "alpha_per_day", "i"]].to_numpy().T)
    classes = mangin.possible_classes(intervals) if karst_class else []
    metrics: dict[str, Metric] = {
        "karst_class": karst_class,
        "possible_karst_classes": listed(classes, " or") or None,
        "k_max": k_max,
        "alpha_mean_per_day": alpha,
        "ir": ir,
        "i_min": table["i"].min(),
        "i_max": table["i"].max(),
        "recession_count": len(fits),
    }
    if karst_class is None:
        warnings = [
            f"the class needs 2 clean flood recessions of {min_days} days or more, whose "
            f"tail falls well beyond its scatter; found {len(fits)}"
        ]
    else:
        warnings = [
            f"the class is near a boundary: the interval of {name}, {low:.2g} to {high:.2g}, "
            f"spans its limit of {limit}"
            for (name, limit), (low, high) in zip(CLASS_LIMITS.items(), intervals, strict=True)
            if low < limit <= high and (name != "mean alpha" or intervals[0, 0] <= mangin.K_LIMIT)
        ]
        if len(fits) < FEW_RECESSIONS:
            warnings.append(
                f"the class rests on {len(fits)} recessions; the greatest k and IR grow with more"
            )
    if fits and rounding_m3s:
        warnings.append(
            f"the flow is rounded to steps of {rounding_m3s:.2g} m3/s, which distorts the "
            "fitted recessions and so the class"
        )
    return Outcome(metrics, {"recessions": table, "fits": _fitted_days(fits, flow_m3s)}, warnings)


def _fitted_days(fits: Sequence[ManginFit], flow_m3s: "pd.Series[float]") -> pd.DataFrame:
    """The gauged, fitted and base flow on each day of each fitted recession."""
    lengths = [fit.length_days for fit in fits]
    days = [fit.peak_day + day for fit in fits for day in range(fit.length_days)]
    base, whole = np.hstack([np.zeros((2, 0)), *(fit.flows_m3s() for fit in fits)])
    return pd.DataFrame(
        {
            "time": flow_m3s.index[days],
            "recession": np.repeat(np.arange(1, len(fits) + 1), lengths),
            "discharge_m3s": flow_m3s.to_numpy()[days],
            "fitted_m3s": whole,
            "base_m3s": base,
        }
    )


def _memory_and_regulation(flow_m3s: "pd.Series[float]") -> Outcome:
    """Memory and regulation time, from the longest stretch without a gap.

    The memory is sought up to a lag of 125 days or a third of the stretch, whichever is longer.
    """
    stretch = flow_m3s.iloc[max(runs(flow_m3s.notna().to_numpy()), key=lambda s: s.stop - s.start)]
    empty: Floats = np.zeros(0)
    r = frequencies = density = empty
    memory, warnings = None, []
    if len(stretch) < _MIN_DAYS or stretch.nunique() == 1:
        warnings.append(
            f"memory and regulation time need {_MIN_DAYS} days of varying flow without a gap; "
            f"the longest stretch has {len(stretch)}"
        )
    else:
        r = correlogram.autocorrelation(stretch.to_numpy())
        memory = correlogram.memory_days(r[: max(TRUNCATION_DAYS, len(r) // 3) + 1])
        frequencies, density = correlogram.spectrum(r[: TRUNCATION_DAYS + 1])
        r = r[: max(TRUNCATION_DAYS, round(1.1 * (memory or 0))) + 1]
        if memory is None or memory > TRUNCATION_DAYS:
            warnings.append(
                f"the correlogram is still above {MEMORY_LEVEL} at {TRUNCATION_DAYS} days, where "
                "the spectrum cuts it off, so the regulation time is a lower limit"
            )
        if 2 * len(stretch) < flow_m3s.count() or len(stretch) < 3 * TRUNCATION_DAYS:
            warnings.append(f"memory and regulation time rest on {len(stretch):,} unbroken days")
    metrics: dict[str, Metric] = {
        "memory_days": memory,
        "regulation_days": density.max() / 2 if len(density) else None,
        "correlated_from": f"{stretch.index[0]:%Y-%m-%d}" if len(r) else None,
        "correlated_to": f"{stretch.index[-1]:%Y-%m-%d}" if len(r) else None,
    }
    tables = {
        "correlogram": pd.DataFrame({"lag_days": np.arange(len(r)), "r": r}),
        "spectrum": pd.DataFrame({"frequency_per_day": frequencies, "density_days": density}),
    }
    return Outcome(metrics, tables, warnings)


def _flow_duration(flow_m3s: "pd.Series[float]") -> Outcome:
    """The flow-duration curve, and the mean and variability of the flow."""
    low, high = flow_m3s.quantile([0.1, 0.9])
    metrics = {
        "mean_m3s": flow_m3s.mean(),
        "cv_percent": 100 * flow_m3s.std() / flow_m3s.mean(),
        "flow_exceeded_10_percent_of_the_time_m3s": high,
        "flow_exceeded_90_percent_of_the_time_m3s": low,
        "high_flow_over_low_flow": high / low if low > 0 else None,
        "q90_over_q10": high / low if low > 0 else None,  # the same, under its name in 0.1.0
        "dry_days_percent": 100 * (flow_m3s.dropna() <= 0).mean(),
    }
    return Outcome(metrics, {"flow_duration": flow_duration(flow_m3s)})


def _rain_response(rain_mm: Floats, flow_m3s: Floats) -> Outcome:
    """The cross-correlation of rain and flow, and its peak; empty if they share too few days."""
    shared = np.isfinite(rain_mm) & np.isfinite(flow_m3s)
    lags, r = np.arange(0), rain_mm[:0]
    if shared.sum() >= _MIN_DAYS and np.ptp(rain_mm[shared]) * np.ptp(flow_m3s[shared]) > 0:
        lags = np.arange(_FIRST_RAIN_LAG_DAYS, TRUNCATION_DAYS + 1)
        r = correlogram.cross_correlation(rain_mm, flow_m3s, lags)
    table = pd.DataFrame({"lag_days": lags, "r": r})
    after = table[table["lag_days"] >= 0].set_index("lag_days")["r"]
    metrics = {"rain_lag_days": int(after.argmax()) if len(r) else None, "rain_r": after.max()}
    return Outcome(metrics, {"cross_correlation": table})


def _plan(config: Config, station: Target) -> Task:
    """The task of one station. It only names the data; nothing is read until the task runs."""
    return SignatureTask(
        config.settings(station, SignatureSettings),
        SeriesNeed(station, "discharge", "daily"),
        site_rain(config, station),
        SpringCheck.of(config, station),
    )


# Raise `version` with any change that alters the results, so that stored ones are recomputed.
JOB = Job(
    "signature",
    "Signature",
    scope="station",
    version=3,
    settings=SignatureSettings,
    plan=_plan,
    kinds=KARST_OUTLETS,
    variables=FLOW_VARIABLES,
)
