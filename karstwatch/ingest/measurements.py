"""From a reading to what is stored: values in stored units, at UTC instants or local dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.mixed_sites import refuse_mixed_sites
from karstwatch.ingest.columns.selection import Choice, choose
from karstwatch.ingest.model import Reading, ReadSettings, Rejection
from karstwatch.ingest.plausibility import doubts_about_rows
from karstwatch.ingest.remarks import describe_reading, list_notes
from karstwatch.ingest.timed_columns import TimedColumn, timed_columns
from karstwatch.ingest.totals.amounts import Amounts, Gauge, to_amounts
from karstwatch.ingest.totals.rows import Rows
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.variables import Variable

READER_VERSION = 2
"""Raise it when files are read differently, so that those already loaded are read again."""


@dataclass(frozen=True)
class Measurements:
    """The usable values of one column, in file order, and how many rows gave none."""

    column: str
    variable: Variable
    file_unit: str
    lines: Ints
    times_s: Ints
    values: Floats
    flags: Ints
    missing: int
    rejected: int
    has_qualifiers: bool


@dataclass(frozen=True)
class FileMeasurements:
    """The measurements of a file, or of its newly added lines, with what was left out and why."""

    daily: bool
    how_read: str
    measurements: list[Measurements]
    left_out: dict[str, str]
    rejections: list[Rejection]
    notes: list[str]
    last_good_line: int
    needs_whole_file: bool = False
    """Whether lines that are added later can only be understood with all the earlier ones."""
    doubted: tuple[str, ...] = ()
    """The columns that are left out because of their values, not their headings."""


@dataclass(frozen=True)
class _Settled:
    """A column's rows as they are to be stored, or why they are not."""

    rows: Rows
    notes: tuple[str, ...] = ()
    left_out: str | None = None
    needs_whole_file: bool = True


def to_measurements(
    reading: Reading,
    settings: ReadSettings,
    variables: Mapping[str, Variable],
    now_s: int,
    first_line: int = 1,
) -> FileMeasurements:
    """Choose the columns to load, and convert them to stored units and times.

    Rows before `first_line` are not returned. They only help to interpret the clock of later rows.
    """
    found = measure_columns(reading, settings, variables, now_s, first_line)
    if refusal := refusal_of(found, is_whole=first_line == 1):
        raise ReadError(refusal)
    return found


def measure_columns(
    reading: Reading,
    settings: ReadSettings,
    variables: Mapping[str, Variable],
    now_s: int,
    first_line: int = 1,
) -> FileMeasurements:
    """As `to_measurements`, but also for a file of which nothing is left in the end."""
    choices = choose(reading.channels, settings, variables, is_whole=first_line == 1)
    if first_line == 1 or any(settings.wants_site(channel.site) for channel in reading.channels):
        _refuse_unless_usable(choices, settings)
    refuse_mixed_sites(choices, settings)
    daily = bool(reading.conventions.daily)
    columns, rejections = timed_columns(choices, settings, daily, now_s)
    settled = [_settle(column, settings, daily) for column in columns]
    doubted = {c.name: s.left_out for c, s in zip(columns, settled, strict=True) if s.left_out}
    left_out = {
        c.name: c.left_out for c in choices if c.left_out and settings.wants_site(c.channel.site)
    }
    return FileMeasurements(
        daily=daily,
        how_read=describe_reading(reading, settings),
        measurements=[
            _measure(column, own.rows, first_line)
            for column, own in zip(columns, settled, strict=True)
            if not own.left_out
        ],
        left_out=left_out | doubted,
        rejections=sorted(
            {r for r in (*reading.rejections, *rejections) if r.line >= first_line},
            key=lambda r: (r.line, r.column or ""),
        ),
        notes=list_notes(reading, choices, settings) + [n for own in settled for n in own.notes],
        last_good_line=max((int(c.rows.lines.max(initial=0)) for c in columns), default=0),
        needs_whole_file=reading.needs_whole_file
        or any(choice.needs_whole_file for choice in choices)
        or any(own.needs_whole_file for own in settled),
        doubted=tuple(doubted),
    )


def refusal_of(found: FileMeasurements, is_whole: bool = True) -> str | None:
    """Why a file gives nothing, if it has rows and yet no column or no row is left."""
    if found.doubted and not found.measurements:
        return f"column '{found.doubted[0]}': {found.left_out[found.doubted[0]]}."
    if is_whole and found.rejections and not any(len(c.values) for c in found.measurements):
        first = found.rejections[0]
        return (
            f"no row can be loaded; line {first.line}, for one: {first.reason}. "
            "Check the file, and the station's date_order, decimal and time_column settings."
        )
    for column in found.measurements if found.daily else ():
        days = len(np.unique(column.times_s))
        if len(column.times_s) > 2 * days and len(np.unique(column.values)) > days:
            return (
                f"column '{column.column}' has {len(column.times_s)} values on {days} dates, with "
                "no time of day. Give the file a column `Time`, and check the `daily` setting."
            )
    return None


def _settle(column: TimedColumn, settings: ReadSettings, daily: bool) -> _Settled:
    """Turn totals into amounts, and then test the result against the data."""
    try:
        amounts = _as_amounts(column, settings, daily)
    except ReadError as error:
        return _Settled(column.rows, left_out=str(error))
    doubts = doubts_about_rows(amounts.rows, column.variable, daily, bool(settings.columns))
    if serious := [doubt.text for doubt in doubts if doubt.serious]:
        return _Settled(column.rows, left_out=serious[0])
    notes = [f"column '{column.name}': {doubt.text}" for doubt in doubts]
    if amounts.how:
        cure = "; if that is wrong, set `rain`" * (column.is_rain and not settings.rain)
        notes.insert(0, f"column '{column.name}' is read as {amounts.how}{cure}")
    return _Settled(amounts.rows, tuple(notes), needs_whole_file=amounts.needs_whole_file)


def _as_amounts(column: TimedColumn, settings: ReadSettings, daily: bool) -> Amounts:
    """Only totals need converting; the rows of other variables come back as they are."""
    if column.variable.aggregate != "sum":
        return Amounts(column.rows, needs_whole_file=False)
    setting, named = (settings.rain, column.rain) if column.is_rain else (None, None)
    return to_amounts(column.rows, Gauge(column.is_rain, daily, setting, named, column.per_s))


def _refuse_unless_usable(choices: Sequence[Choice], settings: ReadSettings) -> None:
    loaded = [choice for choice in choices if choice.variable]
    sites = sorted(
        {
            choice.channel.site
            for choice in loaded
            if choice.channel.site and choice.channel.present.any()
        }
    )
    if len(sites) > 1 and not settings.site_in_file:
        raise ReadError(
            f"it holds several sites or sheets ({', '.join(sites[:20])}). "
            f'Choose one with site_in_file = "{sites[0]}" on the station.'
        )
    if loaded:
        return
    if settings.columns:
        raise ReadError(
            f"it has none of the configured columns ({', '.join(settings.columns)}); it has "
            f"{', '.join(choice.name for choice in choices) or 'only times'}. Correct `columns`."
        )
    reasons = "".join(
        f"\n  '{choice.name}': {choice.left_out}"
        for choice in sorted(choices, key=lambda c: not c.channel.column.variable)[:12]
    )
    numeric = [choice for choice in choices if choice.channel.present.any()]
    example = next((c for c in numeric if c.channel.column.variable), None)
    if example and example.channel.column.left_out:
        raise ReadError(f"none of its columns can be loaded.{reasons}")
    name = example.name if example else "COLUMN"
    meaning = f"{example.channel.column.variable} UNIT" if example else "discharge L/s"
    raise ReadError(
        "no column states a known variable and unit. Say what they hold on the station, as in "
        f'columns = {{ "{name}" = "{meaning}" }}.{reasons}'
    )


def _measure(column: TimedColumn, rows: Rows, first_line: int) -> Measurements:
    usable = (rows.lines >= first_line) & np.isfinite(rows.values)
    rows = rows if usable.all() else rows[usable]
    return Measurements(
        column=column.name,
        variable=column.variable,
        file_unit=column.file_unit,
        lines=rows.lines,
        times_s=rows.times_s,
        values=rows.values,
        flags=rows.flags,
        has_qualifiers=column.has_qualifiers,
        missing=int((column.missing_lines >= first_line).sum()),
        rejected=int((column.rejected_lines >= first_line).sum()),
    )
