"""Whatever interrupts a run, the next one ends as if nothing had."""

import itertools
import os
import random
import signal
import subprocess
import sys
import threading
import time
from collections import Counter

import psutil
import pytest
import sqlalchemy as sa
from support.freshness import contents, deliver, differences
from support.interruptions import die_soon, fill_the_disk, operate, run, spawn
from support.observatories import Folder, eventually, free_port

from karstwatch.errors import StorageError
from karstwatch.platform.analyses.floods import job as floods
from karstwatch.platform.config.load import load_config
from karstwatch.platform.model.progress import Notice, Step
from karstwatch.platform.service.maintenance import restore

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits"),
    pytest.mark.thorough,
    pytest.mark.xdist_group("accidents"),
]
LEDGER = """
SELECT path, name, sum(new_count), sum(identical_count), sum(conflicting_count), count(*)
FROM sources JOIN imports ON source_id = sources.id JOIN import_columns ON import_id = imports.id
GROUP BY path, name ORDER BY path, name
"""
FILES = 8


def everything(folder):
    stored = folder.sql("SELECT count(*) FROM observations")
    return {**contents(folder), "ledger": folder.sql(LEDGER), "rows": stored}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = deliver(Folder(tmp_path_factory.mktemp("undisturbed")), files=FILES)
    folder.run()
    assert folder.results("v/r", "exchange").metrics["flood_count"] == 3
    return everything(folder)


def test_kills_at_random_moments_lose_and_duplicate_nothing(either_folder, undisturbed):
    folder, kills = deliver(either_folder, files=FILES), Counter()
    chance, analysing = random.Random(bool(folder.database_url)), folder.path / ".Analysing"
    empty = folder.create_database().backup(folder.path / ".empty")

    def kill(stage, steps, longest_s):
        analysing.unlink(missing_ok=True)
        (process := spawn(die_soon, folder, stage, steps, chance.uniform(0, longest_s))).join()
        assert process.exitcode in (0, -signal.SIGKILL)
        kills["Analysing" if analysing.exists() else "Loading"] += bool(process.exitcode)
        return process.exitcode

    for _ in range(6):
        for stage, longest_s in (("Loading", 0.02), ("Analysing", 0.1)):
            for _ in range(16):
                if not kill(stage, 1 + (chance.random() < 0.3), longest_s) or (
                    stage == "Loading" and analysing.exists()
                ):
                    break
        folder.run()
        assert differences(everything(folder), undisturbed) == []
        if kills.total() >= 30:
            break
        restore(load_config(folder.path), empty, replace=True)
    assert kills.total() >= 30
    assert min(kills["Loading"], kills["Analysing"]) >= 8, kills


def test_a_full_disk_is_explained_and_loses_nothing(folder, undisturbed):
    deliver(folder, files=FILES).create_database()
    for size in (60_000, 300_000, 600_000, 900_000):
        (process := spawn(fill_the_disk, folder, size)).join()
        assert process.exitcode == 0
    assert len(folder.imports())
    folder.run()
    assert differences(everything(folder), undisturbed) == []


@pytest.mark.parametrize("either_folder", ["postgresql"], indirect=True)
@pytest.mark.postgres
def test_lost_connections_are_explained_and_lose_nothing(either_folder, undisturbed):
    folder, chance, errors = deliver(either_folder, files=FILES), random.Random(1), []
    cut = (
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
        "WHERE datname = current_database() AND pid <> pg_backend_pid()"
    )
    folder.create_database()

    def cut_when_due(*_):
        if next(countdown) == 0:
            folder.sql(cut)

    for _ in range(12):
        countdown = itertools.count(chance.randrange(5, 200), -1)  # of SQL statements
        sa.event.listen(sa.Engine, "before_cursor_execute", cut_when_due)
        try:
            folder.run()
        except StorageError as error:
            errors.append(str(error))
        finally:
            sa.event.remove(sa.Engine, "before_cursor_execute", cut_when_due)
    assert errors
    assert all("Check that the server runs" in error for error in errors)
    folder.run()
    assert differences(everything(folder), undisturbed) == []


def test_runs_and_ingests_at_once_while_another_reads(either_folder, undisturbed):
    folder = deliver(either_folder, files=FILES)
    rivals = [spawn(operate, folder, name) for name in ("ingest", "ingest", "run", "run")]
    while any(rival.is_alive() for rival in rivals):
        assert "failed" not in set(folder.status().analyses["status"])
        time.sleep(0.2)
    assert [rival.exitcode for rival in rivals] == [0] * 4
    assert differences(everything(folder), undisturbed) == []


def test_a_killed_worker_is_replaced(folder, undisturbed):
    notices, steps = [], Counter()

    def listen(event):
        notices.extend([event.text] if isinstance(event, Notice) else [])
        steps[isinstance(event, Step) and event.stage] += 1
        if isinstance(event, Step) and steps["Analysing"] == 3:
            for child in psutil.Process().children():
                if "LokyProcess" in " ".join(child.cmdline()):
                    child.kill()

    assert not run(deliver(folder, "workers = 2\n", FILES).path, listen).has_failures
    assert any("lost its worker" in text for text in notices)
    assert differences(everything(folder), undisturbed) == []


def test_a_job_past_its_limit_fails_alone(folder, monkeypatch):
    def spin(*arguments):
        while True:
            time.sleep(0.01)

    monkeypatch.setattr(floods, "floods_despite_cycles", spin)
    jobs = deliver(folder, "workers = 1\nschedule.job_limit = '1s'\n").run("v/up").analyses
    failed = jobs[jobs["status"] == "failed"]
    assert failed["analysis"].tolist() == ["floods"]
    assert "over 1 s" in failed["reason"].item()


@pytest.fixture
def cluster(tmp_path):
    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        return subprocess.Popen(command, cwd=tmp_path, stderr=log)

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with (tmp_path / "dask.log").open("w") as log:
        processes = [dask("scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0")]
        for _ in range(2):
            processes.append(dask("worker", address, "--nthreads", "1", "--no-nanny"))
    try:
        eventually(lambda: (tmp_path / "dask.log").read_text().count("Registered to") == 2)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_even_if_it_loses_a_worker(
    folder, cluster, undisturbed, monkeypatch
):
    (address, workers), notices = cluster, []

    def listen(event):
        notices.extend([event.text] if isinstance(event, Notice) else [])
        if isinstance(event, Step) and event.subject == "v/r exchange":
            threading.Timer(0.05, workers[0].kill).start()

    monkeypatch.setattr(
        floods, "floods_despite_cycles", None
    )  # so that only another process can do it
    report = run(deliver(folder, f"workers = 1\ncluster = '{address}'\n", FILES).path, listen)
    assert (report.has_failures, notices, workers[0].wait(10)) == (False, [], -signal.SIGKILL)
    assert differences(everything(folder), undisturbed) == []
