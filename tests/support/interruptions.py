"""What happens to runs in processes of their own, which start at once since all is imported."""

import multiprocessing
import os
import signal
import threading
from collections import Counter

import pytest

from karstwatch.errors import StorageError
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.progress import Step
from karstwatch.platform.service.updating import run_once
from support.observatories import Folder


def spawn(work, folder, *arguments):
    context = multiprocessing.get_context("forkserver")
    libraries = ["pytest", "psycopg", "sqlalchemy.dialects.postgresql", "scipy.signal"]
    jobs = [job.plan.__module__ for job in JOBS.values()]
    context.set_forkserver_preload([*libraries, *jobs, "karstwatch.platform.observatory"])
    process = context.Process(target=work, args=(folder.path, *arguments))
    process.start()
    return process


def run(path, listener):
    with Workspace.open(path, create=True) as workspace:
        return run_once(workspace, listener=listener)


def operate(path, operation):
    getattr(Folder(path), operation)()


def die_soon(path, stage, steps, delay_s):
    """SIGKILL comes `delay_s` after that many steps of the stage have begun."""
    begun = Counter()

    def listen(event):
        if isinstance(event, Step):
            (path / f".{event.stage}").touch()
            begun[event.stage] += 1
            if event.stage == stage and begun[stage] == steps:
                threading.Timer(delay_s, os.kill, [os.getpid(), signal.SIGKILL]).start()

    run(path, listen)


def fill_the_disk(path, size):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    with pytest.raises(StorageError, match="space"):
        Folder(path).run()
