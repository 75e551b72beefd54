"""Random histories end as a fresh database that is given their outcome in one file a station.

KARSTWATCH_TEST_SEEDS=N tries N histories on each kind of database.
"""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from support.freshness import LOGS, REACH, contents, differences
from support.observatories import Folder

SETTINGS = {
    "[sites.v.tds]\nfactor": (0.6, 0.7),
    "[sites.v.floods]\nmin_rise_ratio": (0.3, 0.6, 5.0),
    "[sites.v.exchange]\nmethod": ('"joint"', '"peak-delay"'),
    "[sites.v.stations.up.checks.discharge]\nmax": (2.2, 50.0),
}
EDITS = [{"exclude": True}, {"offset": 0.05}, {"scale": 1.1}, {"drift": 0.1}, {"shift": "+30min"}]
DEEDS = ("append", "backfill", "replace", "repeat", "correct", "undo", "withdraw", "reconfigure")
MISHAPS = ("touch", "move", "copy", "delete", "change_zone_and_back", "mistype", "rename")


class History:
    """Acts on an observatory, and keeps its own account of what that should now hold."""

    def __init__(self, folder, seed):
        self.folder, self.random = folder, np.random.default_rng(seed)
        self.deliveries, self.corrections, self.settings = [], {}, {}
        self.first, self.last = dict.fromkeys(LOGS, 400), dict.fromkeys(LOGS, 1100)
        folder.configure(self.config)
        for station, log in LOGS.items():
            self.deliver(station, log[400:1100], "log")

    @property
    def config(self):
        chosen = "".join(f"{key} = {value}\n" for key, value in self.settings.items())
        return f"workers = 1\n{REACH}{chosen}"

    def pick(self, options):
        return list(options)[self.random.integers(len(options))]

    def some(self, station):
        start = self.random.integers(self.first[station], self.last[station] - 20)
        return LOGS[station][start : min(start + self.random.integers(2, 200), self.last[station])]

    def deliver(self, station, rows, name=None):
        path = f"{station}/{name or len(self.deliveries)}.csv"
        self.folder.write(path, rows, append=(self.folder.path / path).exists())
        self.deliveries.append((station, path, rows))
        self.folder.ingest()

    def append(self, station):
        start, self.last[station] = self.last[station], self.last[station] + self.pick([1, 96, 300])
        self.deliver(station, LOGS[station][start : self.last[station]], "log")

    def backfill(self, station):
        stop, self.first[station] = self.first[station], self.first[station] // 2
        self.deliver(station, LOGS[station][self.first[station] : stop + 1])

    def replace(self, station):
        self.deliver(station, (self.some(station) * self.pick([0.9, 1.15])).round(5))

    def repeat(self, station):
        self.deliver(station, self.some(station))

    def correct(self, station):
        start, end = self.some(station).index[[0, -1]].strftime("%FT%T")
        edit = {**self.pick(EDITS), "start": start, "end": end, "reason": "a test"}
        words = (f"v/{station}", self.pick(["discharge", "specific_conductance"]))
        self.corrections[self.folder.correct(*words, **edit)] = (words, edit)

    def undo(self, station):
        if not self.corrections:
            self.correct(station)
            self.folder.run()
        self.folder.undo(number := self.pick(self.corrections))
        del self.corrections[number]

    def withdraw(self, station):
        if not (
            files := [own for own in self.deliveries if own[2] is not None and "log" not in own[1]]
        ):
            self.replace(station)
            return self.withdraw(station)
        station, path, _ = self.pick(files)
        self.folder.withdraw(f"v/{station}", path, reason="a test")
        self.deliveries = [(s, p, None if p == path else rows) for s, p, rows in self.deliveries]
        return None

    def reconfigure(self, station):
        key = self.pick(SETTINGS)
        self.settings[key] = self.pick([v for v in SETTINGS[key] if v != self.settings.get(key)])
        self.folder.configure(self.config)

    def some_file(self, station):
        """One that will not grow."""
        self.repeat(station)
        files = (self.folder.path / path for _, path, _ in self.deliveries if "log" not in path)
        return self.pick([path for path in files if path.exists()])

    def touch(self, station):
        os.utime(self.some_file(station), (1e9, 1e9))

    def move(self, station):
        old = self.some_file(station)
        new = old.rename(old.with_stem(f"{old.stem}-moved"))
        old, new = (path.relative_to(self.folder.path).as_posix() for path in (old, new))
        self.deliveries = [(s, new if p == old else p, rows) for s, p, rows in self.deliveries]
        self.folder.ingest()

    def copy(self, station):
        shutil.copy(path := self.some_file(station), path.with_stem(f"{path.stem}-copy"))
        self.folder.ingest()

    def delete(self, station):
        self.some_file(station).unlink()

    def with_setting(self, station, setting):
        table = f"[sites.v.stations.{station}]\n"
        self.folder.configure(self.config.replace(table, f"{table}{setting}\n")).run(f"v/{station}")
        self.folder.configure(self.config).ingest()

    def change_zone_and_back(self, station):
        self.with_setting(station, "timezone = '+07:00'")

    def mistype(self, station):
        self.with_setting(
            station, "columns = { Qq = 'discharge', SpCond = 'specific_conductance' }"
        )

    def rename(self, station):
        renamed = self.config.replace(f"stations.{station}]", "stations.x]")
        self.folder.configure(renamed.replace(f'= "{station}"', '= "x"')).run("v/x")
        self.folder.rename(f"v/{station}", "v/x")
        self.folder.configure(self.config).rename("v/x", f"v/{station}")

    def afresh(self, path):
        fresh = Folder(path).configure(self.config)
        for station in LOGS:
            given = pd.concat([rows for own, _, rows in self.deliveries if own == station])
            fresh.write(f"{station}/all.csv", given.groupby("time").last())
        fresh.ingest()
        for words, edit in self.corrections.values():
            fresh.correct(*words, **edit)
        fresh.run()
        return fresh


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(int(os.environ.get("KARSTWATCH_TEST_SEEDS", 1))))
def test_after_each_run_every_result_equals_a_fresh_databases(either_folder, tmp_path, seed):
    history, done = History(either_folder, [seed, bool(either_folder.database_url)]), []
    either_folder.run()
    for deeds in history.random.permutation([*DEEDS, *DEEDS, *MISHAPS, "append"]).reshape(4, 6):
        for deed in deeds:
            getattr(history, deed)(history.pick(LOGS))
            if history.random.random() < 0.3:
                either_folder.run(history.pick(["v/up", "v/down", "v/r"]))
        done += list(deeds)
        assert not either_folder.run().analyses["status"].eq("failed").any()
        fresh = history.afresh(tmp_path / f"fresh{len(done)}")
        assert differences(contents(either_folder), contents(fresh)) == [], done
