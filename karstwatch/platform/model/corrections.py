"""Corrections: edits of values, barometric compensations and rating curves, each for a period."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from karstwatch.analytics.hydraulics.rating import Curve
from karstwatch.analytics.sensors.barometry import FRESH_WATER_KGM3
from karstwatch.platform.model.records import Record
from karstwatch.vocabulary.arrays import Bools
from karstwatch.vocabulary.flags import SUSPECT, Flag
from karstwatch.vocabulary.times import DAY_S

EditKind = Literal["exclude", "accept", "offset", "scale", "drift", "shift"]


@dataclass(frozen=True)
class When:
    """A correction's period, with both ends. It covers the days that lie wholly inside."""

    start_s: int
    end_s: int
    first_day_s: int
    last_day_s: int

    def span(self, daily: bool) -> tuple[int, int]:
        return (self.first_day_s, self.last_day_s) if daily else (self.start_s, self.end_s)

    def holds(self, record: Record) -> Bools:
        first_s, last_s = self.span(record.daily)
        return (record.times_s >= first_s) & (record.times_s <= last_s)


@dataclass(frozen=True)
class Edit:
    """A change to one variable, or to all. `amount` is in the stored unit; a shift's in seconds."""

    kind: EditKind
    variable: str | None
    amount: float = 0.0


@dataclass(frozen=True)
class Compensation:
    """Stage = `sensor_height_m` + the water column of `source` less the barometer's pressure."""

    barometer: str
    source: Literal["pressure", "stage"]
    sensor_height_m: float = 0.0
    density_kgm3: float = FRESH_WATER_KGM3
    max_gap_hours: float = 3.0
    kind: Literal["compensation"] = "compensation"


@dataclass(frozen=True)
class Rating:
    """A rating curve that derives discharge from stage."""

    curve: Curve
    extrapolate: bool = False
    kind: Literal["rating"] = "rating"


Action = Edit | Compensation | Rating
A = TypeVar("A", bound=Action, covariant=True)


@dataclass(frozen=True)
class Rule(Generic[A]):
    """A correction's period and action, which is all of it that values depend on."""

    when: When
    action: A


@dataclass(frozen=True)
class Note:
    """Who did something, when and why."""

    author: str
    reason: str
    time_s: int

    def as_columns(self, verb: str) -> dict[str, int | str]:
        return {f"{verb}_s": self.time_s, f"{verb}_by": self.author, f"{verb}_reason": self.reason}


@dataclass(frozen=True)
class Correction:
    """A stored rule for a station, with who made it and, if anyone has, who undid it."""

    id: int
    site: str
    station: str
    rule: Rule[Action]
    made: Note
    undone: Note | None


def rules_of(corrections: Iterable[Correction], kind: type[A]) -> tuple[Rule[A], ...]:
    """The rules of this kind that are in force, in the order in which they were made."""
    rules = (made.rule for made in corrections if made.undone is None)
    return tuple(Rule(rule.when, rule.action) for rule in rules if isinstance(rule.action, kind))


def rows_by_rule(rules: Iterable[Rule[A]], record: Record) -> list[tuple[A, Bools]]:
    """Each rating or compensation with the rows it applies to. Of two, the later start wins."""
    taken, found = np.zeros(len(record), dtype=bool), []
    for rule in sorted(rules, key=lambda rule: -rule.when.start_s):
        rows = rule.when.holds(record) & ~taken
        found.append((rule.action, rows))
        taken |= rows
    return found[::-1]


def edited(record: Record, rules: Iterable[Rule[Edit]]) -> Record:
    """The record with the edits applied in order, each to what those before it have left."""
    for rule in rules:
        rows, edit = rule.when.holds(record), rule.action
        if edit.kind == "exclude":
            record = record[~rows]
        elif edit.kind == "shift":
            record = _shifted(record, rows, int(edit.amount))
        elif edit.kind != "accept":
            first_s, last_s = rule.when.span(record.daily)
            share = (
                (record.times_s - first_s) / max(last_s - first_s, 1) if edit.kind == "drift" else 1
            )
            scaled = edit.kind == "scale"
            values = record.values * edit.amount if scaled else record.values + share * edit.amount
            flags = record.flags | rows * int(Flag.CORRECTED)
            record = replace(
                record, values=np.where(rows, values, record.values) + 0.0, flags=flags
            )
    return record


def accepted(record: Record, rules: Iterable[Rule[Edit]]) -> Record:
    """The record without the checks' flags where someone has accepted the values."""
    for rule in rules:
        if rule.action.kind == "accept":
            record = replace(record, flags=record.flags & ~(rule.when.holds(record) * int(SUSPECT)))
    return record


def _shifted(record: Record, rows: Bools, by_s: int) -> Record:
    """Move rows in time. Daily values move only by whole days.

    If a shifted value lands on an existing one, the existing value is kept.
    """
    if record.daily and by_s % DAY_S:
        return record
    moved = record[rows]
    return record[~rows].over(
        replace(moved, times_s=moved.times_s + by_s, flags=moved.flags | Flag.CORRECTED)
    )
