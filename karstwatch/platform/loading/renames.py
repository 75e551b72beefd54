"""Recognising a file that has been renamed, moved or rotated, by its content."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from karstwatch.errors import ReadError
from karstwatch.platform.loading.files import File, files_at, read_bytes
from karstwatch.platform.loading.uploads import upload_recipe
from karstwatch.platform.model.configuration import Config, Station
from karstwatch.platform.storage.sources import Recipe, Source


def find_renames(
    config: Config, station: Station, files: Sequence[File], known: Mapping[str, Source]
) -> list[tuple[Source, File]]:
    """The sources whose content has left their path, each with the file that now begins with it.

    `files` are the new and the changed ones.
    """
    by_content: dict[int, dict[str, list[Source]]] = {}
    for source in known.values():
        if (bookmark := source.bookmark) and bookmark.last_good_line:  # headers alone look alike
            by_content.setdefault(bookmark.size, {}).setdefault(bookmark.sha256, []).append(source)
    matches, sizes = [], sorted(by_content)
    for index, file in enumerate(files if by_content else ()):
        with suppress(ReadError):  # loading it will say why
            content, current = read_bytes(file.path), known.get(file.name)
            if current and _begins_with(content, current):
                continue
            recipe = upload_recipe(config, station, file.path)
            matches += [
                ((len(content) - size, index), source, file)
                for size, sha256 in _hashes_of_beginnings(content, sizes)
                for source in by_content[size].get(sha256, ())
                if reads_alike(source, recipe)
            ]
    renames: dict[str, tuple[Source, File]] = {}
    settled: set[int] = set()
    for _, source, file in sorted(matches, key=lambda match: match[0]):
        if source.id not in settled and file.name not in renames:
            settled.add(source.id)
            if not _is_in_place(config, source):
                renames[file.name] = (source, file)
    return list(renames.values())


def reads_alike(source: Source, recipe: Recipe | None) -> bool:
    """Whether the source was read as `recipe` would read it. An upload may have its own."""
    theirs = source.bookmark.recipe if source.bookmark else None
    if recipe and recipe.is_upload:
        return theirs is not None and theirs.digest == recipe.digest
    return theirs is not None and not theirs.is_upload


def _hashes_of_beginnings(content: bytes, sizes: Sequence[int]) -> Iterator[tuple[int, str]]:
    hashed, done = hashlib.sha256(), 0
    for size in sizes:
        if size > len(content):
            return
        hashed.update(memoryview(content)[done:size])
        done = size
        yield size, hashed.hexdigest()


def _begins_with(content: bytes, source: Source) -> bool:
    mark = source.bookmark
    return bool(mark and (mark.size, mark.sha256) in _hashes_of_beginnings(content, [mark.size]))


def _is_in_place(config: Config, source: Source) -> bool:
    [file] = files_at([config.folder / source.path], config)
    if file.size < 0 or file.state == source.seen_state:
        return file.size >= 0
    try:
        return _begins_with(read_bytes(file.path), source)
    except ReadError:
        return True
