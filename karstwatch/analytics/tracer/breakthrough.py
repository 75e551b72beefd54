"""The breakthrough curve of a tracer test: times, velocities and the mass recovered.

Times are in seconds since the injection, and concentrations C in ug/L. Mass and centroid are the
usual moments of the curve. The rules that tell tracer from background are the project's own.
"""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.timeseries.series import Samples, runs
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.times import DAY_S, HOUR_S

_OLDEST_BACKGROUND_S = 60 * DAY_S
_BACKGROUND_SAMPLES = 5
_MANY_SAMPLES = 30
_SAMPLES_IN_A_ROW = 5
_LEAST_SHARE = 0.01
_TAIL_SHARE = 0.05
_USUAL_WIDTH = 0.1
"""Of the time since the injection. A sharper pulse is seldom tracer, and often debris."""
_SHARP_SHARE, _SUDDEN_SHARE = 0.1, 0.8
_KG_PER_M3_IN_UGL = 1e-6


@dataclass(frozen=True)
class Background:
    """The concentration before the injection, and its standard deviation if that is known.

    `count` is the number of samples from before the injection that it rests on.
    """

    level_ugl: float
    noise_ugl: float | None
    count: int

    @property
    def assumed_noise_ugl(self) -> float:
        """The measured noise, or a fifth of the level if too few samples show it."""
        return 0.2 * abs(self.level_ugl) if self.noise_ugl is None else self.noise_ugl


@dataclass(frozen=True)
class Breakthrough:
    """A breakthrough curve: `excess` is the concentration above background as the tracer passes.

    The last three fields describe what was left out: `later_share` is the area of later pulses over
    the main one's, `shift_ugl` the level at which the tail stopped falling, and `spike_ugl` the
    highest lone spike.
    """

    excess: Samples
    arrival_s: int
    peak_s: int
    peak_ugl: float
    detection_ugl: float
    later_share: float
    shift_ugl: float
    spike_ugl: float

    @property
    def is_over(self) -> bool:
        """Whether the curve has fallen to the detection limit, or to 5 % of its peak."""
        return bool(self.excess.values[-1] <= max(self.detection_ugl, _TAIL_SHARE * self.peak_ugl))

    @property
    def is_sharp(self) -> bool:
        """Whether the tracer passed in under a tenth of the time that it took to arrive."""
        last_s = self.excess.times_s[self.excess.values > self.detection_ugl][-1]
        return self.is_over and bool(last_s - self.arrival_s < _USUAL_WIDTH * self.arrival_s)

    def centroid_s(self, flow_m3s: Floats | None = None) -> float:
        """The mean travel time, int t C Q dt / int C Q dt. Without a flow, Q is constant."""
        times_s = self.excess.times_s
        flux = self.excess.values * (1 if flow_m3s is None else flow_m3s)
        return float(_integrals(times_s, flux, times_s).sum() / np.trapezoid(flux, times_s))

    def masses_kg(self, flow_m3s: Floats) -> Floats:
        """The mass recovered up to each sample, int C Q dt, from the flow at each sample."""
        steps = _integrals(self.excess.times_s, self.excess.values, flow_m3s)
        return np.append(0, _KG_PER_M3_IN_UGL * steps.cumsum())


def velocity_mh(distance_m: float, time_s: float) -> float:
    """The tracer's velocity in metres an hour: distance over travel time.

    >>> velocity_mh(2400, 86400)
    100.0
    """
    return distance_m * HOUR_S / time_s


def measure_background(tracer: Samples) -> Background:
    """The background: the median of the last day, or five samples, before the injection.

    Older samples may hold the dye of an earlier test. With no sample before the injection, it is
    the median of the lowest tenth after it.
    """
    oldest, last_day, stop = tracer.times_s.searchsorted([-_OLDEST_BACKGROUND_S, -DAY_S, 1])
    before = tracer.values[max(oldest, min(last_day, stop - _BACKGROUND_SAMPLES)) : stop]
    after = tracer.values[stop:]
    if len(before) >= 3:
        # The tail of an earlier test, still falling, is not noise.
        noise = min(_robust_sd(before), 3 * _difference_noise(before) or np.inf)
        return Background(float(np.median(before)), noise, len(before))
    step_noise = _difference_noise(after[:1000])
    lowest = after[after <= np.quantile(after, 0.1) + 4 * (step_noise or 0)]
    return Background(
        float(np.median(before if len(before) else lowest)), step_noise or None, len(before)
    )


def find_breakthrough(
    excess: Samples, background: Background, detection_ugl: float | None, whole: bool
) -> Breakthrough | None:
    """The breakthrough curve in concentrations above background; None if no tracer is found.

    It runs from the last sample at background before the first pulse to the first one after the
    last pulse. Unless `detection_ugl` is given, a pulse must exceed three times the noise and 1 %
    of the peak, and the peak eight times the noise. Unless the `whole` record is to count, the
    curve ends where its tail stops falling, or before a small pulse that comes very late.
    """
    noise, times_s = background.assumed_noise_ugl, excess.times_s
    values = _without_spikes(excess, noise)
    spike_ugl = float(excess.values[values != excess.values].max(initial=0))
    if not detection_ugl and values.max() <= 8 * noise:
        return None
    stop, shift_ugl = _tail_plateau(Samples(times_s, values), noise)
    kept = Samples(times_s, values) if whole else Samples(times_s[:stop], values[:stop])
    limit = detection_ugl or max(3 * noise, _LEAST_SHARE * values.max(), 2 * shift_ugl, 1e-12)
    if not (groups := _join_pulses(_pulses(kept, limit), times_s, whole)):
        return None
    areas = np.array([np.gradient(times_s)[group] @ values[group].clip(0) for group in groups])
    main = int(np.flatnonzero(areas >= areas.max() / 2)[-1])
    first, last = (
        groups[int(np.argmax(areas >= _LEAST_SHARE * areas[main]))].start,
        groups[main].stop,
    )
    clear = np.flatnonzero(kept.values <= 0)
    span = slice(
        clear[clear < first].max(initial=0), clear[clear >= last].min(initial=len(kept) - 1) + 1
    )
    peak = first + int(values[first:last].argmax())
    return Breakthrough(
        Samples(times_s[span], values[span].clip(0)),
        arrival_s=int(times_s[first]),
        peak_s=int(times_s[peak]),
        peak_ugl=float(values[peak]),
        detection_ugl=limit,
        later_share=float(areas[main + 1 :].sum() / areas[main]),
        shift_ugl=shift_ugl,
        spike_ugl=spike_ugl,
    )


def _pulses(excess: Samples, limit: float) -> list[slice]:
    """Runs above the limit that are too long, or too high for the sampling, to be noise.

    A sharp one must also be high, and hold a tenth as much as the largest. In a log it must not
    both come and go within one step, as debris in front of the lamp does.
    """
    found, times_s, spans_s = [], excess.times_s, np.gradient(excess.times_s)
    for run in runs(excess.values > limit):
        count, around = run.stop - run.start, slice(max(run.start - 1, 0), run.stop + 1)
        width_s, values = np.ptp(times_s[around]), excess.values[around]
        is_high, is_logged = values.max() > 3 * limit, width_s <= (count + 1) * HOUR_S
        if count < _SAMPLES_IN_A_ROW if is_logged else count == 1 and not is_high:
            continue
        steps = np.diff(values)
        is_sudden = is_logged and min(steps.max(), -steps.min()) > _SUDDEN_SHARE * values.max()
        is_sharp = width_s < _USUAL_WIDTH * times_s[run.start] and run.stop < len(excess)
        if not is_sharp or (is_high and not is_sudden):
            found.append((run, is_sharp, spans_s[run] @ excess.values[run]))
    least = _SHARP_SHARE * max((area for *_, area in found), default=0)
    return [run for run, is_sharp, area in found if not is_sharp or area >= least]


def _join_pulses(pulses: list[slice], times_s: Ints, whole: bool) -> list[slice]:
    groups = pulses[:1]
    for pulse in pulses[1:]:
        is_near = whole or times_s[pulse.start] <= 3 * times_s[groups[-1].stop - 1]
        groups.append(slice(groups.pop().start, pulse.stop) if is_near else pulse)
    return groups


def _tail_plateau(excess: Samples, noise: float) -> tuple[int, float]:
    """The sample at which a low tail stops falling, and its level: the background has moved."""
    peak = int(excess.values.argmax())
    ages = excess.times_s[peak:] / excess.times_s[peak]
    _, firsts = np.unique((np.log(ages) / np.log(1.25)).astype(int), return_index=True)
    means = np.array([part.mean() for part in np.split(excess.values[peak:], firsts[1:])])
    for index, mean in enumerate(means[:-3]):
        ratios = means[index + 1 : index + 4] / means[index : index + 3].clip(1e-300)
        is_low = noise < mean <= _TAIL_SHARE * excess.values[peak]
        if is_low and ((ratios > 0.95) & (ratios < 1.5)).all():
            return peak + int(firsts[index]) + 1, float(mean)
    return len(excess), 0.0


def _without_spikes(excess: Samples, noise: float) -> Floats:
    """The values with lone spikes (bubbles, debris) replaced by the mean of their neighbours."""
    padded = np.pad(excess.values, 1, mode="reflect")
    around, steps_s = np.array([padded[:-2], padded[2:]]), np.gradient(excess.times_s)
    is_spike = excess.values > 3 * around.max(axis=0).clip(0) + 5 * noise
    # A sparse sample may be the top of a sharp pulse, unless its neighbours show nothing of one.
    is_late = steps_s <= _USUAL_WIDTH / 4 * excess.times_s
    outer = np.pad(excess.values, 2, mode="edge")
    is_alone = around.max(axis=0) <= 2 * np.maximum(outer[:-4], outer[4:]).clip(0) + 3 * noise
    is_spike &= (steps_s <= HOUR_S) | (is_late & is_alone)
    return np.where(is_spike, around.mean(axis=0), excess.values)


def _robust_sd(values: Floats) -> float:
    """A standard deviation that ignores spikes, yet sees the flicker of a last digit."""
    deviations = np.abs(values - np.median(values))
    return float(max(1.4826 * np.median(deviations), np.quantile(deviations, 0.9) / 1.645))


def _difference_noise(values: Floats) -> float:
    """The noise from second differences, which ignore the curve's shape; 0 for few samples."""
    if len(values) < _MANY_SAMPLES:
        return 0.0
    return float(1.4826 * np.median(np.abs(np.diff(values, 2))) / np.sqrt(6))


def _integrals(times_s: Ints, one: Floats, other: Floats | Ints) -> Floats:
    """The integral over each step of the product of two series, both linear between samples."""
    a, b, c, d = one[:-1], one[1:], other[:-1], other[1:]
    return np.asarray(np.diff(times_s) * (a * (2 * c + d) + b * (c + 2 * d)) / 6)
