"""What the automatic checks look for in one variable."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Checks:
    """The limits of one variable, in its stored unit. None turns a check off.

    low, high     the possible range
    error_codes   a logger's code for a failed reading is out of range too
    absurd_below  a flow far below the rest of its record is as well
    absurd_above  and so is one far above it
    spike_size    the least height of a spike
    spike_share   the same, as a share of the values beside it
    may_pulse     upward spikes that recur are real (a siphon, a pump)
    flat_s        one value that lasts this long is a flat line
    stuck         whether to judge a run of one value by the readings before it
    at_rest       the range in which a constant value is natural (no flow, freezing)
    rest_jump     but not if it was reached by a larger step than this, within an hour
    may_be_steady a flat line is `steady`, and never a stuck probe's
    dry_below     a lower value means that the probe is out of the water
    dry_spells    whether to apply `dry_spells` too
    ice_rise      the rise of stage in a cold spell that means ice
    ice_fall      the fall of conductance that does, which must exceed `ice_fall_share` too
    ice_of_stage  a logged value is iced where the station's stage is
    """

    low: float = -np.inf
    high: float = np.inf
    error_codes: bool = False
    absurd_below: bool = False
    absurd_above: bool = False
    spike_size: float | None = None
    spike_share: float = 0.0
    may_pulse: bool = False
    flat_s: float | None = None
    stuck: bool = False
    at_rest: tuple[float, float] = (0.0, 0.0)
    rest_jump: float = np.inf
    may_be_steady: bool = False
    dry_below: float | None = None
    dry_spells: bool = False
    ice_rise: float | None = None
    ice_fall: float | None = None
    ice_fall_share: float = 0.0
    ice_of_stage: bool = False

    @property
    def ice_source(self) -> str | None:
        """The variable of the same station that shows when this one is iced."""
        if self.ice_rise is not None or self.ice_fall is not None:
            return "water_temperature"
        return "stage" if self.ice_of_stage else None
