"""A small simulated site, and comparing all that two databases hold of it."""

from karstwatch import Observatory
from support.observatories import flood_log

REACH = """
[sites.v]
timezone = "+01:00"
simulated = true
outlet = "down"
[sites.v.stations.up]
files = ["up/*"]
on_conflict = "replace"
[sites.v.stations.down]
files = ["down/*"]
on_conflict = "replace"
[sites.v.reaches.r]
upstream = "up"
downstream = "down"
length_m = 3000
"""
_STARTS_H = [60, 200, 330]
LOGS = {
    "up": flood_log(18, _STARTS_H),
    "down": flood_log(18, _STARTS_H, seed=2, delay_h=3, gain=1.5),
}
for _log in LOGS.values():
    _log["SpCond (uS/cm)"] = (400 + 50 / _log["Q (m3/s)"]).round(1)


def deliver(folder, top="workers = 1\n", files=3):
    """Each log in overlapping files, with a settled content that any order of loading gives."""
    folder.configure(top + REACH)
    for station, log in LOGS.items():
        size = len(log) // files + 1
        for number in range(files):
            folder.write(f"{station}/{number}.csv", log[number * size :][: size + 50])
    return folder


def contents(folder):
    """Every result and series, as text in which each number is exact."""
    found = {}
    with Observatory(folder.path) as observatory:
        status = observatory.status()
        for target, analysis in status.analyses[["target", "analysis"]].to_numpy():
            own = observatory.results(target, analysis)
            found[target, analysis] = (own.status, own.stale, own.reason, own.metrics, own.warnings)
            for name, table in own.tables.items():
                found[target, analysis, name] = table.to_csv()
        for target, variable, count in status.series[["target", "variable", "count"]].to_numpy():
            for daily in (False, True):
                series = observatory.export(target, variable, daily=daily)
                found[target, variable, daily] = (count, series.to_csv())
    return found


def differences(ours, theirs):
    return [key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key)]
