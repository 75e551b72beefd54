"""Splitting a table whose rows name their site, variable or unit into tables of one kind each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import agreed_unit, assign_variables, split_unit
from karstwatch.ingest.columns.selection import configured
from karstwatch.ingest.model import Column, ColumnMeaning, ReadSettings
from karstwatch.ingest.tables import labels
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.variables import VARIABLES


@dataclass(frozen=True)
class Part:
    """The `rows` of one site and variable, or None for all rows, and their columns."""

    rows: Ints | None
    columns: list[Column]
    site: str | None = None
    needs_whole_file: bool = False


def split_table(columns: list[Column], settings: ReadSettings, sheet: str) -> list[Part]:
    """The parts of a table. An ordinary table has one."""
    if not columns or not len(columns[0].cells):
        return [Part(None, assign_variables(columns))]
    named = assign_variables(columns)
    if all(column.variable and column.unit for column in named):
        return [Part(None, named)]
    if (sites := labels.site_column(named, settings, sheet)) is None:
        return _by_variable(Part(None, columns), settings)
    columns = [
        replace(c, left_out="it names the site") if c.name == sites.name else c for c in columns
    ]
    groups = labels.group_rows([labels.names_in(sites)])
    names = [name for (name,) in groups if name]
    is_guess = labels.role_of(sites.name) != "site" or len(names) < len(groups) > 1
    if len(names) <= 1:
        parts = [Part(None, columns, names[0] if names else None, is_guess)]
    else:
        parts = [
            Part(rows, [_take(column, rows) for column in columns], name or "(blank)", is_guess)
            for (name,), rows in groups.items()
        ]
    return [
        piece
        for part in parts
        for piece in _by_variable(
            part, settings if settings.wants_site(part.site) else ReadSettings()
        )
    ]


def _take(column: Column, rows: Ints) -> Column:
    qualifiers = None if column.qualifiers is None else column.qualifiers.take(rows)
    return replace(column, cells=column.cells.take(rows), qualifiers=qualifiers)


def _by_variable(part: Part, settings: ReadSettings) -> list[Part]:
    """Split by a column of variables, and by columns of units."""
    named = assign_variables(part.columns)
    values = labels.value_column(named)
    variables = labels.variable_column(named, values, settings) if values else None
    values = values if variables else None
    units = _unit_columns(named, values)
    if not variables and not units:
        return [replace(part, columns=named)]
    names = labels.names_in(variables) if variables else pa.repeat("", len(named[0].cells))
    groups = labels.group_rows([names, *(_filled_units(c.cells, names) for c in units.values())])
    used = {column.name for column in (variables, *units.values()) if column}
    pieces = []
    for (name, *own_units), rows in groups.items():
        unit_of = dict(zip(units, own_units, strict=True))
        columns = [
            _take(_with_unit(column, unit_of.get(column.name)), rows)
            for column in part.columns
            if column.name not in used
        ]
        own_rows = rows if part.rows is None else part.rows[rows]
        pieces.append((name, Part(own_rows, columns, part.site, needs_whole_file=True)))
    if values is None:
        return [replace(piece, columns=assign_variables(piece.columns)) for _, piece in pieces]
    return _named_by_variable(pieces, values.name, settings)


def _unit_columns(columns: Sequence[Column], values: Column | None) -> dict[str, Column]:
    """Each column of units, by the name of the column that it belongs to."""
    found = {}
    for place, column in enumerate(columns):
        if labels.is_unit_column(column):
            beside = (*columns[:place][-1:], *columns[place + 1 :][:1])
            owner = values or next((c for c in beside if labels.holds_numbers(c)), None)
            if owner and owner.name not in found:
                found[owner.name] = column
    return found


def _filled_units(units: pa.Array, names: pa.Array) -> pa.Array:
    """A row without a unit has that of its variable, if the other rows give only one."""
    groups = labels.group_rows([names, units])
    source = np.arange(len(units))
    for (name, unit), rows in groups.items():
        if not unit:
            stated = [own for key, own in groups.items() if key[0] == name and key[1]]
            source[rows] = stated[0][0] if len(stated) == 1 else rows
    return units.take(source)


def _with_unit(column: Column, unit: str | None) -> Column:
    return replace(column, unit=agreed_unit(column.unit, unit or ""))


def _named_by_variable(
    pieces: Sequence[tuple[str, Part]], heading: str, settings: ReadSettings
) -> list[Part]:
    """Name the values of each piece after its variable, as if that were their heading."""
    own = [
        _with_unit(replace(column, name=name or "(blank)"), split_unit(name)[1])
        for name, piece in pieces
        for column in piece.columns
        if column.name == heading
    ]
    own = assign_variables(own)
    if meaning := configured(heading, settings.columns):
        chosen = _meant_by(own, heading, meaning)
        own = [replace(column, name=heading) if column.name in chosen else column for column in own]
    reason = f"the rows name their variables, whose values are in '{heading}'"
    return [
        replace(
            piece,
            columns=[
                c if each.name == heading else replace(each, left_out=reason)
                for each in piece.columns
            ],
        )
        for c, (_, piece) in zip(own, pieces, strict=True)
    ]


def _meant_by(columns: Sequence[Column], heading: str, meaning: ColumnMeaning) -> set[str]:
    """Which variable of the rows is meant, where `columns` names the column of all their values."""
    names = list(dict.fromkeys(column.name for column in columns))
    found = {column.name for column in columns if column.variable == meaning.variable}
    if not found and len(names) == 1 and _may_be(columns[0].variable, meaning.variable):
        return set(names)
    if len(found) == 1:
        return found
    held = "several variables" if len(names) > 1 else "another variable"
    raise ReadError(
        f"column '{heading}' holds {held} ({', '.join(names[:20])}). In `columns`, list the "
        f"variable's name in place of '{heading}', as in \"{min(found or names)}\"."
    )


def _may_be(named: str | None, meant: str) -> bool:
    """Whether a user may mean this by a variable's name, such as a pressure by "level"."""
    dimensions = {v.stored_unit.dimension for n, v in VARIABLES.items() if n in (named, meant)}
    return len(dimensions) <= 1 or {named, meant} == {"stage", "pressure"}
