"""How a file would be read, without storing anything."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.selection import Choice, choose
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import FileMeasurements, measure_columns, refusal_of
from karstwatch.ingest.model import Reading, ReadSettings, Rejection
from karstwatch.ingest.reader import read
from karstwatch.ingest.remarks import describe_reading, list_notes, needs_zone
from karstwatch.platform.loading.files import read_bytes
from karstwatch.platform.queries.file_summary import SeriesSummary, summarise_series
from karstwatch.vocabulary.times import DAY_S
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
    """A file as karstwatch sees it. `series` is what it would give, unless there is a `refusal`."""

    format: str
    daily: bool
    needs_timezone: bool
    how_read: str
    channels: list[ChannelSummary]
    rejections: list[Rejection]
    notes: list[str]
    series: list[SeriesSummary]
    refusal: str | None

    def settings(self) -> list[str]:
        """The lines for a station's table. What the file does not state is in capitals."""
        sites = list(dict.fromkeys(c.site for c in self.channels if c.site and c.count))
        lines = []
        if len(sites) > 1:
            others = ", ".join(sites[1:10]) + ", ..." * (len(sites) > 10)
            lines.append(f"site_in_file = {_quoted(sites[0])}  # or {' '.join(others.split())}")
        if self.needs_timezone:
            lines.append(
                'timezone = "OFFSET"  # its times state no zone: "+01:00", or "Europe/Paris"'
            )
        return [self.columns_setting(sites[0] if len(sites) > 1 else None), *lines]

    def columns_setting(self, site: str | None = None) -> str:
        channels = [channel for channel in self.channels if site in (None, channel.site)]
        # Of two columns that hold one variable, one that is loaded is offered, else the first.
        ranked = sorted(channels, key=lambda channel: channel.left_out is not None)
        chosen = {c.variable: c for c in reversed(ranked) if c.variable}.values()
        known = [c for c in channels if c in chosen]
        shown = known or [c for c in channels if c.count]
        pairs = {_quoted(c.column): f"{c.variable or 'VARIABLE'} {_symbol(c)}" for c in shown}
        return "columns = { " + ", ".join(f'{k} = "{v}"' for k, v in pairs.items()) + " }"


def inspect_file(
    path: Path, settings: ReadSettings | None = None, variables: Mapping[str, Variable] = VARIABLES
) -> Inspection:
    """Read a file, and summarise its format and columns."""
    try:
        return inspect_content(read_bytes(path), settings or ReadSettings(), variables)
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None


def inspect_content(
    content: bytes, settings: ReadSettings, variables: Mapping[str, Variable]
) -> Inspection:
    reading = read(Document(content, settings.encoding), settings, datetime.now(UTC).year)
    choices = choose(reading.channels, settings, variables)
    daily = bool(reading.conventions.daily)
    groups: dict[tuple[str | None, str, str | None], list[Choice]] = {}
    for choice in choices:
        key = (choice.channel.site, choice.name, choice.channel.column.unit)
        groups.setdefault(key, []).append(choice)
    found, refusal = _as_loaded(reading, settings, variables)
    doubts = {name: found.left_out[name] for name in found.doubted} if found else {}
    channels = [_summarise(parts, daily) for parts in groups.values()]
    return Inspection(
        format=reading.format,
        daily=daily,
        needs_timezone=not daily and any(needs_zone(c.stamps) for c in reading.channels),
        how_read=describe_reading(reading, settings),
        channels=[replace(c, left_out=c.left_out or doubts.get(c.column)) for c in channels],
        rejections=found.rejections if found else sorted(reading.rejections, key=lambda r: r.line),
        notes=found.notes if found else list_notes(reading, choices, settings),
        series=summarise_series(found) if found and not refusal else [],
        refusal=refusal,
    )


def _as_loaded(
    reading: Reading, settings: ReadSettings, variables: Mapping[str, Variable]
) -> tuple[FileMeasurements | None, str | None]:
    """What loading would give, and why it would refuse. A missing zone is asked for apart."""
    zoned = replace(settings, timezone=settings.timezone or "UTC")
    try:
        found = measure_columns(reading, zoned, variables, int(time.time()) + DAY_S)
    except ReadError as error:
        return None, str(error)
    return found, refusal_of(found)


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


def _symbol(channel: ChannelSummary) -> str:
    variable, text = VARIABLES.get(channel.variable or ""), channel.unit or ""
    found = variable.match_unit(text) if variable else find_unit(text)
    return found.symbol if found else "UNIT"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
