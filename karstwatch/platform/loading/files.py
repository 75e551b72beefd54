"""Finding a station's files, and telling without opening one whether it has changed."""

import glob
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from karstwatch.errors import ReadError
from karstwatch.ingest.limits import check_size
from karstwatch.ingest.measurements import READER_VERSION
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.model.digests import digest
from karstwatch.platform.storage.database.urls import sqlite_path
from karstwatch.platform.storage.sources import Recipe

UPLOADS = "karstwatch-uploads"
_UNFINISHED_SUFFIXES = (".tmp", ".part", ".crdownload", ".filepart", ".swp", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")
_COMPANIONS = r"(\.(.*\.bak|.*lock|damaged.*))?(-wal|-shm|-journal)?"
"""What SQLite and karstwatch add to the database's name for the files that they keep beside it."""


@dataclass(frozen=True)
class File:
    """A file on disk. `name` is relative to the configuration if it can be, so both may move."""

    path: Path
    name: str
    size: int
    modified_ns: int

    @property
    def state(self) -> str:
        """It changes with the file, and with the reader, so that either has the file read."""
        return f"{self.size} {self.modified_ns} {READER_VERSION}"


@dataclass(frozen=True)
class Listing:
    """A station's files by name, in order of pattern and name, and warnings about its patterns."""

    files: Mapping[str, File]
    problems: list[str]


def files_at(paths: Iterable[Path], config: Config) -> list[File]:
    """The files at these paths, with size and time. One that is not there has the size -1."""
    home, files = config.folder.resolve(), []
    folders: dict[Path, tuple[Path, str]] = {}
    for given in paths:
        if (parent := given.parent) not in folders:
            folder = parent.resolve()
            listed = folder.relative_to(home) if folder.is_relative_to(home) else folder
            folders[parent] = (folder, (listed / "_").as_posix()[:-1])
        folder, start = folders[parent]
        path, name = folder / given.name, (start + given.name).encode(errors="replace").decode()
        try:
            status = path.stat()
        except OSError:
            files.append(File(path, name, -1, 0))  # reading it will say why
        else:
            files.append(File(path, name, status.st_size, status.st_mtime_ns))
    return files


def find_files(config: Config, station: Station) -> Listing:
    """List the files that a station's patterns match, and its uploads.

    An empty drop folder is no problem, but a station with no file, or a named file that is gone,
    is.
    """
    files, unmatched = {}, []
    for pattern in station.files:
        expanded = os.path.expanduser(pattern)  # noqa: PTH111  (Path's raises for an unknown user)
        exact = config.folder / expanded
        if exact.is_file():
            paths = [exact]
        else:
            root = exact if exact.is_dir() else config.folder
            wanted = "*" if exact.is_dir() else expanded
            # Unlike Path.glob, this takes absolute patterns and passes over hidden files.
            names = glob.glob(wanted, root_dir=root, recursive=True)  # noqa: PTH207
            paths = _data_files([root / name for name in sorted(names)], config)
        files.update({file.name: file for file in files_at(paths, config)})
        if not paths:
            unmatched.append(pattern)
    if (uploads := uploads_folder(config, station)).is_dir():
        kept = files_at(filter(Path.is_file, sorted(uploads.glob("[!.]*"))), config)
        files.update({file.name: file for file in kept})
    problems = [
        f"no file matches '{pattern}' in {config.folder}; check `files`"
        for pattern in unmatched
        if not files or not (glob.has_magic(pattern) or (config.folder / pattern).is_dir())
    ]
    return Listing(files, problems)


def uploads_folder(config: Config, station: Station) -> Path:
    return config.folder.joinpath(UPLOADS, station.target.site, station.target.part)


def is_watched(config: Config, path: Path) -> bool:
    """Whether the path is one of any station's data files."""
    files = (
        file for station in config.stations for file in find_files(config, station).files.values()
    )
    return path.exists() and any(path.samefile(file.path) for file in files)


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises a `ReadError` that says what to do."""
    if path.is_dir():
        raise ReadError("it is a folder. Name the files in it.")
    try:
        check_size(path.stat().st_size)
        return path.read_bytes()
    except FileNotFoundError:
        raise ReadError("there is no such file. Check the path.") from None
    except OSError as error:
        raise UnreachableError(
            f"it cannot be opened ({error.strerror}). Check its permissions, and close any "
            "program that holds it."
        ) from None


class UnreachableError(ReadError):
    """A file cannot be opened. It may well be fine, so it is tried again even if unchanged."""


def recipe_of(station: Station) -> Recipe:
    """The recipe by which the station's files are read under the present configuration."""
    # Unset settings are left out, so that a release that adds one does not read every file again.
    stated = {key: value for key, value in vars(station.reading).items() if value not in (None, ())}
    return Recipe(station.reading, digest(stated, station.simulated))


def _data_files(paths: Iterable[Path], config: Config) -> list[Path]:
    """The paths without folders, temporary files, the configuration and the database's files."""
    reserved = [(config.path, re.escape(config.path.name))]
    if database := sqlite_path(config.database_url):
        reserved.append((database, re.escape(database.name) + _COMPANIONS))
    names = [(path.parent.resolve(), re.compile(pattern)) for path, pattern in reserved]

    def is_reserved(path: Path) -> bool:
        return any(
            pattern.fullmatch(path.name) and path.parent.resolve() == folder
            for folder, pattern in names
        )

    return [p for p in paths if not _is_temporary(p) and not is_reserved(p) and p.is_file()]


def _is_temporary(path: Path) -> bool:
    name = path.name.lower()
    return (
        name.startswith("~$")
        or name.endswith(_UNFINISHED_SUFFIXES)
        or name in _SYSTEM_FILES
        or UPLOADS in path.parts  # those belong to one station, whatever a pattern says
    )
