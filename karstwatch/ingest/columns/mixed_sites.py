"""A column of names, under any heading, that shows a table to hold several sites."""

from collections.abc import Sequence

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.selection import Choice
from karstwatch.ingest.model import Channel, ReadSettings
from karstwatch.vocabulary.arrays import Floats, Ints

_MOST_SITES = 200
_LEAST_ROWS = 5
"""The rows that a name needs, to count as a site."""


def refuse_mixed_sites(choices: Sequence[Choice], settings: ReadSettings) -> None:
    """Raise `ReadError` if a column that is left out divides a loaded one into separate records."""
    if settings.site_in_file == "*":
        return
    tables: dict[int, list[Choice]] = {}
    for choice in choices:
        tables.setdefault(id(choice.channel.stamps), []).append(choice)
    for table in tables.values():
        loaded = [choice.channel for choice in table if choice.variable]
        for labels in (choice.channel for choice in table if loaded and not choice.variable):
            if not _may_name_sites(labels):
                continue
            encoded = labels.column.cells.dictionary_encode()
            names, codes = encoded.dictionary, encoded.indices.to_numpy().astype(np.int64)
            if 1 < len(names) <= _MOST_SITES and any(_divides(codes, each) for each in loaded):
                sites = list(filter(None, names.to_pylist()))
                is_sheet = labels.site and labels.site == settings.site_in_file
                sheet = f"{labels.site}: " if is_sheet else ""
                raise ReadError(
                    f"column '{labels.column.name}' divides it into several sites or sensors "
                    f"({', '.join(sites[:20])}). "
                    f'Choose one with site_in_file = "{sheet}{sites[0]}" on the station. '
                    'If they are one record, set site_in_file = "*".'
                )


def _may_name_sites(channel: Channel) -> bool:
    """Whether its cells are text or whole numbers, with no unit."""
    numbers = channel.values[:1000][np.isfinite(channel.values[:1000])]
    return not (channel.column.unit or channel.column.variable or (numbers % 1).any())


def _divides(codes: Ints, channel: Channel) -> bool:
    """Whether the names take turns, and either share instants or each have a level of their own."""
    rows = np.flatnonzero(channel.present & (np.bincount(codes)[codes] >= _LEAST_ROWS))
    rows = rows[np.argsort(channel.stamps.wall_s[rows], kind="stable")]
    codes, values, times_s = codes[rows], channel.values[rows], channel.stamps.wall_s[rows]
    turns = np.flatnonzero(np.diff(codes))
    if len(turns) < max(_LEAST_ROWS, np.sort(np.bincount(codes, minlength=2))[-2] / 2):
        return False
    jumps = np.abs(np.diff(values))[turns]
    is_shared = times_s[turns] == times_s[turns + 1]
    if is_shared.mean() > 0.3 and jumps[is_shared].any():
        return not _repeats_instants(codes, times_s)
    steps = [_usual_step(values[codes == code]) for code in np.unique(codes)]
    return bool(np.median(jumps) > 5 * max(steps) > 0)


def _repeats_instants(codes: Ints, times_s: Ints) -> bool:
    """Whether the rows of one name still share their times, so that the names explain nothing."""
    return len(np.unique(np.column_stack((codes, times_s)), axis=0)) < 0.9 * len(codes)


def _usual_step(values: Floats) -> float:
    steps = np.abs(np.diff(values))
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0
