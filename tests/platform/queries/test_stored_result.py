"""The files that a stored result cites."""

import pytest
from support.observatories import ONE_STATION, flood_log

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.queries.stored_result import inputs_used

LOG = flood_log(6, [40])


def cited(inputs):
    return {file["path"] for entry in inputs for file in entry["files"]}


def load_twice(folder, log, settings=""):
    folder.configure(ONE_STATION + settings).write("in/a.csv", log)
    folder.write("in/b.csv", log.to_csv(lineterminator="\r\n"))
    folder.ingest()


def test_a_result_cites_the_file_that_stands_in_for_a_withdrawn_one(either_folder):
    load_twice(folder := either_folder, LOG)
    folder.run("v/s", "floods")
    folder.withdraw("v/s", "a.csv", reason="a test")
    for force in (False, True):
        folder.run("v/s", "floods", force=force)
        inputs = folder.results("v/s", "floods").provenance["inputs"]
        assert (cited(inputs), inputs[0]["file_count"]) == ({"in/b.csv"}, 1)


def test_a_stale_result_cites_what_it_was_computed_from(folder):
    folder.configure(ONE_STATION).write("in/a.csv", LOG)
    folder.run("v/s", "floods")
    folder.withdraw("v/s", "a.csv", reason="a test")
    result = folder.results("v/s", "floods")
    assert (result.stale, cited(result.provenance["inputs"])) == (True, {"in/a.csv"})


def test_the_results_that_it_used_cite_no_withdrawn_file_either(folder):
    load_twice(folder, LOG.set_axis(["Stage (m)"], axis=1))
    folder.rate("v/s", table=[(0, 0), (10, 10)])
    folder.run("v/s", "floods")
    folder.withdraw("v/s", "a.csv", reason="a test")
    with Workspace.open(folder.path) as workspace:
        assert cited(inputs_used(workspace, folder.results("v/s", "floods"))) == {"in/b.csv"}


@pytest.mark.parametrize(("gone", "withdrawn"), [("a", "b"), ("b", "a")])
def test_a_deleted_file_is_cited_for_the_variable_that_it_gives_now(folder, gone, withdrawn):
    load_twice(folder, LOG.set_axis(["x"], axis=1), "columns.x = 'stage m'")
    (folder.path / f"in/{gone}.csv").unlink()
    folder.configure(ONE_STATION + "columns.x = 'discharge m3/s'").ingest()
    folder.withdraw("v/s", f"{withdrawn}.csv", reason="a test")
    assert cited(folder.computed("v/s", "floods").provenance["inputs"]) == {f"in/{gone}.csv"}
