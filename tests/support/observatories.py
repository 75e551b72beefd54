"""Observatories in a temporary folder, and simulated records to put in them."""

import io
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch import Observatory
from karstwatch.platform.config.load import load_config
from karstwatch.platform.config.workspace import Workspace

IS_WINDOWS = sys.platform == "win32"
CASES = Path(__file__).parents[1] / "cases"
REAL_DATA = Path(os.environ.get("KARSTWATCH_TEST_DATA", Path(__file__).parents[3] / "shared/data"))
WAVES = {
    "gaining": (3100, 0.20, 0.5),
    "losing": (5400, 0.35, 5.0),
    "reversing": (5400, 0.25, 2.0),
    "tight": (3100, 0.15, 0.1),
}

ONE_STATION = """
[sites.v]
timezone = "+01:00"
[sites.v.stations.s]
files = ["in/*"]
"""
ONE_REACH = """
[sites.v.stations.up]
files = ["case.csv"]
columns = {{ q_up_m3s = "discharge", sc_up_uScm = "specific_conductance" }}
[sites.v.stations.down]
files = ["case.csv"]
columns = {{ q_down_m3s = "discharge", sc_down_uScm = "specific_conductance" }}
[sites.v.reaches.r]
upstream = "up"
downstream = "down"
length_m = {length_m}
"""


class Folder:
    """An observatory's folder. Each operation opens it anew, as a command would."""

    def __init__(self, path, database_url=None):
        self.path, self.database_url = path, database_url
        path.mkdir(exist_ok=True)

    def configure(self, text):
        top = f'database = "{self.database_url}"\n' if self.database_url else ""
        (self.path / "karstwatch.toml").write_text(top + text, encoding="utf-8", newline="")
        return self

    def create_database(self):
        with Workspace.open(self.path, create=True):
            return self

    def write(self, name, content, append=False, settled=True):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(header=not append, lineterminator="\n")
        with path.open("ab" if append else "wb") as file:
            file.write(content if isinstance(content, bytes) else content.encode())
        if settled:
            os.utime(path, ns=(time.time_ns() - 10**12,) * 2)
        return path

    def __getattr__(self, operation):
        def call(*args, **kwargs):
            with Observatory(self.path) as observatory:
                return getattr(observatory, operation)(*args, **kwargs)

        return call

    def computed(self, target, analysis):
        self.run(target, analysis)
        return self.results(target, analysis)

    def values(self, variable="discharge", **options):
        return self.export("v/s", variable, **options)["value"].tolist()

    def sql(self, statement):
        engine = sa.create_engine(load_config(self.path).database_url, poolclass=sa.NullPool)
        with engine.begin() as connection:
            result = connection.exec_driver_sql(statement)
            return [tuple(row) for row in result] if result.returns_rows else None

    def command(self, *arguments, **environment):
        return subprocess.run(
            [sys.executable, "-m", "karstwatch", *map(str, arguments)],
            cwd=self.path,
            env={**os.environ, **environment},
            capture_output=True,
            encoding="utf-8",
            timeout=240,
            check=False,
        )

    def start(self, *arguments, **environment):
        with (self.path / ".log").open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-m", "karstwatch", *map(str, arguments)],
                cwd=self.path,
                env={**os.environ, **environment},
                stderr=log,
                creationflags=subprocess.CREATE_NEW_PROCESS_GROUP if IS_WINDOWS else 0,
            )

    @property
    def log(self):
        return (self.path / ".log").read_text(encoding="utf-8", errors="replace")


def ask_to_stop(process):
    """As a service manager does. Returns the exit status."""
    process.send_signal(signal.CTRL_BREAK_EVENT if IS_WINDOWS else signal.SIGTERM)
    return process.wait(30)


def case(name):
    return pd.read_csv(CASES / "exchange" / f"{name}.csv", index_col="time", parse_dates=True)


def rows(*values, start="2024-03-01", step="15min", column="Q (m3/s)"):
    times = pd.date_range(start, periods=len(values), freq=step, name="time")
    return pd.DataFrame({column: values}, times)


def pulse(hours, start_h, height, scale_h=3.0):
    """A flood that peaks 2 scale_h after its start, with a volume of height e^2 scale_h / 2."""
    age = np.clip(hours - start_h, 0, None) / scale_h
    return height * (age / 2) ** 2 * np.exp(2 - age)


def flood_log(days, starts_h, seed=1, start="2024-01-01", delay_h=0.0, gain=1.0):
    hours = np.arange(days * 96) / 4
    flow = 0.5 + sum(pulse(hours, start_h + delay_h, 2 * gain) for start_h in starts_h)
    noise = np.random.default_rng(seed).normal(1, 0.003, len(hours))
    return rows(*(flow * noise).round(5), start=start)


def catchment(years, seed=1, area_km2=30):
    """Daily weather, and the flow of one linear store that 45 % of the rain recharges."""
    random = np.random.default_rng(seed)
    dates = pd.date_range("2000-01-01", f"{1999 + years}-12-31", name="date")
    rain = (random.gamma(0.8, 9, len(dates)) * (random.random(len(dates)) < 0.3)).round(1)
    degc = 10 - 9 * np.cos(2 * np.pi * dates.day_of_year / 365.25) + random.normal(0, 2, len(dates))
    recharge = 0.45 * rain * area_km2 / 86.4
    flow = pd.Series([recharge.mean(), *recharge]).ewm(alpha=0.04, adjust=False).mean()[1:]
    weather = pd.DataFrame({"Rain (mm)": rain, "Air temperature (degC)": degc.round(1)}, dates)
    return weather, pd.DataFrame({"Q (m3/s)": flow.to_numpy().round(5)}, dates)


def read_csv(text):
    return pd.read_csv(io.StringIO(text))


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(check, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


def published_springs(path):
    """An observatory with a site for each third-party spring record, and their published table."""
    records = sorted((REAL_DATA / "springs").glob("*.csv"))
    sites = [
        f'[sites.{record.stem}]\ntimezone = "UTC"\nstations.s.files = ["{record.as_posix()}"]\n'
        for record in records
    ]
    table = pd.read_csv(REAL_DATA / "springs/published.tsv", sep="\t", index_col="wokas_id")
    names = [record.stem for record in records]
    return Folder(path).configure("".join(sites)), names, table[table.index.isin(names)]


def real_observatory(path, name="observatory"):
    """One of the configured third-party observatories, with its database in `path`."""
    config = (REAL_DATA / name / "karstwatch.toml").read_text(encoding="utf-8")
    files = f'files = ["{REAL_DATA.as_posix()}/{name}/'
    return Folder(path).configure(config.replace('files = ["', files))
