"""Which import each line of a file belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sqlalchemy as sa

from karstwatch.platform.loading.parsing import Parsed
from karstwatch.platform.storage.imports import (
    Import,
    add_imports,
    copied_hashes,
    read_imports,
    update_import,
)
from karstwatch.platform.storage.sources import Source
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.times import DAY_S


@dataclass(frozen=True)
class FileLines:
    """A parsed file, and the `imports` that have loaded lines of it.

    A person may ask that its withdrawn lines be loaded again (`restores`), or that it replace the
    stored values (`replaces`). Either makes a new import of all its lines. A file that was named
    to replace them `overrules` earlier resolutions too.
    """

    source: Source
    parsed: Parsed
    imports: Sequence[Import]
    restores: bool
    replaces: bool
    overrules: bool

    @property
    def recipe(self) -> str:
        return self.parsed.bookmark.recipe.digest

    @property
    def first_new_line(self) -> int:
        """This line and those after it go into a new import."""
        return 1 if self.restores or self.replaces else self.parsed.lines_seen + 1

    def imports_at(self, lines: Ints) -> Ints:
        """The latest import that covers each line; 0 for a line of the new one."""
        ids = np.full(len(lines), self.imports[-1].id if self.imports else 0)
        spans = self.parsed.bookmark.withdrawn
        noted = (i for i in self.imports if i.withdrawn_s and (i.first_line, i.last_line) in spans)
        for import_ in (*self.imports, *noted):
            ids[(lines >= import_.first_line) & (lines <= import_.last_line)] = import_.id
        return np.where(lines < self.first_new_line, ids, 0)


def add_new_imports(
    connection: sa.Connection,
    files: Sequence[FileLines],
    disputed: Sequence[bool],
    replacing: bool,
    now_s: int,
) -> list[int]:
    """Record each file's new lines as an import. Returns the numbers, 0 where there are none.

    A file that keeps growing makes one import a day, so that years of them stay few. Lines that are
    `disputed` get an import of their own, since its number decides which value is used. An import
    that a copy shares grows no more, or withdrawing the copy would take the later lines too.
    """
    ids, new = [0] * len(files), {}
    copied = copied_hashes(connection, {file.imports[-1].sha256 for file in files if file.imports})
    for index, file in enumerate(files):
        bookmark = file.parsed.bookmark
        if bookmark.lines_read < file.first_new_line:
            continue
        lines = (file.parsed.format, file.first_new_line, bookmark.lines_read, bookmark.sha256)
        import_ = Import(0, file.source.id, now_s, *lines, file.recipe, replacing or file.replaces)
        last = file.imports[-1] if file.imports else None
        if last and not disputed[index] and last.sha256 not in copied and _continues(import_, last):
            update_import(connection, replace(import_, id=last.id, first_line=last.first_line))
            ids[index] = last.id
        else:
            new[index] = import_
    for index, number in zip(new, add_imports(connection, list(new.values())), strict=True):
        ids[index] = number
    return ids


def _continues(new: Import, last: Import) -> bool:
    def traits(one: Import) -> tuple[object, ...]:
        return one.source_id, one.loaded_s // DAY_S, one.recipe, one.replacing, one.withdrawn_s

    return (
        last.first_line > 1 and last.last_line + 1 == new.first_line and traits(last) == traits(new)
    )


def imports_as_read(
    connection: sa.Connection, originals: Ints, files: Ints, recipes: Sequence[str]
) -> Ints:
    """For each original import, the one that holds its lines as read by its file's recipe.

    Those that do not exist yet are created.
    """
    pairs, positions = np.unique((originals << 32) + files, return_inverse=True)
    wanted = [(pair >> 32, recipes[pair & 0xFFFFFFFF]) for pair in pairs.tolist()]
    numbers = {number for number, _ in wanted}
    first = {import_.id: import_ for import_ in read_imports(connection, "id", numbers)}
    held = (*first.values(), *read_imports(connection, "original_id", numbers))
    ids = {(import_.rank, import_.recipe): import_.id for import_ in held}
    lacking = [key for key in dict.fromkeys(wanted) if key not in ids]
    made = [replace(first[number], original_id=number, recipe=recipe) for number, recipe in lacking]
    ids |= zip(lacking, add_imports(connection, made), strict=True)
    return np.array([ids[key] for key in wanted], np.int64)[positions]
