"""Random histories of files, decisions and mishaps. A mishap that is put right leaves no trace.

Files overlap and disagree at random. One observatory gets the files and the decisions. Another
also gets what happens to files and settings in ordinary use, and must end the same.

KARSTWATCH_TEST_SEEDS=N tries N times as many histories.
"""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from support.observatories import Folder

from karstwatch.platform.loading import batches

TIMES = pd.date_range("2024-03-01 06:00", periods=24, freq="15min", name="time")
USUAL = {
    "station": "s",
    "timezone": "'+01:00'",
    "columns": "{ Q = 'discharge m3/s', T = 'water_temperature degC' }",
    "missing": "[]",
}
WRONG = [
    {"timezone": "'+02:00'"},
    {"timezone": "'-05:00'"},
    {"missing": "[2]"},
    {"columns": USUAL["columns"].replace("m3/s", "L/s")},
    {"columns": USUAL["columns"].replace("Q =", "Qq =")},
    {"columns": "{ Qq = 'discharge m3/s' }"},
    {"columns": "{ T = 'discharge m3/s', Q = 'water_temperature degC' }"},
]
SEEDS = 3 * int(os.environ.get("KARSTWATCH_TEST_SEEDS", 1))


def configure(folder, on_conflict, **changed):
    settings = USUAL | {"on_conflict": f"'{on_conflict}'", "checks": "false"} | changed
    table = f"[sites.v.stations.{settings.pop('station')}]\nfiles = ['in/*']\n"
    return folder.configure(table + "".join(f"{key} = {own}\n" for key, own in settings.items()))


def holdings(folder):
    """All that a user can see of the values and the decisions, without the names of files."""
    conflicts, imports = folder.conflicts(), folder.imports()
    return {
        "values": folder.sql(
            "SELECT variable, CAST(time_utc AS TEXT), value, flag FROM logged_view ORDER BY 1, 2"
        ),
        "days": folder.sql(
            "SELECT variable, CAST(date AS TEXT), value FROM daily_view ORDER BY 1, 2"
        ),
        "conflicts": sorted(map(tuple, conflicts[["variable", "time", "offered"]].to_numpy())),
        "imports": imports[["first_line", "last_line", "withdrawn_reason"]].to_csv(index=False),
    }


class History:
    """`paths` has the present path of each file in `troubled`, by its name in `calm`."""

    def __init__(self, calm, troubled, seed):
        self.random = np.random.default_rng(seed)
        self.on_conflict = self.pick(["keep", "keep", "replace"])
        self.calm, self.troubled = (configure(own, self.on_conflict) for own in (calm, troubled))
        self.paths, self.gone, self.copied, self.count = {}, set(), set(), 0
        self.chosen, self.turned_down, self.withdrawn = {}, set(), set()

    def pick(self, options):
        return list(options)[self.random.integers(len(options))]

    def both(self, operation, *arguments, **options):
        for folder in (self.calm, self.troubled):
            getattr(folder, operation)(*arguments, **options)

    def new_name(self):
        self.count += 1
        return f"in/{self.pick('abcxyz')}{self.count}.csv"

    def some_rows(self, name):
        """Flows that often agree, and a temperature that only this file gives."""
        first = self.random.integers(len(TIMES) - 6)
        times = TIMES[first : first + self.random.integers(3, 12)]
        flags = self.random.choice(["A", "P"], len(times))
        mark = int(name[4:-4]) + 0.5
        flows = self.random.integers(1, 4, len(times))
        return pd.DataFrame({"Q": flows, "Q flag": flags, "T": mark}, times)

    def at_hand(self):
        return self.pick(sorted(self.paths.keys() - self.gone) or [self.deliver()])

    # What both observatories get.

    def deliver(self):
        name = self.new_name()
        self.paths[name] = name
        self.both("write", name, self.some_rows(name))
        self.both("ingest")
        self.chosen = self.chosen if self.on_conflict == "keep" else {}
        return name

    def grow(self):
        if (name := self.at_hand()) not in self.withdrawn | self.copied:
            rows = self.some_rows(name)
            self.calm.write(name, rows, append=True)
            self.troubled.write(self.paths[name], rows, append=True)
            self.both("ingest")
            self.chosen = self.chosen if self.on_conflict == "keep" else {}

    def replace(self):
        if (name := self.at_hand()) not in self.withdrawn:
            self.calm.ingest(self.calm.path / name, "v/s", replace=True)
            self.troubled.ingest(self.troubled.path / self.paths[name], "v/s", replace=True)
            self.chosen, self.turned_down = {}, set()

    def resolve(self):
        if len(listed := self.calm.conflicts("v/s", "discharge")):
            time, take = self.pick(listed["time"]), self.pick([True, False])
            self.both("resolve", "v/s", "discharge", take=take, keep=not take, start=time, end=time)
            disputed = listed[listed["time"] == time]
            self.chosen[time] = disputed["offered" if take else "stored"].iloc[-1]
            self.turned_down |= {(time, own) for own in (*disputed["offered"], *disputed["stored"])}
            self.turned_down.remove((time, self.chosen[time]))

    def withdraw(self):
        if len(left := sorted(self.paths.keys() - self.withdrawn)) > 2:
            self.calm.withdraw("v/s", name := self.pick(left), reason=name)
            self.troubled.withdraw("v/s", self.paths[name], reason=name)
            self.withdrawn.add(name)
            self.chosen = {}

    def correct(self):
        start = self.pick(TIMES).isoformat()
        self.both("correct", "v/s", "discharge", offset=10, start=start, reason="a test")

    # What only the troubled one gets.

    def touch(self):
        os.utime(self.troubled.path / self.paths[self.at_hand()], (self.random.integers(1e9),) * 2)

    def rename_file(self):
        name = self.at_hand()
        old, self.paths[name] = self.paths[name], self.new_name()
        (self.troubled.path / old).rename(self.troubled.path / self.paths[name])

    def copy_file(self):
        self.copied.add(name := self.at_hand())
        shutil.copy(self.troubled.path / self.paths[name], self.troubled.path / self.new_name())

    def delete_file(self):
        self.gone.add(name := self.at_hand())
        (self.troubled.path / self.paths[name]).unlink()

    def delete_and_put_back(self):
        path = self.troubled.path / self.paths[self.at_hand()]
        path.rename(aside := self.troubled.path / "aside")
        self.mistype_and_mend()
        aside.rename(path)

    def mistype_and_mend(self):
        for _ in range(self.random.integers(1, 4)):
            configure(self.troubled, self.on_conflict, **self.pick(WRONG)).ingest()
        configure(self.troubled, self.on_conflict)

    def rename_station(self):
        for old, new in (("s", "t"), ("t", "s")):
            configure(self.troubled, self.on_conflict, station=new)
            if self.random.random() < 0.5:
                self.troubled.ingest()
            self.troubled.rename(f"v/{old}", f"v/{new}")

    def check_decisions(self):
        """By this history's own notes, which owe nothing to the program's rules."""
        raw = self.troubled.export("v/s", "discharge", raw=True)["value"]
        assert {time: raw[time] for time in self.chosen} == self.chosen
        listed = self.troubled.conflicts("v/s", "discharge")
        assert not self.turned_down & set(zip(listed["time"], listed["offered"], strict=True))
        marks = {int(name[4:-4]) + 0.5 for name in self.withdrawn}
        assert not marks & set(self.troubled.values("water_temperature"))


DEEDS = ["deliver", "deliver", "grow", "replace", "resolve", "resolve", "withdraw", "correct"]
MISHAPS = ["touch", "rename_file", "copy_file", "delete_file", "delete_and_put_back"]
MISHAPS += ["mistype_and_mend", "mistype_and_mend", "rename_station"]


@pytest.mark.thorough
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.thorough) for n in range(1, SEEDS))]
)
def test_mishaps_change_nothing_and_lose_no_decision(either_folder, tmp_path, monkeypatch, seed):
    history = History(
        Folder(tmp_path / "calm"), either_folder, [seed, bool(either_folder.database_url)]
    )
    monkeypatch.setattr(batches, "BATCH_FILES", history.pick([1, 7, 500]))
    done = [history.deliver() for _ in range(3)]
    for steps in zip(*map(history.random.permutation, (DEEDS, MISHAPS)), strict=True):
        for step in steps:
            getattr(history, step)()
            done.append(str(step))
        history.troubled.ingest()
        ours, theirs = holdings(history.troubled), holdings(history.calm)
        for name in ours:
            assert ours[name] == theirs[name], " ".join(done)
        history.check_decisions()
