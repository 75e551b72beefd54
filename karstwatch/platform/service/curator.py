"""The part of the Python interface that corrects, resolves, withdraws and renames."""

import os
from collections.abc import Iterable, Sequence
from datetime import timedelta

import pandas as pd

from karstwatch.errors import UsageError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.curation import conflicts, correcting, imports, renaming, requests
from karstwatch.platform.curation.imports import Withdrawn
from karstwatch.platform.curation.notes import note
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.corrections import Action, Edit, EditKind
from karstwatch.vocabulary.periods import Bounds, Moment


class Curator:
    """The curating methods of `Observatory`. A period includes both ends; None leaves one open."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def correct(
        self,
        target: str,
        variable: str | None = None,
        *,
        exclude: bool = False,
        accept: bool = False,
        offset: float | None = None,
        scale: float | None = None,
        drift: float | None = None,
        shift: str | timedelta | None = None,
        start: Moment | None = None,
        end: Moment | None = None,
        author: str | None = None,
        reason: str = "",
    ) -> int:
        """Make one of the six edits to a variable, or to all; returns the correction's number."""
        options: dict[EditKind, object] = {"exclude": exclude, "accept": accept, "offset": offset}
        options |= {"scale": scale, "drift": drift, "shift": shift}
        edit = requests.edit_of(variable, options)
        return self._add(target, edit, Bounds(start, end), author, reason)

    def compensate(
        self,
        target: str,
        *,
        barometer: str | None = None,
        source: str | None = None,
        sensor_height_m: float = 0.0,
        density_kgm3: float = 1000.0,
        max_gap_hours: float = 3.0,
        start: Moment | None = None,
        end: Moment | None = None,
        author: str | None = None,
        reason: str = "",
    ) -> int:
        """Have stage derived from a sealed logger and the air pressure at `barometer`."""
        station = self._workspace.config.find_station(target)
        figures = (sensor_height_m, density_kgm3, max_gap_hours)
        action = requests.compensation_of(self._workspace, station, barometer, source, figures)
        return self._add(target, action, Bounds(start, end), author, reason)

    def rate(
        self,
        target: str,
        *,
        table: requests.RatingTable | None = None,
        pieces: Iterable[Sequence[float] | str] | None = None,
        extrapolate: bool = False,
        start: Moment | None = None,
        end: Moment | None = None,
        author: str | None = None,
        reason: str = "",
    ) -> int:
        """Have discharge derived: by a file or pairs of m and m3/s, or by (low, high, a, h0, b)."""
        rating = requests.rating_of(table, pieces, extrapolate)
        return self._add(target, rating, Bounds(start, end), author, reason)

    def corrections(self, target: str | None = None) -> pd.DataFrame:
        return correcting.list_corrections(self._workspace, self._within(target))

    def undo(self, number: int, *, author: str | None = None, reason: str = "") -> None:
        correcting.undo(self._workspace, int(number), note(author, reason, needs_reason=False))

    def conflicts(
        self,
        target: str | None = None,
        variable: str | None = None,
        *,
        start: Moment | None = None,
        end: Moment | None = None,
        file: str | None = None,
    ) -> pd.DataFrame:
        """A row for each value that a file offers against the stored one."""
        which = conflicts.ConflictFilter(self._within(target), variable, Bounds(start, end), file)
        return conflicts.list_conflicts(self._workspace, which)

    def resolve(
        self,
        target: str,
        variable: str | None = None,
        *,
        keep: bool = False,
        take: bool = False,
        start: Moment | None = None,
        end: Moment | None = None,
        file: str | None = None,
        author: str | None = None,
        reason: str = "",
    ) -> int:
        """Keep the stored values or take the offered ones; returns how many were in conflict."""
        if keep == take:
            raise UsageError("say which values win, with either keep or take.")
        which = conflicts.ConflictFilter(self._within(target), variable, Bounds(start, end), file)
        return conflicts.resolve(
            self._workspace, which, take, note(author, reason, needs_reason=False)
        )

    def imports(self, target: str | None = None) -> pd.DataFrame:
        return imports.list_imports(self._workspace, self._within(target))

    def withdraw(
        self,
        target: str,
        what: int | str | os.PathLike[str],
        *,
        author: str | None = None,
        reason: str = "",
    ) -> Withdrawn:
        """Take back one import by its number, or all that a file gave."""
        station = self._workspace.config.find_station(target)
        chosen = os.fspath(what) if isinstance(what, str | os.PathLike) else int(what)
        return imports.withdraw(self._workspace, station, chosen, note(author, reason))

    def rename(self, old: str, new: str) -> renaming.Renamed:
        """Move the data, decisions and results of a site or a station to its new name."""
        return renaming.rename(self._workspace, old, new)

    def _add(
        self, target: str, action: Action, bounds: Bounds, author: str | None, reason: str
    ) -> int:
        station = self._workspace.config.find_station(target)
        made = note(author, reason, isinstance(action, Edit))
        return correcting.correct(self._workspace, station, action, bounds, made)

    def _within(self, target: str | None) -> Target | None:
        return self._workspace.config.find(target) if target else None
