"""All that the UI may change. Each change checks the visitor here, whatever the page has shown."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from karstwatch.errors import KarstwatchError, UsageError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.curation import conflicts, correcting, imports
from karstwatch.platform.curation.imports import Withdrawn
from karstwatch.platform.curation.notes import note
from karstwatch.platform.curation.requests import edit_of
from karstwatch.platform.loading.loader import load_files
from karstwatch.platform.loading.uploads import Overrides, earlier_overrides, keep_upload
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.corrections import EditKind, Note
from karstwatch.platform.model.progress import FileReport
from karstwatch.platform.queries.preview import Preview, preview_file
from karstwatch.platform.service.updating import RunReport, run_once
from karstwatch.vocabulary.periods import Bounds


@dataclass(frozen=True)
class Visitor:
    """Who uses the UI. `is_local` if only this machine can reach it; `email` if signed in."""

    is_local: bool
    email: str | None = None


@dataclass(frozen=True)
class Editor:
    """One visitor's access to the observatory."""

    workspace: Workspace
    visitor: Visitor

    @property
    def may_write(self) -> bool:
        editors = {address.lower() for address in self.workspace.config.ui.editors}
        return self.visitor.is_local or (self.visitor.email or "").lower() in editors

    def corrections(self, station: Target) -> pd.DataFrame:
        return correcting.list_corrections(self.workspace, station)

    def conflicts(self, station: Target) -> pd.DataFrame:
        which = conflicts.ConflictFilter(station, None, Bounds(), None)
        return conflicts.list_conflicts(self.workspace, which)

    def imports(self, station: Target) -> pd.DataFrame:
        return imports.list_imports(self.workspace, station)

    def uploaded_with(self, station: Target, name: str, content: bytes) -> Overrides | None:
        """The settings with which this very file was uploaded before; None if it was not."""
        self._require_editor()
        config = self.workspace.config
        return earlier_overrides(config, config.station(station), name, content)

    def preview(self, station: Target, content: bytes, overrides: Overrides) -> Preview:
        self._require_editor()
        config = self.workspace.config
        return preview_file(config, config.station(station), content, overrides)

    def upload(
        self, station: Target, name: str, content: bytes, overrides: Overrides
    ) -> list[FileReport]:
        """Save a file and load it. One that would be refused is not saved."""
        self._require_editor()
        if refusal := self.preview(station, content, overrides).refusal:
            return [FileReport(station, name, refusal)]
        config, found = self.workspace.config, self.workspace.config.station(station)
        path = keep_upload(config, found, name, content, overrides)
        return load_files(self.workspace, [path], found)

    def correct(
        self,
        station: Target,
        variable: str | None,
        options: Mapping[EditKind, object],
        bounds: Bounds,
        author: str | None,
        reason: str,
    ) -> tuple[int, int]:
        """Make an edit, unless it covers no value. Returns its number and how many it covers."""
        made, found = self._note(author, reason, True), self.workspace.config.station(station)
        edit = edit_of(variable, options)
        if not (count := correcting.count_covered(self.workspace, station, edit, bounds)):
            raise UsageError(
                "this would change no value. Check the period; daily values count only on whole "
                "days, and move only by whole days."
            )
        return correcting.correct(self.workspace, found, edit, bounds, made), count

    def undo(self, number: int, author: str | None, reason: str) -> None:
        correcting.undo(self.workspace, number, self._note(author, reason, False))

    def resolve(
        self, station: Target, variable: str, file: str, take: bool, author: str | None, reason: str
    ) -> int:
        which = conflicts.ConflictFilter(station, variable, Bounds(), file)
        return conflicts.resolve(self.workspace, which, take, self._note(author, reason, False))

    def withdraw(self, station: Target, file: str, author: str | None, reason: str) -> Withdrawn:
        made, found = self._note(author, reason, True), self.workspace.config.station(station)
        return imports.withdraw(self.workspace, found, file, made)

    def run(self, site: str | None) -> RunReport:
        self._require_editor()
        return run_once(self.workspace, site)

    def _require_editor(self) -> None:
        if not self.may_write:
            raise KarstwatchError("This UI is read-only. Sign in as an editor to change anything.")

    def _note(self, author: str | None, reason: str, needs_reason: bool) -> Note:
        """Check the visitor and make a note. A signed-in user cannot write under another name."""
        self._require_editor()
        return note(self.visitor.email or author or None, reason, needs_reason)
