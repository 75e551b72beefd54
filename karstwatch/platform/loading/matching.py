"""Matching the rows of files with the candidates that the same lines have given before.

`rows` are the values as the files are read now, `old` as they were read before, and `held` the
stored candidates. All have `time_key` and `value_key`, and a row is identified by its position.
"""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from karstwatch.platform.loading.line_imports import FileLines
from karstwatch.platform.storage.precedence import Place
from karstwatch.vocabulary.arrays import Bools, Ints


def find_moves(
    held: pd.DataFrame,
    old: pd.DataFrame,
    rows: pd.DataFrame,
    files: Sequence[FileLines],
    unread: Collection[int],
) -> pd.DataFrame:
    """Pair each candidate that an `old` reading gave with the row that its line gives now.

    The columns are `candidate`, `file`, `is_own` (the candidate came from that file),
    `recipe_changed`, the old `flag`, and `row`, which is -1 where the line gives no value now.

    A file also moves the candidates of other files that gave the same values under the same former
    settings, since those files may be gone. It leaves those of files that are still `unread`.
    """
    # A value that was left out also comes back when the settings that read it return.
    recipes = np.array([file.recipe for file in files], object)
    now = rows.assign(recipe=recipes[rows["file"]], row=np.arange(len(rows)), is_old=False)
    old = old.assign(row=_counterparts(old, rows), is_old=True)
    is_misread = (held["place"] == Place.MISREAD) & (held["resolution_id"] == 0)
    movable = held.assign(candidate=np.arange(len(held)))[~is_misread]
    keys = ["value_key", "recipe"]
    facts = ["candidate", "source_id", "place", "first_line", "last_line", "replacing"]
    movable = movable[[*keys, *facts]].assign(held_flag=movable["flag"])
    parts = [(old, movable), (now, movable[movable["place"] >= Place.LEFT_OUT])]
    cells = ["file", "row", "is_old", "line", "flag"]
    links = pd.concat([read[[*keys, *cells]].merge(side, on=keys) for read, side in parts])
    links["is_own"] = _is_own(links, _owners(files))
    links["recipe_changed"] = links["recipe"].to_numpy(object) != recipes[links["file"]]
    links = links[links["is_own"] | links["recipe_changed"] & ~links["source_id"].isin(unread)]
    # Of several lines that gave a value, it belongs to the one that counted in its own import.
    is_inside = links["line"].between(links["first_line"], links["last_line"])
    lines = np.where(links["replacing"], -links["line"], links["line"])
    misfits = (links["flag"] != links["held_flag"], ~is_inside, links["row"] < 0, ~links["is_own"])
    order = np.lexsort((lines, *misfits))
    return links.iloc[order].drop_duplicates("candidate")


def _counterparts(old: pd.DataFrame, rows: pd.DataFrame) -> Ints:
    """For each old row, the one from the same cell of its file, or -1."""
    found = np.full(len(old), -1)
    ours, theirs = _cells(old), _cells(rows)
    line = ["file", "name", "line"]
    # A line may hold many values, as a month of days does. A heading changes with the encoding.
    for keys in ([*line, "count", "nth"], [*line, "time_s"], ["file", "value_key"]):
        if (lacking := found < 0).any():
            cells = theirs[keys].assign(row=np.arange(len(rows))).drop_duplicates(keys)
            matched = ours.loc[lacking, keys].merge(cells, how="left", on=keys)
            found[lacking] = matched["row"].fillna(-1)
    return found


def _cells(rows: pd.DataFrame) -> pd.DataFrame:
    lines = rows.groupby(["column", "line"], sort=False)["line"]
    return rows.assign(nth=lines.cumcount(), count=lines.transform("size"))


def _owners(files: Sequence[FileLines]) -> list[tuple[int, int]]:
    """Pairs of a file's index and its source, and of its index and the source that it copies."""
    return [
        (index, source_id)
        for index, file in enumerate(files)
        for source_id in {file.source.id, *(import_.source_id for import_ in file.imports)}
    ]


def _is_own(links: pd.DataFrame, owners: Sequence[tuple[int, int]]) -> Bools:
    pairs = (links["file"].to_numpy(np.int64) << 32) + links["source_id"].to_numpy(np.int64)
    return np.isin(pairs, [(file << 32) + source_id for file, source_id in owners])


def find_known(
    held: pd.DataFrame, rows: pd.DataFrame, files: Sequence[FileLines]
) -> tuple[Bools, Bools]:
    """Two masks of `rows`: those that their file has given before, and those that were withdrawn.

    A line that is new, or in a rewritten file, is known only if it repeats the file's latest value
    for that time. So saving a file again changes nothing, while putting a value back is a revision.
    """
    held = held[held["place"] < Place.LEFT_OUT]
    ranks = held["rank"].where(~held["withdrawn"], 0)
    last_ranks = ranks.groupby([held["time_key"], held["source_id"]]).transform("max")
    given = held[["value_key", "source_id", "withdrawn"]].assign(
        held_flag=held["flag"], is_last=ranks == last_ranks
    )
    seen = rows["line"] <= np.array([file.parsed.lines_seen for file in files])[rows["file"]]
    owners = pd.DataFrame(_owners(files), columns=["file", "source_id"])
    links = rows[["file", "value_key", "flag"]].assign(row=np.arange(len(rows)), seen=seen)
    links = links.merge(owners, on="file").merge(given, on=["value_key", "source_id"])
    sources = np.array([file.source.id for file in files])
    links = links[links["seen"] | (links["source_id"] == sources[links["file"]])]

    def having(which: "pd.Series[bool]") -> Bools:
        return np.bincount(links.loc[which, "row"], minlength=len(rows)) > 0

    live = having(~links["withdrawn"])
    withdrawn = having(links["withdrawn"]) & ~live
    repeats = having(~links["withdrawn"] & links["is_last"] & (links["flag"] == links["held_flag"]))
    at_time = pd.Series(repeats | withdrawn).groupby([rows["file"], rows["time_key"]])
    return np.where(seen, live, repeats & at_time.transform("all").to_numpy()), withdrawn
