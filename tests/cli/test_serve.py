import socket

import pytest
from support.observatories import (
    IS_WINDOWS,
    ONE_STATION,
    ask_to_stop,
    eventually,
    flood_log,
    free_port,
)

CONFIG = "[schedule]\nwatch = '1s'\nrecession = '1d'\n" + ONE_STATION
LOG = flood_log(20, [50, 300])


@pytest.fixture
def served(either_folder):
    either_folder.configure(CONFIG).write("in/a.csv", LOG[:960])
    either_folder.process = either_folder.start("serve", "--no-ui")
    yield either_folder
    either_folder.process.kill()
    either_folder.process.wait()


def flood_count(folder):
    return folder.results("v/s", "floods").metrics.get("flood_count")


@pytest.mark.thorough
def test_serve_follows_files_and_settings_with_no_command_given(served):
    eventually(
        lambda: flood_count(served) == 1 and served.results("v/s", "recession").status == "skipped"
    )
    served.write("in/a.csv", LOG[960:], append=True, settled=False)
    eventually(lambda: flood_count(served) == 2)
    assert served.results("v/s", "recession").stale, "it has a schedule of its own"

    served.configure(CONFIG + "mistake = 1")
    served.write("in/bad.csv", "nonsense\n")
    eventually(lambda: "refused" in served.log and "stays in use" in served.log)
    served.configure(CONFIG.replace("1d", "1s") + "[sites.v.floods]\nmin_rise_ratio = 99")
    eventually(lambda: flood_count(served) == 0 and not served.results("v/s", "recession").stale)
    assert (served.log.count("Alert: refused"), served.log.count("stays in use")) == (1, 1)

    if served.database_url is None and not IS_WINDOWS:  # which deletes no open file
        for path in served.path.glob("karstwatch.db*"):
            if path.suffix != ".lock":
                path.unlink()
        eventually(lambda: "1,920 new" in served.log and flood_count(served) == 0)

    second = served.command("serve", "--no-ui")
    assert (second.returncode, "already looks after" in second.stderr) == (1, True)
    assert ask_to_stop(served.process) == 0


def test_a_taken_port_is_explained(folder):
    with socket.create_server(("127.0.0.1", port := free_port())):
        done = folder.configure(ONE_STATION).command("ui", "--port", port)
    assert (done.returncode, "Choose another with --port" in done.stderr) == (1, True)
