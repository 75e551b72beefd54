"""Telling the user what was decided about a file, so that a wrong decision can be noticed."""

from collections.abc import Sequence

import numpy as np

from karstwatch.ingest.columns.selection import Choice
from karstwatch.ingest.model import Channel, Reading, ReadSettings, Stamps
from karstwatch.vocabulary.flags import Flag

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def describe_reading(reading: Reading, settings: ReadSettings) -> str:
    """How a file was read, such as "delimited, logged, times in +01:00 as configured"."""
    conventions = reading.conventions
    facts = [reading.format, "daily" if conventions.daily else "logged"]
    if not conventions.daily:
        facts += dict.fromkeys(_zone(c.stamps, settings) for c in reading.channels if len(c.stamps))
    facts += [f"dates {_ORDERS[conventions.date_order]}"] if conventions.date_order else []
    return ", ".join(facts + ["decimal comma"] * (conventions.decimal == ","))


def list_notes(reading: Reading, choices: Sequence[Choice], settings: ReadSettings) -> list[str]:
    """Warnings about the assumptions that were made in reading a file, each given once."""
    notes = [*reading.notes, *(note for choice in choices for note in choice.notes)]
    as_read = zip(reading.channels, choices, strict=True)
    notes += [note for channel, choice in as_read if choice.variable for note in _notes_on(channel)]
    loaded = {choice.variable.name for choice in choices if choice.variable}
    notes += [
        f"it has no column '{name}', which `columns` lists"
        for name, meaning in settings.columns.items()
        if meaning.variable not in loaded
    ]
    for stamps in (channel.stamps for channel in reading.channels):
        if stamps.unclear_zone and not reading.conventions.daily and needs_zone(stamps):
            notes.append(
                f"it names the zone '{stamps.unclear_zone}', which has no single known meaning; "
                "make sure that the station's `timezone` is that zone"
            )
        if reading.conventions.daily is None and stamps.valid.any():
            notes.append(
                "its only row is taken as a logged value; if its rows stand for days, "
                "set daily = true"
            )
    return list(dict.fromkeys(notes))


def _notes_on(channel: Channel) -> list[str]:
    """The column's note, and what became of values that the provider marks as missing or failed."""
    column = channel.column
    notes = [column.note] if column.note else []
    if column.qualifiers is None:
        return notes
    outcomes = (
        (channel.flags & int(Flag.EXCLUDED), "missing are not loaded"),
        (
            channel.flags[channel.present] & int(Flag.OUT_OF_RANGE),
            "failed are flagged out_of_range, so analyses and alerts leave them out",
        ),
    )
    return notes + [
        f"column '{column.name}': values that the file marks as {outcome}"
        for marked, outcome in outcomes
        if marked.any()
    ]


def needs_zone(stamps: Stamps) -> bool:
    """Whether some rows have no offset or zone in the file, and so need the configured one."""
    return stamps.zone is None and bool(np.isnan(stamps.offsets_s[stamps.valid]).any())


def _zone(stamps: Stamps, settings: ReadSettings) -> str:
    if needs_zone(stamps):
        return f"times in {settings.timezone} as configured" if settings.timezone else "no zone"
    if np.isnan(stamps.offsets_s[stamps.valid]).any():
        return f"times in {stamps.zone} as the file states"
    return "times with their own offsets"
