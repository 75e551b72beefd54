"""What the methods of inversion are given, and what they return."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.hydraulics.routing import Wave
from karstwatch.vocabulary.arrays import Floats


@dataclass(frozen=True)
class FixedWave:
    """The reach's length, and whichever of C and D is not to be estimated."""

    length_m: float
    celerity_ms: float | None = None
    diffusivity_m2s: float | None = None


@dataclass(frozen=True)
class Inversion:
    """The fitted wave and the lateral flow at each step, positive when the conduit gains.

    `lateral` is the flood part from the peak-delay method, and the total from the others. Those
    also give its standard deviation `sd`, and the factor within which the celerity lies with a
    probability of 90 %. `timing_sd` is the part of `sd` that moves water in time and adds none.
    `may_reverse` is false if such an error could explain a gain and a loss of any size.

    Where the celerity changes with the flow, `wave` is that at the flood's peak. `base_travel_s` is
    then the travel time at base flow, and `routed` the outflow that no exchange would give.
    """

    wave: Wave
    lateral: tuple[float, ...]
    warnings: tuple[str, ...]
    sd: tuple[float, ...] | None = None
    celerity_factor: float | None = None
    timing_sd: tuple[float, ...] | None = None
    base_travel_s: float | None = None
    routed: tuple[float, ...] | None = None
    may_reverse: bool = True

    @property
    def sd_or_missing(self) -> Floats:
        """`sd` as an array, all NaN if the method gives none."""
        return np.full(len(self.lateral), np.nan) if self.sd is None else np.array(self.sd)


def wave_warnings(wave: Wave, step_s: float, at_bound: tuple[bool, bool]) -> tuple[str, ...]:
    """Warnings that the wave is poorly determined. The lateral volume stays valid despite them.

    `at_bound` says whether the celerity, and the diffusivity, lie at a limit of their range.
    """
    found = {
        "the celerity is at its bound": at_bound[0],
        "the travel time is under two time steps": wave.travel_time_s < 2 * step_s,
        "the diffusivity is at its bound": at_bound[1],
    }
    return tuple(text for text, applies in found.items() if applies)
