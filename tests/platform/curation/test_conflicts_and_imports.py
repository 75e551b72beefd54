"""Resolving conflicts, and withdrawing imports."""

import numpy as np
import pytest
from support.observatories import ONE_STATION, Folder, rows

from karstwatch import KarstwatchError


@pytest.fixture
def disputed(either_folder):
    either_folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2, 3))
    either_folder.write("in/b.csv", rows(1, 20, 30, 4))
    either_folder.ingest()
    return either_folder


def test_conflicts_are_listed_and_stay_resolved(disputed):
    listed = disputed.conflicts("v")
    assert listed.iloc[0].tolist() == [
        *("v/s", "discharge", "2024-03-01T00:15:00+01:00"),
        *(2, "in/a.csv", 20, "in/b.csv", 3),
    ]
    assert disputed.resolve("v/s", take=True, end="2024-03-01T00:15") == 1
    assert disputed.resolve("v/s", keep=True, file="b.csv") == 1
    assert disputed.values() == [1, 20, 3, 4]
    disputed.write("in/c.csv", rows(1, 2, 30))
    disputed.ingest(list((disputed.path / "in").iterdir()), "v/s")
    assert disputed.conflicts().empty
    assert disputed.status().series["conflicts"].tolist() == [0]
    assert disputed.values() == [1, 20, 3, 4]


def test_a_withdrawn_file_stays_out_until_it_is_named_again(disputed):
    gone = disputed.withdraw("v/s", "b.csv", reason="another station's logger")
    assert (gone.removed, disputed.values(), len(disputed.conflicts())) == (1, [1, 2, 3], 0)
    assert disputed.imports()["withdrawn_reason"][1] == "another station's logger"
    disputed.write("in/b.csv", rows(5, start="2024-03-01 01:00"), append=True)
    disputed.ingest()
    disputed.configure(ONE_STATION + "missing = [99]").ingest()
    assert disputed.values() == [1, 2, 3, 5]
    disputed.ingest(disputed.path / "in/b.csv", "v/s")
    assert disputed.values() == [1, 2, 3, 4, 5]
    with pytest.raises(KarstwatchError, match="no import of 2"):
        disputed.withdraw("v/s", 2, reason="twice")


def test_other_files_stand_in_even_if_they_are_gone(disputed):
    (disputed.path / "in/b.csv").unlink()
    assert disputed.withdraw("v/s", 1, reason="wrong").given_by_others == 3
    assert disputed.values() == [1, 20, 30, 4]
    assert disputed.conflicts().empty
    assert {1, 2, 3} <= {value for (value,) in disputed.sql("SELECT value FROM replaced_values")}


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(4))
def test_withdrawing_leaves_what_the_other_files_alone_would_give(either_folder, tmp_path, seed):
    random = np.random.default_rng(seed)
    files = {
        f"{n}.csv": (
            rows(*random.integers(1, 3, 60)).sample(35, random_state=random).sort_index(),
            random.random() < 0.3,
        )
        for n in range(6)
    }

    def loaded(folder, names):
        for name in names:
            folder.configure(ONE_STATION + "checks = false")
            folder.ingest(folder.write(name, files[name][0]), "v/s", replace=files[name][1])
        return folder

    folder, left = loaded(either_folder, files), list(files)
    for name in random.permutation(left)[:4]:
        folder.withdraw("v/s", str(name), reason="a test")
        left.remove(name)
    fresh = loaded(Folder(tmp_path / "fresh"), left)
    assert folder.export("v/s", "discharge").equals(fresh.export("v/s", "discharge"))
    ours, theirs = (
        set(map(tuple, f.conflicts()[["time", "offered"]].to_numpy())) for f in (folder, fresh)
    )
    assert ours == theirs


def test_withdrawn_values_stay_out_of_a_file_that_is_saved_again(disputed):
    disputed.withdraw("v/s", "b.csv", reason="wrong")
    disputed.write("in/b.csv", rows(1, 20, 30, 4, 5).to_csv(lineterminator="\r\n"))
    disputed.ingest()
    assert (disputed.values(), len(disputed.conflicts())) == ([1, 2, 3, 5], 0)


def test_a_changed_setting_forgets_neither_a_resolution_nor_a_file_that_is_gone(disputed):
    disputed.resolve("v/s", keep=True)
    gone = disputed.write("in/c.csv", rows(1.0, 2.0, 3.0))
    disputed.ingest()
    gone.unlink()
    disputed.configure(ONE_STATION + "missing = [99]").ingest()
    assert disputed.conflicts().empty
    disputed.withdraw("v/s", "a.csv", reason="wrong")
    assert disputed.values() == [1, 2, 3, 4]


@pytest.mark.parametrize("scanned_between", [True, False])
def test_withdrawing_a_copy_keeps_what_the_original_gained_later(either_folder, scanned_between):
    folder, log = either_folder.configure(ONE_STATION), rows(1, 2, 3, 4, 5)
    for lines in (log[:2], log[:3]):
        folder.write("in/log.csv", lines)
        folder.ingest()
    folder.write("in/snap.csv", log[:3])
    if scanned_between:
        folder.ingest()
    for lines in (log[:4], log):
        folder.write("in/log.csv", lines)
        folder.ingest()
    folder.withdraw("v/s", "snap.csv", reason="a test")
    assert folder.values() == [4, 5]


def test_a_longer_path_must_lead_to_the_loaded_file(disputed, monkeypatch):
    monkeypatch.chdir(disputed.path)
    other = disputed.write("old/in/b.csv", rows(9))
    for path in (other, "old/in/b.csv", "nowhere/in/b.csv"):
        with pytest.raises(KarstwatchError, match="has no file named"):
            disputed.withdraw("v/s", path, reason="a test")
        with pytest.raises(KarstwatchError, match="has no file named"):
            disputed.resolve("v/s", take=True, file=str(path))
    assert len(disputed.conflicts("v/s", file=str(disputed.path / "in/b.csv"))) == 2
    (disputed.path / "in/b.csv").unlink()
    disputed.withdraw("v/s", f"../{disputed.path.name}/in/b.csv", reason="a test")
    assert disputed.values() == [1, 2, 3]
