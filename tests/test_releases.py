"""What an earlier release stored opens whole, and every name that it offered is still there."""

import json
import os
import shutil

import pytest
from support.observatories import rows
from support.public_names import public_names
from support.releases import FROZEN, account, copy_unmigrated, decide

from karstwatch.platform.config.load import load_config
from karstwatch.platform.service.maintenance import restore

RELEASES = ["0.1.0"]


def thaw(folder, name, how="as it was left"):
    """The frozen folder with its database, of the folder's own kind, or restored from a backup."""
    shutil.unpack_archive(FROZEN / f"{name}.zip", folder.path)
    folder.configure((folder.path / "karstwatch.toml").read_text(encoding="utf-8"))
    if how == "restored":
        (folder.path / "karstwatch.db").unlink()
        restore(load_config(folder.path), folder.path / "backup.db", replace=False)
    elif folder.database_url:
        copy_unmigrated(folder.path / "karstwatch.db", load_config(folder.path).database_url)
    then, now = json.loads((folder.path / "account.json").read_bytes()), account(folder)
    assert len(then) > 150
    assert [key for key in then if now.get(key) != then[key]] == []
    return folder


@pytest.mark.parametrize("release", RELEASES)
def test_a_frozen_observatory_opens_whole_and_goes_on(either_folder, release):
    folder = thaw(either_folder, f"simulated-{release}")
    folder.write("down/new.csv", rows(1, 2, start="2024-04-01"))
    run = folder.run()
    assert run.files["new"].sum() == 2
    assert "ok" in set(run.analyses["status"]) <= {"ok", "skipped"}
    assert folder.export("v/down", "nitrate")["value"].tolist() == [12, 13]


@pytest.mark.parametrize("how", ["as it was left", "restored"])
@pytest.mark.parametrize("release", RELEASES)
def test_frozen_decisions_open_whole_and_still_hold(either_folder, release, how):
    folder = thaw(either_folder, f"decisions-{release}", how)
    for path in folder.path.rglob("*.csv"):
        os.utime(path, (1e9, 1e9))
    folder.run()
    assert folder.values() == [1, 20, 3, 4, 5, 60, 7, 22, 24, 13, 21, 22, 31, 32]
    assert folder.conflicts()[["stored", "offered"]].to_numpy().tolist() == [[4, 40]]
    assert folder.export("v/revised", "discharge")["value"].tolist() == [1, 8, 9]
    assert folder.export("v/well", "stage")["value"].round(2).tolist() == [0.43, 0.53, 0.63, 0.73]
    assert len(folder.results("v/well", "rating").tables["gaugings"]) == 2


@pytest.mark.xdist_group("demo")
def test_no_released_name_has_gone(demo, folder):
    decide(folder)
    names = public_names(demo, folder)
    for release in RELEASES:
        released = (FROZEN / f"names-{release}.txt").read_text(encoding="utf-8").splitlines()
        assert len(released) > 1000
        assert [name for name in released if name not in names] == []
