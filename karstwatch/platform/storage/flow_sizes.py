"""How many of a discharge series' corrected values lie in each size class.

The counts decide which flows are absurd. They are stored as text in the series' `checks_basis`, and
a write changes them by the rows that it removes and adds.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from karstwatch.analytics.sensors.absurd_flow import CLASS_COUNT, absurd_classes, count_classes
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.platform.model.corrections import Edit, Rule, edited
from karstwatch.platform.model.digests import digest
from karstwatch.platform.model.records import Record
from karstwatch.vocabulary.arrays import Bools, Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S


@dataclass(frozen=True)
class FlowSizes:
    """The counts, and a digest of the edits under which they were made."""

    counts: Ints
    edits_digest: str

    @classmethod
    def of(cls, raw: Record, edits: Sequence[Rule[Edit]], limits: Checks) -> "FlowSizes":
        return cls(_count(raw, edits, limits), digest(edits))

    @classmethod
    def from_text(cls, text: str) -> "FlowSizes":
        edits_digest, classes, numbers = json.loads(text)
        counts = np.zeros(CLASS_COUNT, np.int64)
        counts[classes] = numbers
        return cls(counts, edits_digest)

    def __str__(self) -> str:
        classes = np.flatnonzero(self.counts)
        return json.dumps([self.edits_digest, classes.tolist(), self.counts[classes].tolist()])

    def changed(
        self, removed: Record, added: Record, edits: Sequence[Rule[Edit]], limits: Checks
    ) -> "FlowSizes | None":
        """The counts after a change of raw values. None if the edits have changed too."""
        if digest(edits) != self.edits_digest:
            return None
        change = _count(added, edits, limits) - _count(removed, edits, limits)
        return replace(self, counts=self.counts + change)

    def absurd(self, limits: Checks) -> Bools:
        """Which size classes are absurd."""
        return absurd_classes(self.counts, limits.absurd_below, limits.absurd_above)

    def judges_like(self, other: "FlowSizes", limits: Checks) -> bool:
        """Whether every flow that both may have counted is absurd by both, or by neither."""
        shared = (self.counts > 0) & (other.counts > 0)
        return bool((self.absurd(limits) == other.absurd(limits))[shared].all())


def _count(raw: Record, edits: Sequence[Rule[Edit]], limits: Checks) -> Ints:
    """Each row counts on its own, even if a shift lands it on another, so that counts add up."""
    for rule in edits:
        if rule.action.kind != "shift":
            raw = edited(raw, [rule])
        elif not (raw.daily and rule.action.amount % DAY_S):
            raw = replace(raw, times_s=raw.times_s + rule.when.holds(raw) * int(rule.action.amount))
    possible = (raw.values >= limits.low) & (raw.values <= limits.high)
    return count_classes(raw.values[possible & (raw.flags & int(Flag.OUT_OF_RANGE) == 0)])
