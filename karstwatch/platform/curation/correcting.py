"""Making, undoing and listing corrections. Raw values are never touched."""

import math
from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from karstwatch.analytics.hydraulics.rating import rating_problem
from karstwatch.errors import UsageError, suggest
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.curation.describing import COLUMNS, describe_correction
from karstwatch.platform.model.configuration import Config, Station, Target
from karstwatch.platform.model.corrections import (
    Action,
    Compensation,
    Correction,
    Edit,
    Note,
    Rating,
    Rule,
    When,
    rules_of,
)
from karstwatch.platform.storage.corrections import add_correction, mark_undone, read_corrections
from karstwatch.platform.storage.series import Catalogue, read_values
from karstwatch.platform.storage.series_writer import SeriesWriter
from karstwatch.vocabulary.periods import ALL_TIME, Bounds
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS


def correct(
    workspace: Workspace, station: Station, action: Action, bounds: Bounds, note: Note
) -> int:
    """Store a correction, apply it at once, and return its number."""
    config, target = workspace.config, station.target
    when = _when(bounds, config, target)
    if isinstance(action, Edit):  # a rating or a compensation may be set up before any data
        workspace.database.require()
    with workspace.database.writing() as connection:
        earlier = [made for made in read_corrections(connection, target) if made.undone is None]
        if isinstance(action, Edit):
            _check_edit(action, bounds)
            _check_variable(action, connection, target, earlier)
        else:
            _check_conversion(action)
            _check_no_overlap(Rule(when, action), earlier)
        number = add_correction(connection, target, Rule(when, action), note)
        _apply(connection, config, target, Rule(when, action))
    return number


def count_covered(workspace: Workspace, station: Target, edit: Edit, bounds: Bounds) -> int:
    """How many values the edit would act on. A derived series includes the measured one."""
    when = _when(bounds, workspace.config, station)
    counts: dict[tuple[str, bool], int] = {}
    with workspace.database.reading() as connection:
        for series in Catalogue(connection, station.site).at(station):
            stays = edit.kind == "shift" and series.daily and edit.amount % DAY_S
            if edit.variable in (None, series.variable) and not stays:
                count = len(read_values(connection, series, when.span(series.daily)))
                key = (series.variable, series.daily)
                counts[key] = max(count, counts.get(key, 0))
    return sum(counts.values())


def undo(workspace: Workspace, number: int, note: Note) -> Correction:
    """Undo a correction, which stays on record, and return it."""
    workspace.database.require()
    with workspace.database.writing() as connection:
        found = next((made for made in read_corrections(connection) if made.id == number), None)
        if found is None or found.undone:
            problem = "is undone already" if found else "does not exist"
            raise UsageError(f"correction {number} {problem}. `karstwatch corrections` lists them.")
        station = workspace.config.find_station(f"{found.site}/{found.station}")
        mark_undone(connection, number, note)
        _apply(connection, workspace.config, station.target, found.rule)
    return found


def list_corrections(workspace: Workspace, within: Target | None) -> pd.DataFrame:
    sites = workspace.config.sites
    with workspace.database.reading() as connection:
        found = [made for made in read_corrections(connection, within) if made.site in sites]
    rows = [describe_correction(made, sites[made.site].zone) for made in found]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _when(bounds: Bounds, config: Config, station: Target) -> When:
    zone = config.sites[station.site].zone
    return When(*bounds.span(zone, daily=False), *bounds.whole_days(zone))


def _apply(connection: sa.Connection, config: Config, target: Target, rule: Rule[Action]) -> None:
    if isinstance(action := rule.action, Edit):
        for series in Catalogue(connection, target.site).at(target):
            variable = config.variables.get(series.variable)
            if variable and not series.derived and action.variable in (None, variable.name):
                writer = SeriesWriter(connection, config.station(target), variable, series.daily)
                # The writer allows for the shifts in force, which one that is undone is not.
                shift_s = abs(int(action.amount)) if action.kind == "shift" else 0
                first_s, last_s = rule.when.span(series.daily)
                writer.refresh((first_s - shift_s, last_s + shift_s))


def _check_edit(edit: Edit, bounds: Bounds) -> None:
    largest = 100 * YEAR_DAYS * DAY_S if edit.kind == "shift" else 1e9
    if not abs(edit.amount) <= largest or (edit.kind == "scale" and edit.amount == 0):
        raise UsageError(f"{edit.amount:g} is no usable {edit.kind}. Check the figure.")
    if edit.kind == "drift" and None in (bounds.start, bounds.end):
        raise UsageError("a drift grows from nothing at --start to its size at --end. Give both.")
    if edit.variable is None and edit.kind in ("offset", "scale", "drift"):
        raise UsageError(f"the {edit.kind} needs a variable. Name one.")


def _check_variable(
    edit: Edit, connection: sa.Connection, target: Target, earlier: Sequence[Correction]
) -> None:
    held = Catalogue(connection, target.site).at(target)
    known = dict.fromkeys(series.variable for series in held if not series.derived)
    if edit.kind != "shift":
        known |= {"stage": None} if rules_of(earlier, Compensation) else {}
        known |= {"discharge": None} if rules_of(earlier, Rating) else {}
    if not known:
        raise UsageError(f"{target} has no values yet. Load them with `karstwatch run`.")
    if edit.variable and edit.variable not in known:
        raise UsageError(f"{target} measures no {edit.variable}. {suggest(edit.variable, known)}")


def _check_conversion(action: Compensation | Rating) -> None:
    if isinstance(action, Rating):
        if fault := rating_problem(action.curve):
            raise UsageError(f"this is no rating curve: {fault}.")
    elif not math.isfinite(action.sensor_height_m) or not 900 <= action.density_kgm3 <= 1400:
        raise UsageError("the sensor's height must be a number, and the density 900 to 1400 kg/m3.")
    elif not 0 < action.max_gap_hours <= 48:
        raise UsageError("the longest gap in air pressure must be above 0 and at most 48 hours.")


def _check_no_overlap(new: Rule[Action], earlier: Sequence[Correction]) -> None:
    """Refuse two ratings or compensations for one time. An open-ended one ends at the next."""
    for old in earlier:
        first, second = sorted((old.rule.when, new.when), key=lambda when: when.start_s)
        gives_way = first.end_s == ALL_TIME[1] and first.start_s < second.start_s
        if (
            old.rule.action.kind == new.action.kind
            and second.start_s < first.end_s
            and not gives_way
        ):
            raise UsageError(
                f"its period overlaps that of {new.action.kind} {old.id}. Change the period, or "
                f"run `karstwatch undo {old.id}` first."
            )
