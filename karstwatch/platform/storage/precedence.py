"""The rule that picks the value to use when several files supply one series at one time.

A candidate is one value that one import supplies. None is ever deleted. Suppose that a.csv is
loaded with 1.5 at noon, and b.csv later gives a value for noon too:

- If it is 1.5 as well, a's is STORED, which means in use, and b's is a DUPLICATE.
- If it is 1.7, a's stays STORED, and b's is an open CONFLICT. `resolve --keep` turns b's down,
  which closes the conflict. `resolve --take` makes b's STORED, and turns a's down.
- If it is 1.7 and b.csv was loaded to replace, b's is STORED, and a's is REPLACED.
- If the file of the STORED value is withdrawn, that value is WITHDRAWN and the other is STORED.

The outcome depends only on the candidates and on people's decisions. So loading, reading again,
resolving and withdrawing each just change candidates, and then call `arrange`.

A table of candidates has these columns:

- `series_id`, `time_s`, `value`, `flag`, and `line` in the file, which is 0 if it is not known
- `place`, a `Place`, and `since_s`, when it was set aside or turned down
- of its import: `import_id`, `source_id`, `recipe`, `replacing`, `withdrawn`, `has_qualifiers`,
  `first_line`, `last_line`, and `rank`, the number of the import that first loaded it
- of the decision on it: `resolution_id`, which is 0 if there is none, whether it was `chosen`
  or turned down, and `after_import_id`, the last import before that decision
"""

from enum import IntEnum

import numpy as np
import pandas as pd

from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag

_SAME_WITHIN = 1e-9
"""One reading, exported in two units, differs by the rounding of the conversion."""


class Place(IntEnum):
    """What has become of a candidate, and so which table holds it."""

    NEW = 0  # not arranged yet, so in no table
    STORED = 1  # the value in use, in `observations`
    DUPLICATE = 2  # the same value and flag as the stored one; see `duplicates`
    CONFLICT = 3  # another value, open or turned down, in `conflicts`
    # The rest are set aside in `replaced_values`.
    REPLACED = 4  # lost to a replacing import, differs only in its flag, or repeats a conflict
    WITHDRAWN = 5  # its import was withdrawn
    LEFT_OUT = 6  # the present settings do not read it, but others may bring it back
    MISREAD = 7  # what a line gave before it was read again; only kept on record


def differ(one: Floats, other: Floats) -> Bools:
    """Where two values differ by more than the rounding of a unit conversion."""
    return ~np.isclose(one, other, rtol=_SAME_WITHIN, atol=1e-15)


def time_keys(rows: pd.DataFrame) -> Ints:
    """One number for each series and time."""
    keys: Ints = (rows["series_id"].to_numpy(np.int64) << 40) + rows["time_s"].to_numpy(np.int64)
    return keys


def value_keys(*tables: pd.DataFrame) -> list[Ints]:
    """For each table, a key for each row. Equal keys mean the same series, time and value."""
    times = np.concatenate([time_keys(rows) for rows in tables])
    values = np.concatenate([rows["value"].to_numpy(float) for rows in tables])
    order = np.lexsort((values, times))
    times, values, keys = times[order], values[order], np.zeros(len(order), dtype=np.int64)
    keys[order[1:]] = np.cumsum((np.diff(times) != 0) | differ(values[1:], values[:-1]))
    return np.split(keys, np.cumsum([len(rows) for rows in tables])[:-1])


def is_live(candidates: pd.DataFrame) -> Bools:
    """Which candidates may be used: those that are not withdrawn, left out or misread."""
    return ((candidates["place"] < Place.LEFT_OUT) & ~candidates["withdrawn"]).to_numpy()


def arrange(candidates: pd.DataFrame) -> pd.DataFrame:
    """Give each candidate its `place`, and `turned_down_by`: a resolution's number, or 0.

    Among the live candidates at one time, the value to use is found in this order:

    1. A value that a resolution turned down is used only if there is no other.
    2. The latest wins among the imports that were told to replace and the resolutions' choices.
    3. Failing both, the first import wins.
    """
    rows = _with_decisions(_without_repeats(candidates))
    live = rows[is_live(rows)]
    live = live.iloc[_best_first(live)]
    idle = rows[~is_live(rows)]
    idle = idle.assign(place=np.maximum(idle["place"], Place.WITHDRAWN))
    return pd.concat([live.assign(place=_places(live)), idle], ignore_index=True)


def _without_repeats(candidates: pd.DataFrame) -> pd.DataFrame:
    """One row for each import, time and value, however many of its lines give that value."""
    rows = candidates.assign(time_key=time_keys(candidates), value_key=value_keys(candidates)[0])
    is_idle = rows["place"] >= Place.LEFT_OUT
    order = np.lexsort((_line_order(rows), rows["place"], -rows["resolution_id"], is_idle))
    return rows.iloc[order].drop_duplicates(["value_key", "import_id"])


def _line_order(rows: pd.DataFrame) -> Ints:
    """A sort key for a file that repeats a time: its first line wins, or its last if it replaces.

    A value whose line is not known has been the stored one, so its line was the one that won.
    """
    lines = rows["line"].to_numpy(np.int64)
    return np.where(lines == 0, -(2**62), np.where(rows["replacing"], -lines, lines))


def _with_decisions(rows: pd.DataFrame) -> pd.DataFrame:
    """Add `turned_down_by` and `strength`, by the latest decision on each value from any file.

    `strength` puts replacing imports and choices in order of time: import n has 2n, and a choice
    made after it 2n + 1. Other candidates have 0.
    """
    decided = rows[rows["resolution_id"] > 0].sort_values("resolution_id")
    latest = decided.drop_duplicates("value_key", keep="last").set_index("value_key")
    decision = latest[["resolution_id", "chosen", "after_import_id"]].astype(np.int64)
    resolution_ids, chosen, after = decision.reindex(rows["value_key"], fill_value=0).to_numpy().T
    return rows.assign(
        turned_down_by=np.where(chosen, 0, resolution_ids),
        strength=np.maximum(rows["replacing"] * 2 * rows["rank"], chosen * (2 * after + 1)),
    )


def _best_first(live: pd.DataFrame) -> Ints:
    turned_down = live["turned_down_by"] > 0
    ties = (live["import_id"], live["place"], _line_order(live))
    return np.lexsort((*ties, live["rank"], -live["strength"], turned_down, live["time_key"]))


def _places(live: pd.DataFrame) -> Ints:
    """The place of each live candidate. They are in order of time, the best first at each."""
    _, firsts, groups = np.unique(live["time_key"], return_index=True, return_inverse=True)
    keys, ranks, flags = (live[name].to_numpy(np.int64) for name in ("value_key", "rank", "flag"))
    best = firsts[groups]
    agrees = keys == keys[best]
    # A provisional value takes the flag with which it later arrives approved.
    approves = agrees & live["has_qualifiers"].to_numpy() & (ranks > ranks[best])
    approves &= flags[best] & ~flags & Flag.PROVISIONAL > 0
    best = _first_of(groups, ~approves)[groups]
    same = agrees & (flags == flags[best])
    last_replacing = np.zeros(len(firsts), dtype=np.int64)
    np.maximum.at(last_replacing, groups, ranks * live["replacing"].to_numpy())
    was_replaced = (ranks < last_replacing[groups]) & (live["turned_down_by"].to_numpy() == 0)
    places = np.select(
        [same, agrees | was_replaced], [Place.DUPLICATE, Place.REPLACED], Place.CONFLICT
    )
    places[_first_of(groups, np.where(same, ranks, 2**62))] = Place.STORED
    # A file that gave a value in several imports has one conflict about it.
    conflicts = np.flatnonzero(places == Place.CONFLICT)
    repeated = live[["value_key", "source_id"]].iloc[conflicts].duplicated().to_numpy()
    places[conflicts[repeated]] = Place.REPLACED
    return places


def _first_of(groups: Ints, order: Ints | Bools) -> Ints:
    """The row that `order` puts first in each group."""
    rows = np.lexsort((order, groups))
    return rows[np.unique(groups[rows], return_index=True)[1]]
