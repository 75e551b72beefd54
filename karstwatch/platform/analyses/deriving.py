"""Inputs and corrections shared by the jobs that derive stage, discharge and TDS."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.corrections import Edit, Rule, When, accepted, edited, rules_of
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.tasks import Resolution, SeriesNeed
from karstwatch.vocabulary.arrays import Ints


def measured(station: Target, variable: str, resolution: Resolution = "logged") -> SeriesNeed:
    """A request for a variable as measured, not derived, and with its flagged values."""
    return SeriesNeed(station, variable, resolution, measured=True, with_flagged=True)


def flags_at(record: Record, times_s: Ints) -> Ints:
    """The flags of values interpolated at these times: those of the samples on both sides."""
    before = np.searchsorted(record.times_s, times_s, side="right") - 1
    return record.flags[before] | record.flags[np.searchsorted(record.times_s, times_s)]


def edits_of(config: Config, station: Target, variable: str) -> tuple[Rule[Edit], ...]:
    """The edits to apply to a derived variable: those that name it, and any `accept` of all.

    Time shifts and the other edits of all variables are already in the series it is derived from.
    """
    found: list[Rule[Edit]] = []
    for rule in rules_of(config.corrections_at(station), Edit):
        if rule.action.kind == "shift" and rule.action.variable in (None, "pressure", "stage"):
            found = [replace(old, when=_moved(old.when, rule)) for old in found]
        elif rule.action.kind != "shift" and (
            rule.action.variable == variable or rule.action == Edit("accept", None)
        ):
            found.append(rule)
    return tuple(found)


def _moved(when: When, shift: Rule[Edit]) -> When:
    """The period of an earlier edit, shifted along with the values that it was made for."""
    start_s, end_s = (
        time_s + int(shift.action.amount) * (shift.when.start_s <= time_s <= shift.when.end_s)
        for time_s in (when.start_s, when.end_s)
    )
    return replace(when, start_s=start_s, end_s=end_s)


def apply_edits(record: Record, edits: Iterable[Rule[Edit]]) -> Record:
    """The record with the edits made, and with the checks' flags cleared where it is accepted."""
    return accepted(edited(record, edits), edits)
