"""What both methods of inversion are given, and what they return."""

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
    """The wave and the lateral flow, positive when the conduit gains.

    A method that knows its uncertainty gives the lateral flow's `sd`, and the factor within which
    the celerity lies with a probability of 90 %.
    """

    wave: Wave
    lateral: tuple[float, ...]
    warnings: tuple[str, ...]
    sd: tuple[float, ...] | None = None
    celerity_factor: float | None = None

    @property
    def sd_or_missing(self) -> Floats:
        return np.full(len(self.lateral), np.nan) if self.sd is None else np.array(self.sd)


def wave_warnings(wave: Wave, step_s: float, at_bound: tuple[bool, bool]) -> tuple[str, ...]:
    """`at_bound` is for the celerity and the diffusivity. None of these spoils the volume."""
    found = {
        "the celerity is at its bound": at_bound[0],
        "the travel time is under two time steps": wave.travel_time_s < 2 * step_s,
        "the diffusivity is at its bound": at_bound[1],
    }
    return tuple(text for text, applies in found.items() if applies)
