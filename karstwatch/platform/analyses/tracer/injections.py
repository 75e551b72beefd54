"""One tracer test: its settings, and the figures and warnings from its samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from karstwatch.analytics.timeseries.series import Samples
from karstwatch.analytics.tracer.breakthrough import (
    Breakthrough,
    find_breakthrough,
    measure_background,
    velocity_mh,
)
from karstwatch.analytics.tracer.dispersion import conduit_volume_m3, fit_dispersion
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.findings import Doubt
from karstwatch.platform.model.settings import (
    Instant,
    NotNegative,
    Positive,
    Settings,
    StationReference,
)
from karstwatch.platform.model.tasks import Inputs, SeriesNeed, TableNeed
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, HOUR_S, instant_s, on_clock_s, parse_zone

LEAST_SAMPLES = 3
_BRIDGED_FLOW_S = 3 * DAY_S
_MOST_UNGAUGED_SHARE = 0.2
_MOST_RECOVERED_PERCENT = 110
_LEAST_FIT_NSE, _GOOD_FIT_NSE = 0.7, 0.95
_STEADY_FLOW_RATIO = 1.5
MOMENTS = ("first_arrival", "peak", "centroid")


class Injection(Settings):
    time: Instant
    mass_kg: Positive
    distance_m: Positive
    name: Annotated[str, Field(min_length=1)] | None = None
    station: StationReference | None = None
    end: Instant | None = None
    background_ugl: NotNegative | None = None
    detection_ugl: Positive | None = None
    duration_hours: NotNegative = 0.0

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        # If only one states an offset, it takes the site's zone to compare them. The plan does so.
        if self.end and bool(self.end.tzinfo) == bool(self.time.tzinfo) and self.end <= self.time:
            raise ValueError("`end` must come after `time`")
        return self


@dataclass(frozen=True)
class TracerTest:
    """An injection, and the series (logged, then daily) of the station that sampled it."""

    injection: Injection
    tracer: tuple[SeriesNeed, ...]
    flow: tuple[SeriesNeed, ...]
    residence: TableNeed | None

    @property
    def station(self) -> Target:
        return self.tracer[0].station


@dataclass
class TracerResult:
    """What one test found. `samples` are ug/L above background, at seconds since the injection."""

    start_s: int
    samples: Samples
    figures: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    recovered_percent: Floats | None = None
    fitted_ugl: Floats | None = None


def analyse_injection(inputs: Inputs, test: TracerTest, end_s: float) -> TracerResult:
    """Measure the background and the breakthrough, from the samples up to `end_s`."""
    zone = parse_zone(inputs.timezone)
    injection, start_s = test.injection, instant_s(test.injection.time, zone)
    # Samples that bear only a date count whole days from the injection.
    local = inputs.times([start_s], daily=False)[0]
    clock_s = local.hour * HOUR_S + local.minute * 60 + local.second
    tracer = _samples(inputs, test.tracer, start_s, clock_s)
    since_s, values = tracer.times_s, tracer.values
    after = (since_s > 0) & (since_s <= end_s - start_s)
    if after.sum() < LEAST_SAMPLES:
        lack = f"{test.station} has {after.sum()} tracer values after the injection"
        unknown = Samples(since_s[after], np.full(after.sum(), np.nan))
        return TracerResult(start_s, unknown, {}, [lack])
    background = measure_background(tracer.before(int(since_s[after][-1]) + 1))
    if injection.background_ugl is not None:
        background = replace(background, level_ugl=injection.background_ugl)
    level_ugl = background.level_ugl
    result = TracerResult(start_s, Samples(since_s[after], values[after] - level_ugl))
    result.figures["background_ugl"] = level_ugl
    if injection.background_ugl is None and not background.count:
        result.warnings.append("no sample precedes it, so the lowest ones give the background")
    if background.noise_ugl is None and not injection.detection_ugl:
        result.warnings.append(
            "too few samples show the noise, so it is taken as a fifth of the background; "
            "`detection_ugl` sets the limit"
        )
    whole = bool(injection.end)
    if curve := find_breakthrough(result.samples, background, injection.detection_ugl, whole):
        _add_figures(inputs, test, result, curve)
    else:
        result.warnings.append(f"no tracer above the background has reached {test.station}")
        top = int(result.samples.values.argmax())
        if (top_ugl := result.samples.values[top]) > max(
            20 * background.assumed_noise_ugl, injection.detection_ugl or 0
        ):
            result.warnings.append(
                f"a reading of {top_ugl:.3g} ug/L after {result.samples.times_s[top] / DAY_S:.3g} "
                "days is too brief to be taken for tracer"
            )
    return result


def _samples(inputs: Inputs, needs: tuple[SeriesNeed, ...], start_s: int, clock_s: int) -> Samples:
    """The logged values and, at `clock_s` on days that have none, the daily ones."""
    logged, daily = (inputs.records[need] for need in needs)
    begins_s, own_s, ends_s = (
        on_clock_s(daily.times_s, at_s, parse_zone(inputs.timezone)) for at_s in (0, clock_s, DAY_S)
    )
    first, stop = logged.times_s.searchsorted([begins_s, ends_s])
    times_s = np.append(logged.times_s, own_s[first == stop])
    order = times_s.argsort()
    return Samples(
        times_s[order] - start_s, np.append(logged.values, daily.values[first == stop])[order]
    )


def _add_figures(
    inputs: Inputs, test: TracerTest, result: TracerResult, curve: Breakthrough
) -> None:
    injection, times_s = test.injection, curve.excess.times_s
    flow = _samples(inputs, test.flow, result.start_s, DAY_S // 2)
    flow_m3s = _flow_m3s(flow, curve, result.warnings)
    centroid_s = curve.centroid_s(flow_m3s)
    _add_times(result, injection, (curve.arrival_s, curve.peak_s, centroid_s))
    result.figures |= {"peak_ugl": curve.peak_ugl, "detection_ugl": curve.detection_ugl}
    if flow_m3s is not None:
        masses_kg = curve.masses_kg(flow_m3s)
        shares = 100 * masses_kg / injection.mass_kg
        result.figures |= {"recovered_kg": masses_kg[-1], "recovery_percent": shares[-1]}
        result.recovered_percent = np.interp(result.samples.times_s, times_s, shares)
        if shares[-1] > _MOST_RECOVERED_PERCENT:
            result.warnings.append(
                f"{shares[-1]:.0f}% is recovered: check the mass, the units and the background"
            )
    if test.residence and not isinstance(ages := inputs.tables[test.residence], str):
        first, last = inputs.times(result.start_s + times_s[[0, -1]], daily=False).tz_localize(None)
        during = ages["time"].between(first.normalize(), last) & ages["valid"]
        result.figures["mrt_days"] = ages["mrt_days"][during].mean()
    result.warnings += _sampling_warnings(curve, result.samples)
    result.doubts += _doubts(curve, result)
    if "centroid_velocity_mh" in result.figures:
        _add_fit(result, injection, curve, flow_m3s)
        if flow_m3s is not None:
            _add_volume(result, injection, flow, centroid_s)


def _add_times(result: TracerResult, injection: Injection, times_s: tuple[float, ...]) -> None:
    """The first tracer set out when the injection began, and the average tracer at its middle."""
    duration_s, (_, peak_s, centroid_s) = injection.duration_hours * HOUR_S, times_s
    set_out_s = [0, duration_s / 2, duration_s / 2]
    if centroid_s <= duration_s / 2:
        set_out_s = [0]
        result.warnings.append(
            "half of the tracer arrived before half had gone in, so only the first arrival has a "
            "velocity: check `time` and `duration_hours`"
        )
    elif peak_s < 2 * duration_s:
        set_out_s[1] = np.nan
        result.warnings.append("the injection is too long for the peak to have a velocity")
    for moment, time_s in zip(MOMENTS, times_s, strict=True):
        result.figures[f"{moment}_days"] = time_s / DAY_S
    for moment, time_s, since_s in zip(MOMENTS, times_s, set_out_s, strict=False):
        speed_mh = velocity_mh(injection.distance_m, time_s - since_s)
        result.figures[f"{moment}_velocity_mh"] = speed_mh


def _add_fit(
    result: TracerResult, injection: Injection, curve: Breakthrough, flow_m3s: Floats | None
) -> None:
    times_s = curve.excess.times_s
    flows = np.ones(len(times_s)) if flow_m3s is None else flow_m3s
    flux = Samples(times_s, curve.excess.values * flows)
    if not (fit := fit_dispersion(flux, injection.duration_hours * HOUR_S)):
        result.warnings.append("too few samples show its rise and fall to fit a curve to it")
        return
    result.figures["fit_nse"] = fit.nse
    if fit.nse < _LEAST_FIT_NSE:
        result.warnings.append(
            f"no single advection-dispersion curve fits it (NSE {fit.nse:.2f}), so there is no "
            "dispersivity; it may have taken several paths"
        )
        return
    if fit.nse < _GOOD_FIT_NSE:
        result.warnings.append(
            f"the advection-dispersion curve fits only roughly (NSE {fit.nse:.2f}); pools or a "
            "second path may have shaped the rest"
        )
    result.figures |= {
        "fitted_velocity_mh": velocity_mh(injection.distance_m, fit.travel_s),
        "dispersivity_m": injection.distance_m / fit.peclet,
        "peclet_number": fit.peclet,
    }
    flows = np.interp(result.samples.times_s, times_s, flows)
    result.fitted_ugl = fit.at(result.samples.times_s) / np.where(flows > 0, flows, np.nan)


def _add_volume(
    result: TracerResult, injection: Injection, flow: Samples, centroid_s: float
) -> None:
    middle_s = injection.duration_hours * HOUR_S / 2
    on_its_way = flow.at(np.linspace(middle_s, centroid_s, 200).astype(np.int64), _BRIDGED_FLOW_S)
    if np.isnan(on_its_way).mean() > _MOST_UNGAUGED_SHARE:
        result.warnings.append("the conduit's volume needs the discharge from the injection on")
        return
    volume_m3 = conduit_volume_m3(flow, middle_s, centroid_s)
    result.figures["conduit_volume_m3"] = volume_m3
    result.figures["cross_section_m2"] = volume_m3 / injection.distance_m
    low_m3s, high_m3s = np.nanquantile(on_its_way, [0.05, 0.95])
    if high_m3s > _STEADY_FLOW_RATIO * low_m3s:
        result.warnings.append(
            f"the discharge ranged from {low_m3s:.2g} to {high_m3s:.2g} m3/s on its way, so its "
            "velocities and dispersivity belong to no one flow"
        )


def _flow_m3s(flow: Samples, curve: Breakthrough, warnings: list[str]) -> Floats | None:
    """The flow at each tracer sample; None if too much of the tracer passed without a gauging."""
    times_s, weights = curve.excess.times_s, curve.excess.values
    unknown = np.isnan(flow.at(times_s, _BRIDGED_FLOW_S))
    share = np.trapezoid(weights * unknown, times_s) / np.trapezoid(weights, times_s)
    if share <= _MOST_UNGAUGED_SHARE:
        flow_m3s = np.interp(times_s, flow.times_s, flow.values).clip(0)
        if flow_m3s @ weights > 0:
            if share > 0.01:
                warnings.append(f"the discharge is interpolated while {share:.0%} of it passes")
            return flow_m3s
    warnings.append(
        "the station has no discharge while it passes, so there is no mass, and the centroid is "
        "that of the concentration"
    )
    return None


def _doubts(curve: Breakthrough, result: TracerResult) -> Iterator[Doubt]:
    if curve.is_sharp:
        yield Doubt("so brief a pulse may be turbidity", "compare it with the turbidity")
    if not curve.is_over:
        yield Doubt("tracer is still passing", "go on sampling")
    if "centroid_velocity_mh" not in result.figures:
        yield Doubt("it arrived before it had all gone in", "check `time` and `duration_hours`")
    if result.figures.get("recovery_percent", 0) > _MOST_RECOVERED_PERCENT:
        yield Doubt("more came back than went in", "check the mass, the units and the background")
    if curve.later_share or curve.shift_ugl:
        yield Doubt("the end of the curve is unclear", "set the injection's `end`")
    if curve.arrival_s == result.samples.times_s[0] or _longest_gap_s(curve):
        yield Doubt("the samples miss a part of the curve", "repeat the test with a logger")


def _longest_gap_s(curve: Breakthrough) -> float:
    steps_s = np.diff(curve.excess.times_s)
    following_s = np.append(steps_s[1:], np.median(steps_s))
    return float(steps_s[steps_s > np.maximum(5 * following_s, curve.peak_s / 10)].max(initial=0))


def _sampling_warnings(curve: Breakthrough, samples: Samples) -> list[str]:
    warnings = []
    if curve.arrival_s == samples.times_s[0]:
        warnings.append("the first sample already holds tracer, so it may have come sooner")
    if not curve.is_over:
        warnings.append("tracer is still passing, so the mass and the centroid are lower limits")
    if curve.is_sharp:
        warnings.append(
            "it passed in under a tenth of the time that it took to arrive: check that it is not "
            "turbidity"
        )
    if curve.later_share:
        warnings.append(
            f"later pulses, {curve.later_share:.0%} as large, are not counted; set `end` to "
            "count all up to a time"
        )
    if curve.shift_ugl:
        warnings.append(
            f"the tail stops falling {curve.shift_ugl:.2g} ug/L above the background, which has "
            "probably moved; without an `end` the curve stops there"
        )
    if curve.spike_ugl > curve.peak_ugl:
        warnings.append(f"a lone spike of {curve.spike_ugl:.3g} ug/L is not taken for tracer")
    if gap_s := _longest_gap_s(curve):
        warnings.append(f"the curve is interpolated over a gap of {gap_s / DAY_S:.2g} days")
    return warnings
