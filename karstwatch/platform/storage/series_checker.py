"""Correcting and checking a part of a series, with the same result as for the whole of it.

Most checks look `checks.CONTEXT_S` either way. Three look further:

- An absurd flow is judged by the whole record, which `FlowSizes` sums up.
- Ice is judged by a whole cold spell, so a span is widened over the `ColdPeriods` that it touches.
- A run of one value is judged by how it began, so it is followed to its ends.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sqlalchemy as sa

from karstwatch.analytics.sensors import checks, ice
from karstwatch.analytics.sensors.absurd_flow import size_classes
from karstwatch.analytics.sensors.flat_lines import LEAD_UP_S
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.platform.model.corrections import Edit, Rule, accepted, edited
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.cold_periods import ColdPeriods
from karstwatch.platform.storage.flow_sizes import FlowSizes
from karstwatch.platform.storage.series import find_logged, read_failed, widened
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.periods import Span
from karstwatch.vocabulary.times import DAY_S

FLAT = Flag.FLAT_LINE | Flag.STEADY


class SeriesChecker:
    """Applies a measured series' edits and checks. Its stored flags must be right before a span."""

    def __init__(
        self,
        connection: sa.Connection,
        series: Series,
        limits: Checks,
        edits: Sequence[Rule[Edit]],
        sizes: FlowSizes | None,
    ) -> None:
        self._connection, self._series = connection, series
        self._limits, self._edits = limits, edits
        self._absurd = sizes.absurd(limits) if sizes else None
        shifts_s = sum(abs(int(e.action.amount)) for e in edits if e.action.kind == "shift")
        self._shifts_s, self._reach_s = shifts_s, shifts_s + checks.CONTEXT_S
        self._may_stick = limits.stuck and not series.daily
        source = None if series.daily else limits.ice_source
        found = find_logged(connection, series.target, source) if source else None
        self._stage = found if source == "stage" else None
        self._cold = ColdPeriods(connection, None if source == "stage" else found)

    def affected_by(self, touched: Span) -> Span:
        """Where a change to the raw values in `touched` may alter flags, flat lines apart."""
        return self._cold.cover(widened(touched, self._reach_s))

    def check(self, span: Span, read: Callable[[Span], Record]) -> tuple[Record, Record]:
        """The raw values, and the same corrected and flagged. Both are right within the span."""
        first_s, last_s = widened(self._cold.cover(span), self._reach_s)
        while True:
            raw = read((first_s, last_s))
            values = self._checked_nearby(edited(raw, self._edits))
            if not self._may_be_stuck_since(values, first_s + self._shifts_s + LEAD_UP_S):
                return raw, accepted(self._with_ice(values, span), self._edits)
            first_s -= span[0] - first_s

    def runs_on(self, trusted: Record, restuck_s: Ints, end_s: int) -> bool:
        """Whether flags after `end_s` may have changed, given where `FLAT` flags have."""
        day = (end_s - DAY_S, end_s)
        if not self._may_stick or not _is_flat(trusted.within(day)):
            return False
        return bool((restuck_s >= day[0]).any()) or self._is_accepted(day)

    def _checked_nearby(self, values: Record) -> Record:
        found = checks.check(values.samples, self._limits, self._series.daily)
        if self._absurd is not None:
            found |= self._absurd[size_classes(values.values)] * int(Flag.OUT_OF_RANGE)
        return replace(values, flags=values.flags | found)

    def _with_ice(self, values: Record, span: Span) -> Record:
        if self._stage and (stages := read_failed(self._connection, self._stage, span, Flag.ICE)):
            found = ice.logged_beside(values.times_s, values.flags, stages.times_s)
        elif spells := self._cold.spells(span):
            found = ice.iced(values.samples, values.flags, spells, self._limits)
        else:
            return values
        return replace(values, flags=values.flags | found * int(Flag.ICE))

    def _may_be_stuck_since(self, values: Record, time_s: int) -> bool:
        """Whether a stuck probe's flat line may have begun too early for its start to be read."""
        day = (time_s, time_s + DAY_S)
        if not self._may_stick or not _is_flat(early := values.within(day)):
            return False
        return bool(
            (early.flags & int(FLAT)).any()
            or self._is_accepted(day)
            or read_failed(self._connection, self._series, day, FLAT)
        )

    def _is_accepted(self, span: Span) -> bool:
        """Whether an `accept` hides what the checks found in some of the span."""
        periods = (rule.when for rule in self._edits if rule.action.kind == "accept")
        return any(when.start_s <= span[1] and when.end_s >= span[0] for when in periods)


def _is_flat(record: Record) -> bool:
    return bool(len(record) and (record.values == record.values[0]).all())
