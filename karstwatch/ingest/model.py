"""The records that pass between the steps of reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np
import pyarrow as pa

from karstwatch.vocabulary.arrays import Bools, Floats, Ints

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]
Midnight = Literal["as written", "24:00 opens", "00:00 closes"]
RainKind = Literal["amounts", "counter", "tips", "rate"]


@dataclass(frozen=True)
class ColumnMeaning:
    """What the configuration says a column holds. Without a unit, the file's own applies."""

    variable: str
    unit: str | None = None


@dataclass(frozen=True)
class ReadSettings:
    """What a station's configuration says about its files; see docs/reference/configuration.md."""

    columns: Mapping[str, ColumnMeaning] = field(default_factory=dict)
    timezone: str | None = None
    time_column: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    daily: bool | None = None
    stamps: Literal["start", "end"] | None = None
    missing: tuple[float | str, ...] = ()
    site_in_file: str | None = None
    rain: RainKind | None = None

    def wants_site(self, site: str | None) -> bool:
        """Whether to load this site. `site_in_file` may be a pattern, as for a sheet per year."""
        wanted = self.site_in_file
        return None in (site, wanted) or site == wanted or fnmatchcase(str(site), str(wanted))


@dataclass(frozen=True)
class Conventions:
    """How a whole file writes its dates and numbers. None where no row has needed a decision."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    daily: bool | None = None
    time_columns: str | None = None
    midnight: Midnight | None = None
    reset_lines: tuple[int, ...] = ()
    """The first line of each run of rows from a clock that was reset."""

    def contradicts(self, other: "Conventions") -> bool:
        """Whether rows read with these conventions would be read differently with `other`."""
        pairs = (
            (self.date_order, other.date_order),
            (self.decimal, other.decimal),
            (self.time_columns, other.time_columns),
            (self.midnight or "as written", other.midnight or "as written"),
            (self.reset_lines, other.reset_lines),
        )
        overturned = any(None not in pair and pair[0] != pair[1] for pair in pairs)
        return overturned or bool(self.daily) != bool(other.daily)


@dataclass(frozen=True)
class Rejection:
    """A row, or one cell of it, that could not be used, and why."""

    line: int
    reason: str
    column: str | None = None

    def shifted(self, lines: int) -> "Rejection":
        """The same rejection, `lines` further down the file."""
        return Rejection(self.line + lines, self.reason, self.column)


@dataclass(frozen=True)
class Column:
    """One column of a table: its cells as trimmed text, and what the file says about it."""

    name: str
    cells: pa.Array
    unit: str | None = None
    variable: str | None = None
    qualifiers: pa.Array | None = None
    left_out: str | None = None
    stamped_at_end: bool = False
    averaged: bool = False
    note: str | None = None
    rain: RainKind | None = None
    """How its heading or format says that it logs rain. The values must bear that out."""


@dataclass(frozen=True)
class Table:
    """The rows under one header. `stamps` holds each row's date and time as one text.

    `likely_order` is the date order that a heading states. It only settles ambiguous dates, since a
    spreadsheet may have rewritten the dates and kept the heading. `elapsed` is the logger's own
    count of seconds, which reveals changes to and from summer time.
    """

    lines: Ints
    stamps: pa.Array
    columns: list[Column]
    rejections: list[Rejection] = field(default_factory=list)
    offsets_s: Floats | None = None
    zone: str | None = None
    unclear_zone: str | None = None
    site: str | None = None
    conventions: Conventions = Conventions()
    missing: tuple[float, ...] = ()
    comma_separated: bool = False
    likely_order: DateOrder | None = None
    elapsed: pa.Array | None = None
    time_columns: str | None = None
    """Which columns gave the stamps, and how. A growing file is read again if that changes."""
    notes: tuple[str, ...] = ()
    """What was assumed about the table, for the user to check."""
    needs_whole_file: bool = False
    """Whether its rows were judged by one another, so that new lines cannot be read alone."""


@dataclass(frozen=True)
class Stamps:
    """Each row's time as written. `wall_s` is that clock reading as if it were UTC."""

    lines: Ints
    wall_s: Ints
    valid: Bools
    offsets_s: Floats
    has_clock: Bools
    ends_day: Bools
    zone: str | None
    unclear_zone: str | None
    follows_summer_time: bool
    midnight: Midnight | None = None
    reset: Bools | None = None
    """Which rows come from a clock that was reset, or not yet set."""
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)


@dataclass(frozen=True)
class Channel:
    """One parsed column in the file's own unit. `values` is NaN where there is no usable number."""

    column: Column
    site: str | None
    stamps: Stamps
    values: Floats
    flags: Ints
    unreadable: Bools
    malformed_lines: Ints
    decimal: DecimalMark = "."

    @property
    def present(self) -> Bools:
        """Which rows have both a valid time and a number."""
        return self.stamps.valid & np.isfinite(self.values)


@dataclass(frozen=True)
class Reading:
    """A file as read, in its own units and clock."""

    format: str
    conventions: Conventions
    channels: list[Channel]
    rejections: list[Rejection]
    line_count: int
    notes: tuple[str, ...] = ()
    needs_whole_file: bool = False
