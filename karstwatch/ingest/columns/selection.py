"""Which columns of a file are loaded, as what variable and from what unit."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from karstwatch.errors import ReadError, nearest, suggest
from karstwatch.ingest.columns.codes import find_codes
from karstwatch.ingest.columns.headings import read_heading, split_unit
from karstwatch.ingest.columns.written_cells import read_written_cells, unit_in_cells
from karstwatch.ingest.model import Channel, Column, ColumnMeaning, ReadSettings
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.units import Unit, find_unit
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import counted


@dataclass(frozen=True)
class Choice:
    """A channel with its variable and unit, or with the reason why it is left out."""

    channel: Channel
    variable: Variable | None = None
    unit: Unit | None = None
    left_out: str | None = None
    notes: tuple[str, ...] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why cells of the channel are rejected, by their text."""
    needs_whole_file: bool = False
    """Whether some cells were judged by the rest of their column."""

    @property
    def name(self) -> str:
        return self.channel.column.name


def choose(
    channels: Sequence[Channel],
    settings: ReadSettings,
    variables: Mapping[str, Variable],
    is_whole: bool = True,
) -> list[Choice]:
    """Decide for each channel whether it is loaded, and as what variable and unit.

    The configured columns are loaded. If none is configured, those are whose headings state a
    variable and a unit. A whole file (`is_whole`) must hold the wanted site; added lines need not.
    """
    sites = sorted({channel.site for channel in channels if channel.site})
    if sites and not any(map(settings.wants_site, sites)) and is_whole:
        raise ReadError(
            f"it has no site '{settings.site_in_file}', which site_in_file asks for. "
            + suggest(settings.site_in_file or "", sites[:50])
        )
    choices = []
    for channel in channels:
        if not settings.wants_site(channel.site):
            choices.append(Choice(channel, left_out=f"it belongs to site {channel.site}"))
        elif settings.columns:
            choices.append(_as_configured(channel, settings.columns, variables))
        else:
            choices.append(_as_stated(channel, variables))
    for variable in dict.fromkeys(choice.variable for choice in choices if choice.variable):
        places = [place for place, choice in enumerate(choices) if choice.variable == variable]
        for place, rivals in zip(places, _rival_names([channels[n] for n in places]), strict=True):
            if len(rivals) > 1:
                choices[place] = _leave_out_rival(channels[place], variable, rivals, settings)
    return [_with_cells_read(choice, settings) for choice in choices]


def _with_cells_read(choice: Choice, settings: ReadSettings) -> Choice:
    """Read what depends on the variable: traces, detection limits, typed units and codes."""
    variable, unit, column = choice.variable, choice.unit, choice.channel.column
    if variable is None or unit is None:
        return choice
    meaning = configured(column.name, settings.columns)
    is_stated = bool((meaning and meaning.unit) or variable.match_unit(column.unit or ""))
    written = read_written_cells(choice.channel, variable, unit, is_stated, settings)
    channel, notes = written.channel, choice.notes + written.notes
    if not is_stated:
        channel = replace(channel, column=replace(column, unit=unit.symbol))
    codes = find_codes(channel.values, variable, unit)
    if len(codes.rows):
        flags = channel.flags.copy()
        flags[codes.rows] |= int(Flag.OUT_OF_RANGE)
        channel = replace(channel, flags=flags)
        listed = " and ".join(f"{code:.10g}" for code in np.unique(channel.values[codes.rows])[:5])
        notes += (
            f"column '{column.name}': {listed} is taken as a code for no value, since it lies far "
            f"from the others, and is flagged out_of_range ({counted(len(codes.rows), 'value')} "
            f"from line {channel.stamps.lines[codes.rows[0]]}); list it in `missing`, or keep it "
            "with `correct --accept`",
        )
    return Choice(
        channel, variable, unit, None, notes, written.reasons, written.is_open or codes.is_open
    )


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def configured(name: str, columns: Mapping[str, ColumnMeaning]) -> ColumnMeaning | None:
    """What `columns` says of a heading, whatever its case, and with or without its unit."""
    folded = {_fold(key): meaning for key, meaning in columns.items()}
    return columns.get(name) or folded.get(_fold(name)) or folded.get(_fold(split_unit(name)[0]))


def _as_configured(
    channel: Channel, columns: Mapping[str, ColumnMeaning], variables: Mapping[str, Variable]
) -> Choice:
    name, stated = channel.column.name, channel.column.unit
    if (meaning := configured(name, columns)) is None:
        alike = nearest(name, columns, cutoff=0.8)
        hint = f", which has the similar '{alike}'" if alike else ""
        return Choice(channel, left_out=f"it is not in `columns`{hint}")
    variable = variables[meaning.variable]
    unit = variable.match_unit(meaning.unit or stated or "") or unit_in_cells(channel, variable)
    if unit is None:
        raise ReadError(f"column '{name}': {_unit_problem(name, stated, variable)}.")
    given = find_unit(stated) if stated else None
    differs = given is not None and (given.scale, given.dimension) != (unit.scale, unit.dimension)
    note = f"column '{name}' is read as {unit.symbol}, as configured, but the file says {stated}"
    return Choice(channel, variable, unit, notes=(note,) if differs else ())


def _as_stated(channel: Channel, variables: Mapping[str, Variable]) -> Choice:
    column = channel.column
    if column.left_out or column.variable is None:
        return Choice(channel, left_out=column.left_out or _name_problem(column))
    variable = variables[column.variable]
    unit = variable.match_unit(column.unit or "") or unit_in_cells(channel, variable)
    if unit is None:
        return Choice(channel, left_out=_unit_problem(column.name, column.unit, variable))
    return Choice(channel, variable, unit, notes=_assumptions(column))


def _assumptions(column: Column) -> tuple[str, ...]:
    """What was assumed in giving a column the variable that its heading names."""
    notes, meaning = [], read_heading(column.name, column.unit)
    if column.variable == "conductivity" and "actual" not in column.name.lower():
        notes.append(
            f"column '{column.name}' is read as conductivity at water temperature; if the sensor "
            "compensates to 25 C, name it specific_conductance in `columns`"
        )
    if meaning.unknown and meaning.variable == column.variable:
        notes.append(
            f"column '{column.name}' is read as {column.variable}, with "
            f"'{' '.join(meaning.unknown)}' taken for a name; if that is wrong, set `columns`"
        )
    return tuple(notes)


def _name_problem(column: Column) -> str:
    doubt = read_heading(column.name, column.unit).doubt
    if doubt is None and (variable := read_heading(column.name, None).variable) and column.unit:
        doubt = f"'{column.unit}' is no unit of {variable}"
    return f"{doubt or 'its name says no known variable'}; list it in `columns` to load it"


def _unit_problem(name: str, stated: str | None, variable: Variable) -> str:
    problem = f"'{stated}' is no known unit of {variable.name}" if stated else "it states no unit"
    return (
        f'{problem}; set columns = {{ "{name}" = "{variable.name} UNIT" }} with one of '
        f"{', '.join(variable.accepted_units)}"
    )


def _leave_out_rival(
    channel: Channel, variable: Variable, rivals: Sequence[str], settings: ReadSettings
) -> Choice:
    """Two columns cannot both supply one variable: leave this out, or raise if configured."""
    problem = f"{' and '.join(map(repr, rivals))} each hold {variable.name}"
    if settings.columns:
        raise ReadError(f"columns {problem}. Keep one of them in `columns`.")
    return Choice(channel, left_out=f"{problem}; choose one in `columns`")


def _rival_names(channels: Sequence[Channel]) -> list[list[str]]:
    """For each channel, the names of those that share its table, or its site and its period."""
    names = [channel.column.name for channel in channels]
    if len(set(names)) == 1:
        return [[name] for name in names]
    tables = np.array([id(channel.stamps) for channel in channels])
    sites = np.unique([channel.site or "" for channel in channels], return_inverse=True)[1]
    times_s = [channel.stamps.wall_s[channel.present] for channel in channels]
    firsts_s = np.array([row_s.min() if len(row_s) else np.inf for row_s in times_s])
    lasts_s = np.array([row_s.max() if len(row_s) else -np.inf for row_s in times_s])
    found = []
    for table, site, first_s, last_s in zip(tables, sites, firsts_s, lasts_s, strict=True):
        beside = (tables == table) | ((sites == site) & (firsts_s <= last_s) & (lasts_s >= first_s))
        found.append(list(dict.fromkeys(names[other] for other in np.flatnonzero(beside))))
    return found
