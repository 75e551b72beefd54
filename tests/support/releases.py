"""Two simulated observatories, frozen as each release stored them, and each release's names.

`simulated` has a result of every kind that a small record gives, and `decisions` has every kind of
thing that a person decides about values. A third, `misread`, is what 0.1.0 stored on loading the
files of cases/files.

In tests/, `python -m support.releases` freezes this version in cases/releases. It replaces no file.
"""

import json
import shutil
import tempfile
from pathlib import Path

import sqlalchemy as sa
from alembic import command

import karstwatch
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.editor import Editor, Visitor
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.storage.database.upgrade import alembic_config
from support.freshness import LOGS, deliver
from support.observatories import CASES, Folder, catchment, rows
from support.public_names import public_names

FROZEN = CASES / "releases"
NOTE = {"author": "a test", "reason": "simulated"}
DECISIONS = """workers = 1
[sites.v]
timezone = "+01:00"
simulated = true
[sites.v.stations.s]
files = ["s/*"]
checks = false
[sites.v.stations.revised]
files = ["revised/*"]
on_conflict = "replace"
checks = false
[sites.v.stations.well]
files = ["well/*"]
"""


def fill(folder):
    deliver(folder, "workers = 1\n[variables.nitrate]\nunit = 'mg/L'\n").ingest()
    folder.write("down/daily.csv", catchment(2)[1])
    folder.write("up/revised.csv", LOGS["up"][100:110] * 1.01)
    folder.write("up/wrong.csv", rows(9, 9, "oops", start="2024-02-01"))
    folder.write("up/refused.csv", "nonsense\n")
    folder.write("up/stage.csv", rows(0.3, 0.4, 0.5, start="2024-03-01", column="Stage (m)"))
    folder.write("down/twice.csv", rows(1, 2).set_axis(rows(1).index.repeat(2)))
    folder.ingest()
    folder.withdraw("v/up", "wrong.csv", **NOTE)
    folder.correct("v/up", "discharge", offset=0.01, start="2024-01-10", **NOTE)
    folder.undo(folder.correct("v/down", shift="+1h", **NOTE), **NOTE)
    folder.rate("v/up", pieces=[(0.2, 0.8, 1.4, 0.2, 2.5)], start="2024-03-01", **NOTE)
    upload(folder, "down", "lab.csv", rows(12, 13, column="ch1"), {"ch1": "nitrate mg/L"})
    folder.run()


def upload(folder, station, name, table, columns):
    with Workspace.open(folder.path) as workspace:
        editor, content = Editor(workspace, Visitor(True)), table.to_csv().encode()
        editor.upload(Target("v", station), name, content, {"columns": columns})


def decide(folder):
    """Loaded in the wrong zone first, so that some files have been read twice."""
    folder.configure(DECISIONS.replace("+01:00", "+02:00"))
    folder.write("s/a.csv", rows(1, 2, 3, 4, 5, 6))
    folder.write("s/b.csv", rows(1, 20, 30, 40, 5, 6, 7))
    folder.write("revised/a.csv", rows(1, 2, 3))
    folder.write("revised/b.csv", rows(1, 8, 9))
    folder.ingest()
    folder.configure(DECISIONS).ingest()
    folder.resolve("v/s", take=True, end="2024-03-01T00:15", **NOTE)
    folder.resolve("v/s", keep=True, end="2024-03-01T00:30", **NOTE)
    folder.write("s/c.csv", rows(1, 2, 30, 4, 5))
    folder.write("s/gone.csv", rows(11, 12, start="2024-03-02"))
    folder.write("s/wrong.csv", rows(90, 91, start="2024-03-03"))
    folder.write("s/provisional.csv", rows(21, 22, start="2024-03-04").assign(flag="P"))
    folder.ingest()
    (folder.path / "s/gone.csv").unlink()
    folder.withdraw("v/s", "wrong.csv", **NOTE)
    folder.write("s/wrong.csv", rows(13, start="2024-03-03 00:30"), append=True)
    folder.write("s/approved.csv", rows(21, start="2024-03-04").assign(flag="A"))
    folder.write("revised/c.csv", rows(1, 70, 9))
    pressure = rows(101, 102, 103, 104, column="Pressure (kPa)")
    folder.write("well/probe.csv", pressure.assign(**{"Air pressure (kPa)": 98}))
    folder.write("well/gauging.csv", rows(0.09, 0.17, start="2024-03-01 00:15"))
    folder.ingest()
    folder.withdraw("v/revised", "c.csv", **NOTE)
    folder.ingest(
        folder.write("by hand.csv", rows(60, start="2024-03-01 01:15")), "v/s", replace=True
    )
    folder.correct("v/s", "discharge", scale=2, start="2024-03-02", end="2024-03-02", **NOTE)
    folder.compensate("v/well", sensor_height_m=0.12, **NOTE)
    folder.rate("v/well", pieces=[(0.2, 0.8, 1.4, 0.2, 2.5)], **NOTE)
    litres = rows(31_000, 32_000, start="2024-03-05", column="ch1")
    upload(folder, "s", "sensor.csv", litres, {"ch1": "discharge L/s"})
    folder.run()
    folder.backup(folder.path / "backup.db")


def account(folder):
    """All that the public interface gives back, column by column."""
    status, tables, found = folder.status(), {}, {}
    for name in ("corrections", "conflicts", "imports"):
        tables[name] = getattr(folder, name)()
    for target, variable, derived in status.series[["target", "variable", "derived"]].to_numpy():
        for option in ("as it is", "daily", *["raw"] * (not derived)):
            chosen = {option: True} if option != "as it is" else {}
            tables[f"{target} {variable} {option}"] = folder.export(
                target, variable, **chosen
            ).reset_index()
    for target, analysis in status.analyses[["target", "analysis"]].to_numpy():
        result = folder.results(target, analysis)
        tables |= {f"{target} {analysis} {name}": own for name, own in result.tables.items()}
        facts = {**result.metrics, "warnings": result.warnings, "provenance": result.provenance}
        found |= {f"{target} {analysis}: {name}": json.dumps(own) for name, own in facts.items()}
    for name, table in tables.items():
        found |= {f"{name}: {column}": repr(list(map(str, table[column]))) for column in table}
    return found


def copy_unmigrated(sqlite_file, url):
    """The PostgreSQL database that the same release would have written."""
    engines = (
        sa.create_engine(u, poolclass=sa.NullPool) for u in (f"sqlite:///{sqlite_file}", url)
    )
    with next(engines).connect() as old, next(engines).begin() as new:
        config, tables = alembic_config(), sa.MetaData()
        config.attributes["connection"] = new
        command.upgrade(config, old.scalar(sa.text("SELECT version_num FROM alembic_version")))
        tables.reflect(new, only=lambda name, _: name != "alembic_version")
        for table in tables.sorted_tables:
            if found := old.execute(sa.select(table)).mappings().all():
                new.execute(table.insert(), found)
            if found and "id" in table.c:
                counter = sa.func.pg_get_serial_sequence(table.name, "id")
                new.execute(sa.select(sa.func.setval(counter, sa.func.max(table.c.id))))


def freeze(name, make):
    archive = FROZEN / f"{name}-{karstwatch.__version__}.zip"
    with tempfile.TemporaryDirectory() as temporary:
        make(made := Folder(Path(temporary)))
        made.write("account.json", json.dumps(account(made)))
        for path in made.path.glob("*.db?*"):
            path.unlink()
        if not archive.exists():
            shutil.make_archive(archive.with_suffix(""), "zip", temporary)


def freeze_names():
    listed = FROZEN / f"names-{karstwatch.__version__}.txt"
    with tempfile.TemporaryDirectory() as temporary:
        demo, decided = (Folder(Path(temporary, name)) for name in ("demo", "decided"))
        demo.command("demo", ".", "--no-ui").check_returncode()
        decide(decided)
        if not listed.exists():
            lines = sorted(public_names(demo, decided))
            listed.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


if __name__ == "__main__":
    freeze("simulated", fill)
    freeze("decisions", decide)
    freeze_names()
