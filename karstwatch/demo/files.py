"""The demo's configuration and logger files, each in another dialect."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from karstwatch.analytics.sensors.solutes import DEFAULT_TDS_FACTOR, specific_conductance_uscm
from karstwatch.demo import climate, conduit
from karstwatch.errors import KarstwatchError
from karstwatch.platform.config.load import CONFIG_NAME
from karstwatch.platform.storage.atomic_write import atomic_write
from karstwatch.vocabulary.arrays import Floats

_SEED = 11
_FIRST_DAY, _LOGGERS_FROM, _LAST_DAY = "1995-01-01", "2024-08-01", "2025-06-30"
_UNGAUGED = slice("2001-03-01", "2004-10-31")
_DROUGHT = slice("2024-07-10", "2024-09-12")
_RIVER_KM2 = 180
_INJECTED, _TRACER_KG, _TRACER_PERIOD = "2025-04-07T10:00:00", 2, slice("2025-04-04", "2025-04-18")
_LABEL = "SIMULATED by karstwatch demo; nothing here was measured"

_CONFIG = f"""\
# {_LABEL}.

[sites.demo]
name = "Demo valley"
simulated = true
timezone = "+01:00"
latitude = {climate.LATITUDE}
area_km2 = {conduit.AREA_KM2}
outlet = "spring"
weather = "village"

[sites.demo.stations.sink]
kind = "sink"
files = ["incoming/sink/*.dat"]
columns = {{ Q_Avg = "discharge", Cond_Avg = "conductivity", WaterTemp_Avg = "water_temperature" }}

[sites.demo.stations.cave]
kind = "cave"
files = ["incoming/cave/*.csv"]

[sites.demo.stations.spring]
kind = "spring"
files = ["incoming/spring/*.csv"]

[sites.demo.stations.spring.reconstruction]
predictors = ["river"]

[sites.demo.stations.village]
kind = "weather"
files = ["incoming/village/*.csv"]

[sites.demo.stations.river]
kind = "stream"
files = ["incoming/river/*.csv"]

[sites.demo.reaches.upper]
upstream = "sink"
downstream = "cave"
length_m = {conduit.UPPER_LENGTH_M}

[sites.demo.reaches.lower]
upstream = "cave"
downstream = "spring"
length_m = {conduit.LOWER_LENGTH_M}

[sites.demo.reaches.lower.exchange]
reference = "upper"

[[sites.demo.tracer.injections]]
name = "Uranine in the sink"
time = {_INJECTED}
mass_kg = {_TRACER_KG}
distance_m = {conduit.UPPER_LENGTH_M + conduit.LOWER_LENGTH_M}

[sites.demo.balance]
analogue = "demo/river"

[sites.demo.conduit]
reach = "lower"
width_m = 4
half_height_m = 1
matrix_thickness_m = 100
conductivity_ms = 1e-3
"""


def write_demo(folder: Path) -> Path:
    """Write the files that are not there yet, and return the configuration's path."""
    config = folder / CONFIG_NAME
    try:
        if config.exists() and _LABEL.encode() not in config.read_bytes():
            raise KarstwatchError(f"{folder} holds another observatory. Name an empty folder.")
        for name, text in {CONFIG_NAME: _CONFIG, **simulate_files()}.items():
            if not (path := folder / name).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                with atomic_write(path) as temporary:
                    temporary.write_text(text, encoding="utf-8", newline="")
    except OSError as error:
        raise KarstwatchError(
            f"cannot write the demo to {folder}: {error.strerror}. Name a folder you may write."
        ) from None
    return config


def simulate_files() -> Mapping[str, str]:
    """The text of each logger file, by its path in the demo's folder."""
    random = np.random.default_rng(_SEED)
    dates = pd.date_range(_FIRST_DAY, _LAST_DAY, name="date")
    weather = climate.simulate_weather(dates, random)
    weather.loc[_DROUGHT, "rain_mm"] = (0.15 * weather["rain_mm"]).round(1)
    weather.loc[_DROUGHT.stop, "rain_mm"] = 105.0  # the storm that ends it
    rain_mm, pet_mm = weather["rain_mm"].to_numpy(), weather["pet_mm"].to_numpy()
    gauges = conduit.simulate_flows(climate.recharge_mm(rain_mm, pet_mm, 90), random)
    sink, cave, spring = _logs(gauges, weather, random)
    daily_m3s = gauges[-1].total_m3s.reshape(len(dates), -1).mean(axis=1)
    daily = pd.DataFrame({"Discharge (m3/s)": _with_noise(daily_m3s, 0.01, random)}, dates)
    daily = daily.drop(daily[_UNGAUGED].index).drop(daily[_LOGGERS_FROM:].index)
    river_mm = climate.recharge_mm(rain_mm * random.lognormal(-0.03, 0.25, len(dates)), pet_mm, 140)
    river_m3s = conduit.linear_stores(river_mm * _RIVER_KM2 / 86.4, {3: 0.35, 18: 0.4, 90: 0.25})
    river = pd.Series(_with_noise(river_m3s, 0.01, random), dates)
    names = {"rain_mm": "Rain (mm)", "min_degc": "Tmin (degC)", "max_degc": "Tmax (degC)"}
    cave = cave.drop(cave["2025-02-10 06:00":"2025-02-14 15:00"].index)  # a flat battery
    return {
        "incoming/sink/sink.dat": _campbell_toa5(sink),
        "incoming/cave/download-1.csv": _european_csv(cave[:"2025-01-20 11:00"]),
        "incoming/cave/download-2.csv": _european_csv(cave["2025-01-13":]),
        "incoming/spring/logger.csv": _iso_csv(spring),
        "incoming/spring/daily.csv": _daily(daily.round(4)),
        "incoming/spring/fluorometer.csv": _fluorometer(spring["m3s"], random),
        "incoming/village/weather.csv": _daily(weather[list(names)].rename(columns=names).round(1)),
        "incoming/river/daily.csv": _daily(river.round(3).to_frame("Discharge (m3/s)")),
    }


def _with_noise(true: Floats, error: float, random: np.random.Generator) -> Floats:
    return true * (1 + error * random.standard_normal(len(true)))


def _logs(
    gauges: list[conduit.Gauge], weather: pd.DataFrame, random: np.random.Generator
) -> list[pd.DataFrame]:
    """Each station's `m3s`, `uscm` at 25 C and `degc`, on the logger's clock."""
    days = weather[_LOGGERS_FROM:]
    count = len(days) * conduit.STEPS_PER_DAY
    times = pd.date_range(_LOGGERS_FROM, periods=count, freq=f"{conduit.STEP_S}s")
    elapsed_days = np.arange(count) / conduit.STEPS_PER_DAY
    mean_degc = (days["min_degc"] + days["max_degc"]) / 2
    air_degc = np.interp(elapsed_days, np.arange(len(days)) + 0.5, mean_degc)
    air_degc -= 1.5 * np.cos(2 * np.pi * (elapsed_days - 0.2))
    recent = [gauge.since(-count) for gauge in gauges]
    return [
        pd.DataFrame(
            {
                "m3s": _with_noise(gauge.total_m3s, 0.005, random),
                "uscm": _with_noise(tds / DEFAULT_TDS_FACTOR, 0.002, random),
                "degc": degc + random.normal(0, 0.01, count),
            },
            times,
        )
        for gauge, (tds, degc) in zip(
            recent, conduit.simulate_quality(recent, air_degc), strict=True
        )
    ]


def _campbell_toa5(log: pd.DataFrame) -> str:
    """A TOA5 file, from a probe that does not compensate conductivity for temperature."""
    raw_uscm = log["uscm"] / specific_conductance_uscm(np.ones(len(log)), log["degc"].to_numpy())
    rows = pd.DataFrame(
        {
            "time": pd.DatetimeIndex(log.index).strftime("%Y-%m-%d %H:%M:%S"),
            "record": range(len(log)),
            "flow": (1000 * log["m3s"]).round(1),
            "conductivity": (raw_uscm / 1000).round(4),
            "temperature": log["degc"].round(2),
        }
    )
    header = (
        f'"TOA5","{_LABEL}","CR1000","0","0","demo","0","Min15"\r\n'
        '"TIMESTAMP","RECORD","Q_Avg","Cond_Avg","WaterTemp_Avg"\r\n'
        '"TS","RN","L/s","mS/cm","Deg C"\r\n'
        '"","","Avg","Avg","Avg"\r\n'
    )
    return header + rows.to_csv(
        header=False, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\r\n"
    )


def _european_csv(log: pd.DataFrame) -> str:
    table = log.assign(m3s=1000 * log["m3s"]).round({"m3s": 1, "uscm": 1, "degc": 2})
    rows = table.to_csv(
        header=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n"
    )
    return f"{_LABEL}\r\nDate;Flow [l/s];EC25 [µS/cm];Water temperature [°C]\r\n{rows}"


def _iso_csv(log: pd.DataFrame) -> str:
    table = log.round({"m3s": 4, "uscm": 1, "degc": 2})
    rows = table.to_csv(header=False, date_format="%Y-%m-%dT%H:%M+01:00", lineterminator="\n")
    names = "time,Discharge (m3/s),Specific conductance (uS/cm),Water temperature (degC)"
    return f"# {_LABEL}\n{names}\n{rows}"


def _fluorometer(flow_m3s: "pd.Series[float]", random: np.random.Generator) -> str:
    since = flow_m3s[pd.Timestamp(_INJECTED) :]
    dye_ugl = pd.Series(conduit.simulate_tracer_ugl(since.to_numpy(), _TRACER_KG), since.index)
    true_ugl = 0.04 + dye_ugl.reindex(flow_m3s[_TRACER_PERIOD].index, fill_value=0)
    read_ugl = true_ugl * random.normal(1, 0.01, len(true_ugl)) + random.normal(
        0, 0.005, len(true_ugl)
    )
    rows = read_ugl.round(3).to_csv(header=False, lineterminator="\n")
    return f"# {_LABEL}\ntime,Uranine (ug/L)\n{rows}"


def _daily(table: pd.DataFrame) -> str:
    return f"# {_LABEL}\n" + table.to_csv(lineterminator="\n")
