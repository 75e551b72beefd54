"""The commands as a user runs them: in a process of their own."""

import json
import re
import shlex
import subprocess
import sys

import pytest
from support.observatories import ONE_STATION, flood_log, read_csv, rows
from typer.testing import CliRunner

from karstwatch.cli import app


@pytest.fixture
def station(folder):
    folder.configure(ONE_STATION).write("in/a.csv", flood_log(10, [50]))
    return folder


def test_from_nothing_to_a_files_floods(folder):
    folder.write("spring.csv", flood_log(10, [50]))
    assert folder.command("init", "--file", "spring.csv", "--timezone", "+01:00").returncode == 0
    run = folder.command("run")
    assert (run.returncode, run.stdout) == (0, "")
    assert "960 new" in run.stderr
    events = read_csv(
        folder.command("results", "my-site/spring", "floods", "--table", "events").stdout
    )
    assert events["start"].str.startswith("2024-01-03T02:").tolist() == [True]
    assert "Nothing new to load. Nothing to compute" in folder.command("run").stderr
    assert "exists already" in folder.command("init").stderr


@pytest.mark.thorough
def test_every_example_in_the_starter_is_valid(folder):
    folder.command("init")
    text = (folder.path / "karstwatch.toml").read_text("utf-8")
    folder.configure(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text))
    assert len(folder.status().stations) == 3


@pytest.mark.thorough
def test_inspect_needs_no_configuration(folder):
    folder.write("a.csv", rows(100, 300, None, column="Flow (L/s)").assign(x=1))
    found = json.loads(folder.command("inspect", "a.csv", "--json").stdout)
    flow, other = found["channels"]
    assert (found["format"], other["variable"]) == ("delimited", None)
    expected = [
        "Flow (L/s)",
        "discharge",
        "L/s",
        2,
        200,
        "2024-03-01T00:00:00",
        "2024-03-01T00:15:00",
    ]
    assert list(flow.values())[:7] == expected
    assert '{ "Flow (L/s)" = "discharge L/s" }' in folder.command("inspect", "a.csv").stdout


@pytest.mark.thorough
def test_status_results_and_export_write_data_to_standard_output(station):
    station.run()
    result = json.loads(station.command("results", "v/s", "floods", "--json").stdout)
    assert (result["status"], result["stale"], result["tables"]["events"]["rows"]) == (
        "ok",
        False,
        1,
    )
    assert {"metrics", "warnings", "provenance"} <= result.keys()
    state = json.loads(station.command("status", "--json").stdout)
    assert state["stations"][0]["last_time"] == "2024-01-10T23:45:00+01:00"
    assert re.search(
        r"v/s +recession +needs more data +needs 3 recessions", station.command("status").stdout
    )
    exported = station.command("export", "v/s", "discharge", "--end", "2024-01-01T00:00").stdout
    assert exported == f"time,value,flag\n2024-01-01T00:00:00+01:00,{station.values()[0]},ok\n"


def test_export_does_not_overwrite_a_loggers_file(station):
    station.run()
    before = (station.path / "in/a.csv").read_bytes()
    assert station.command("export", "v/s", "discharge", "--output", "in/a.csv").returncode == 2
    assert (station.path / "in/a.csv").read_bytes() == before


@pytest.mark.thorough
def test_a_refused_file_gives_status_1_and_the_rest_is_done(station):
    station.write("in/0.csv", "nonsense\n")
    run = station.command("run")
    assert run.returncode == 1
    assert "in/0.csv: refused: no table" in run.stderr
    assert station.results("v/s", "floods").status == "ok"


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("run v/x", 2, "Did you mean 'v/s'"),
        ("run --analysis flood", 2, "Did you mean 'floods'"),
        ("results v/s balance", 2, "analysis of a site"),
        ("results v/s floods", 1, "Run `karstwatch run`"),
        ("ingest in/a.csv", 2, "--station"),
        ("ingest nothing.csv --station v/s", 1, "no such file"),
        ("inspect in", 1, "is a folder"),
        ("--config nothing.toml status", 1, "karstwatch init"),
        ("demo . --no-ui", 1, "another observatory"),
        ("export", 2, "Missing argument"),
    ],
)
def test_mistakes_get_a_message_and_no_traceback(station, arguments, status, message):
    station.ingest()
    done = station.command(*arguments.split())
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_help_imports_none_of_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "karstwatch", "--help"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "typer" in done.stderr
    assert not re.search(
        r"\| +(numpy|pandas|scipy|sqlalchemy|streamlit)$", done.stderr, re.MULTILINE
    )


def test_correcting_rating_resolving_and_withdrawing(folder):
    def run(line):
        done = CliRunner().invoke(
            app, [*shlex.split(line), "--config", str(folder.path)], catch_exceptions=False
        )
        assert done.exit_code == 0, done.output
        return done.stdout

    folder.configure(ONE_STATION)
    folder.write("in/a.csv", rows(111, 112, column="Pressure (kPa)").assign(**{"Baro (kPa)": 100}))
    folder.write("in/b.csv", rows(111, 119.6133, column="Pressure (kPa)"))
    run("ingest")
    assert json.loads(run("conflicts --json"))[0]["offered"] == 119.6133
    run("resolve v/s --take")
    run("correct v/s pressure --offset -1.19335 --end 2024-03-01T00:00 --reason 'a check'")
    run("compensate v/s --sensor-height-m 0.5")
    assert "2 (h - 0.5)^2 to 3 m" in run("rate v/s --piece 0.5,1,2,0.5,2 --piece 1,3,2,0.5,2")
    run("run")
    assert folder.values() == pytest.approx([2, 8])
    run("undo 1")
    assert [own["undone"] is None for own in json.loads(run("corrections v --json"))] == [
        False,
        True,
        True,
    ]
    run("withdraw v/s 2 --reason wrong")
    assert "wrong" in run("imports")
    assert folder.values("pressure") == [111, 112]
