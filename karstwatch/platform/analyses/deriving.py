"""What the jobs that derive stage and discharge share."""

from collections.abc import Iterable
from dataclasses import replace

from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.corrections import Edit, Rule, When, accepted, edited, rules_of
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.tasks import Resolution, SeriesNeed


def measured(station: Target, variable: str, resolution: Resolution = "logged") -> SeriesNeed:
    return SeriesNeed(station, variable, resolution, measured=True, with_flagged=True)


def edits_of(config: Config, station: Target, variable: str) -> tuple[Rule[Edit], ...]:
    """Those that name a derived variable. Shifts, and edits of all, reach it through its source."""
    found: list[Rule[Edit]] = []
    for own in rules_of(config.corrections_at(station), Edit):
        if own.action.kind == "shift" and own.action.variable in (None, "pressure", "stage"):
            found = [replace(old, when=_moved(old.when, own)) for old in found]
        elif own.action.kind != "shift" and (
            own.action.variable == variable or own.action == Edit("accept", None)
        ):
            found.append(own)
    return tuple(found)


def _moved(when: When, shift: Rule[Edit]) -> When:
    """An earlier edit goes along with the values that it was made for."""
    start_s, end_s = (
        own_s + int(shift.action.amount) * (shift.when.start_s <= own_s <= shift.when.end_s)
        for own_s in (when.start_s, when.end_s)
    )
    return replace(when, start_s=start_s, end_s=end_s)


def finished(record: Record, edits: Iterable[Rule[Edit]]) -> Record:
    return accepted(edited(record, edits), edits)
