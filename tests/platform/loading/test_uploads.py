import shutil

import pytest
from support.observatories import ONE_STATION, Folder, rows

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.editor import Editor, Visitor
from karstwatch.platform.model.configuration import Target

BARE = rows(3000, 4000, start="2024-03-01 00:30", column="ch1")
LITRES = {"columns": {"ch1": "discharge L/s"}}


def upload(folder, table, overrides, name="b.csv"):
    with Workspace.open(folder.path) as workspace:
        editor = Editor(workspace, Visitor(is_local=True))
        return editor.upload(Target("v", "s"), name, table.to_csv().encode(), overrides)[-1]


@pytest.fixture
def station(folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2))
    folder.run()
    return folder


@pytest.mark.thorough
def test_an_upload_keeps_its_own_settings_even_in_a_new_database(station, tmp_path):
    assert upload(station, BARE, LITRES).new == 2
    assert station.run().files.empty
    assert not station.results("v/s", "floods").stale
    station.configure(ONE_STATION + "columns = { 'Q (m3/s)' = 'discharge L/s' }")
    assert "stay as earlier" not in station.command("ingest").stderr
    assert station.values() == [0.001, 0.002, 3, 4]
    shutil.copytree(station.path, tmp_path / "new", ignore=shutil.ignore_patterns("*.db*"))
    (fresh := Folder(tmp_path / "new")).ingest()
    assert fresh.values() == station.values()


def test_the_same_file_again_corrects_its_reading_and_another_keeps_both(station):
    upload(station, BARE, {"columns": {"ch1": "discharge m3/h"}})
    upload(station, BARE, LITRES)
    assert station.values() == [1, 2, 3, 4]
    assert station.conflicts().empty
    later = upload(station, BARE, LITRES | {"timezone": "UTC"}, "c.csv")
    other = upload(station, BARE.shift(1, "D"), LITRES)
    assert (later.new, other.path) == (2, "karstwatch-uploads/v/s/b (2).csv")


@pytest.mark.thorough
@pytest.mark.parametrize(
    "name", ["../../a.csv", "..\\a.csv", ".a", "nul.csv", "é" * 300, "", "a\0"]
)
def test_no_name_leads_out_of_the_stations_folder(station, name):
    path = station.path / upload(station, BARE, LITRES, name).path
    assert path.parent == station.path / "karstwatch-uploads/v/s"
    assert path.is_file()
    assert not path.name.startswith(".")


def test_a_refused_upload_leaves_nothing(station):
    assert "ch1" in upload(station, BARE, {}).refusal
    assert "unknown key" in upload(station, BARE, {"colums": {}}).refusal
    assert not list(station.path.glob("*uploads"))


def test_another_stations_pattern_does_not_take_it(station):
    upload(station, rows(7, 8, start="2025-01-01"), {})
    station.configure(ONE_STATION + "[sites.v.stations.t]\nfiles = ['**/*.csv']").ingest()
    assert station.export("v/t", "discharge")["value"].tolist() == [1, 2]


def test_an_earlier_upload_is_recognised_with_its_settings(station):
    upload(station, BARE, LITRES)
    with Workspace.open(station.path) as workspace:
        editor, content = Editor(workspace, Visitor(is_local=True)), BARE.to_csv().encode()
        found = [
            editor.uploaded_with(Target("v", "s"), "b.csv", own) for own in (content, b"other")
        ]
    assert found == [LITRES, None]
