"""From a reading to what is stored: values in stored units, at UTC instants or local dates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.selection import Choice, choose
from karstwatch.ingest.model import Reading, ReadSettings, Rejection
from karstwatch.ingest.remarks import describe_reading, list_notes
from karstwatch.ingest.times.clocks import Times, instants, local_dates
from karstwatch.vocabulary.arrays import Floats, Ints
from karstwatch.vocabulary.units import Unit, convert
from karstwatch.vocabulary.variables import Variable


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
    choices = choose(reading.channels, settings, variables, is_whole=first_line == 1)
    if first_line == 1 or any(settings.wants_site(channel.site) for channel in reading.channels):
        _refuse_unless_usable(choices, settings)
    daily = bool(reading.conventions.daily)
    measurements, rejections, last_good_line = [], list(reading.rejections), 0
    clocks: dict[tuple[int, bool], Times] = {}
    for choice in choices:
        if choice.variable is None or choice.unit is None:
            continue
        stamps, column = choice.channel.stamps, choice.channel.column
        at_end = daily and (settings.stamps == "end" if settings.stamps else column.stamped_at_end)
        if (key := (id(stamps), at_end)) not in clocks:
            zone = settings.timezone
            clocks[key] = (
                local_dates(stamps, zone, at_end, now_s) if daily else instants(stamps, zone, now_s)
            )
            rejections += clocks[key].rejections
        rejections += _unreadable_cells(choice, clocks[key])
        measurements.append(_measure(choice, choice.variable, choice.unit, clocks[key], first_line))
        last_good_line = max(last_good_line, int(stamps.lines[clocks[key].good].max(initial=0)))
    rejections = sorted(
        {r for r in rejections if r.line >= first_line}, key=lambda r: (r.line, r.column or "")
    )
    if first_line == 1:
        _refuse_if_all_is_rejected(measurements, rejections)
    left_out = {
        c.name: c.left_out for c in choices if c.left_out and settings.wants_site(c.channel.site)
    }
    if daily:
        _refuse_if_days_repeat(measurements)
    notes, how_read = list_notes(reading, choices, settings), describe_reading(reading, settings)
    return FileMeasurements(
        daily, how_read, measurements, left_out, rejections, notes, last_good_line
    )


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
    name = example.name if example else "COLUMN"
    meaning = f"{example.channel.column.variable} UNIT" if example else "discharge L/s"
    raise ReadError(
        "no column states a known variable and unit. Say what they hold on the station, as in "
        f'columns = {{ "{name}" = "{meaning}" }}.{reasons}'
    )


def _refuse_if_all_is_rejected(
    measurements: Sequence[Measurements], rejections: Sequence[Rejection]
) -> None:
    if rejections and not any(len(column.values) for column in measurements):
        first = rejections[0]
        raise ReadError(
            f"no row can be loaded; line {first.line}, for one: {first.reason}. "
            "Check the file, and the station's date_order, decimal and time_column settings."
        )


def _refuse_if_days_repeat(measurements: Sequence[Measurements]) -> None:
    for column in measurements:
        days = len(np.unique(column.times_s))
        if len(column.times_s) > 2 * days and len(np.unique(column.values)) > days:
            raise ReadError(
                f"column '{column.column}' has {len(column.times_s)} values on {days} dates, with "
                "no time of day. Give the file a column `Time`, and check the `daily` setting."
            )


def _unreadable_cells(choice: Choice, times: Times) -> list[Rejection]:
    channel = choice.channel
    rows = np.flatnonzero(channel.unreadable & times.good)
    texts = channel.column.cells.take(rows).to_pylist()
    return [
        Rejection(int(line), f"'{text[:60]}' is not a number", choice.name)
        for line, text in zip(channel.stamps.lines[rows], texts, strict=True)
    ]


def _measure(
    choice: Choice, variable: Variable, unit: Unit, times: Times, first_line: int
) -> Measurements:
    channel = choice.channel
    new = channel.stamps.lines >= first_line
    usable = new & times.good & channel.present
    rows = slice(None) if usable.all() else usable  # a slice is not copied
    rejected = new & (~times.good | channel.unreadable)
    return Measurements(
        column=choice.name,
        variable=variable,
        file_unit=unit.symbol,
        lines=channel.stamps.lines[rows],
        times_s=times.times_s[rows],
        values=convert(channel.values[rows], unit, variable.stored_unit) + 0.0,  # no minus zero
        flags=channel.flags[rows],
        has_qualifiers=channel.column.qualifiers is not None,
        missing=int((new & ~usable & ~rejected).sum()),
        rejected=int(rejected.sum() + (channel.malformed_lines >= first_line).sum()),
    )
