"""How a file would be read, without storing anything."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.document import Document
from karstwatch.ingest.model import ReadSettings, Rejection
from karstwatch.ingest.reader import read
from karstwatch.ingest.remarks import describe_reading, list_notes, needs_zone
from karstwatch.ingest.selection import Choice, choose
from karstwatch.platform.loading.files import read_bytes
from karstwatch.vocabulary.units import find_unit
from karstwatch.vocabulary.variables import VARIABLES, Variable


@dataclass(frozen=True)
class ChannelSummary:
    """A column in the file's own unit and clock. It is not loaded if `left_out` gives a reason."""

    column: str
    variable: str | None
    unit: str | None
    count: int
    mean: float | None
    first_time: str | None
    last_time: str | None
    site: str | None
    left_out: str | None


@dataclass(frozen=True)
class Inspection:
    """A file as karstwatch sees it."""

    format: str
    daily: bool
    needs_timezone: bool
    how_read: str
    channels: list[ChannelSummary]
    rejections: list[Rejection]
    notes: list[str]

    def columns_setting(self) -> str:
        """The `columns` line for this file. What the file does not state is in capitals."""
        # Of two columns that hold one variable, one that is loaded is offered, else the first.
        ranked = sorted(self.channels, key=lambda channel: channel.left_out is not None)
        chosen = {c.variable: c for c in reversed(ranked) if c.variable}.values()
        shown = [c for c in self.channels if c in chosen] or [c for c in self.channels if c.count]
        pairs = {
            json.dumps(
                c.column, ensure_ascii=False
            ): f"{c.variable or 'VARIABLE'} {_symbol(c.unit)}"
            for c in shown
        }
        return "columns = { " + ", ".join(f'{k} = "{v}"' for k, v in pairs.items()) + " }"


def inspect_file(
    path: Path, settings: ReadSettings | None = None, variables: Mapping[str, Variable] = VARIABLES
) -> Inspection:
    settings = settings or ReadSettings()
    try:
        document = Document(read_bytes(path), settings.encoding)
        reading = read(document, settings, datetime.now(UTC).year)
        choices = choose(reading.channels, settings, variables)
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None
    daily = bool(reading.conventions.daily)
    groups: dict[tuple[str | None, str, str | None], list[Choice]] = {}
    for choice in choices:
        key = (choice.channel.site, choice.name, choice.channel.column.unit)
        groups.setdefault(key, []).append(choice)
    return Inspection(
        format=reading.format,
        daily=daily,
        needs_timezone=not daily and any(needs_zone(c.stamps) for c in reading.channels),
        how_read=describe_reading(reading, settings),
        channels=[_summarise(parts, daily) for parts in groups.values()],
        rejections=sorted(reading.rejections, key=lambda rejection: rejection.line),
        notes=list_notes(reading, choices, settings),
    )


def _summarise(parts: Sequence[Choice], daily: bool) -> ChannelSummary:
    choice, column = parts[0], parts[0].channel.column
    values = np.concatenate([part.channel.values[part.channel.present] for part in parts])
    wall_s = np.concatenate([part.channel.stamps.wall_s[part.channel.present] for part in parts])
    first, last = (
        str(np.datetime_as_string(extreme(wall_s).astype("datetime64[s]"), "D" if daily else "s"))
        if len(values)
        else None
        for extreme in (np.min, np.max)
    )
    return ChannelSummary(
        column=choice.name,
        variable=choice.variable.name if choice.variable else column.variable,
        unit=choice.unit.symbol if choice.unit else column.unit,
        count=len(values),
        mean=float((values / len(values)).sum()) if len(values) else None,
        first_time=first,
        last_time=last,
        site=choice.channel.site,
        left_out=choice.left_out,
    )


def _symbol(unit: str | None) -> str:
    return found.symbol if unit and (found := find_unit(unit)) else "UNIT"
