"""Files that came through the UI. They are watched like any other, and keep their own settings.

The settings lie in a hidden file beside each, so that a new database reads them the same way.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from karstwatch.errors import ConfigError, KarstwatchError, ReadError
from karstwatch.ingest.model import ReadSettings
from karstwatch.platform.config.problems import check
from karstwatch.platform.config.sites import read_settings
from karstwatch.platform.config.tables import StationTable
from karstwatch.platform.loading.files import UPLOADS, recipe_of, uploads_folder
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.storage.atomic_write import atomic_write
from karstwatch.platform.storage.sources import UPLOAD_PREFIX, Recipe

Overrides = Mapping[str, object]
"""Keys of a station's table that say how a file is read."""

_LONGEST_NAME_BYTES = 150


def reading_with(config: Config, station: Station, overrides: Overrides) -> ReadSettings:
    """The station's read settings, with an upload's overrides applied."""
    stated = read_settings(check(StationTable, overrides, ""), None, config.variables, "this file")
    return replace(station.reading, **{k: v for k, v in vars(stated).items() if k in overrides})


def upload_recipe(config: Config, station: Station, path: Path) -> Recipe | None:
    """The recipe of an upload that has its own settings; None for any other file."""
    if UPLOADS not in path.parts or not _settings_path(path).is_file():
        return None
    try:
        reading = reading_with(config, station, json.loads(_settings_path(path).read_bytes()))
    except (OSError, ValueError, ConfigError) as error:
        raise ReadError(f"its settings cannot be used ({error}). Upload it again.") from None
    return Recipe(reading, UPLOAD_PREFIX + recipe_of(replace(station, reading=reading)).digest)


def keep_upload(
    config: Config, station: Station, name: str, content: bytes, overrides: Overrides
) -> Path:
    """Save an upload and its settings, and return its path.

    No other content is overwritten. The same file again only takes the new settings.
    """
    folder = uploads_folder(config, station)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path = _place(folder, name, content)
        if overrides:  # first, or `serve` might read the file without them
            with atomic_write(_settings_path(path)) as temp:
                temp.write_bytes(json.dumps(overrides, indent=2).encode())
        else:
            _settings_path(path).unlink(missing_ok=True)
        with atomic_write(path) as temp:
            temp.write_bytes(content)
    except OSError as error:
        raise KarstwatchError(
            f"cannot keep the file in {folder}: {error.strerror}. Check that the folder may be "
            "written, and its free space."
        ) from None
    return path


def earlier_overrides(
    config: Config, station: Station, name: str, content: bytes
) -> Overrides | None:
    """The overrides with which this very file was uploaded before; None if it was not."""
    if not (path := _place(uploads_folder(config, station), name, content)).exists():
        return None
    with suppress(OSError, ValueError):
        return dict(json.loads(_settings_path(path).read_bytes()))
    return {}


def _place(folder: Path, name: str, content: bytes) -> Path:
    wanted = Path(_safe_name(name))
    names = (f"{wanted.stem} ({n}){wanted.suffix}" if n > 1 else wanted for n in count(1))
    paths = (folder / candidate for candidate in names)
    return next(path for path in paths if not path.exists() or path.read_bytes() == content)


def _safe_name(name: str) -> str:
    """A name that every system can hold, and that does not look like a temporary file's."""
    name = re.sub(r'[\x00-\x1f<>:"/\\|?*~]', "_", name)
    name = name.encode(errors="ignore")[-_LONGEST_NAME_BYTES:].decode(errors="ignore").strip(". ")
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name, re.IGNORECASE)
    return f"upload-{name}" if is_device or not name else name


def _settings_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.json")
