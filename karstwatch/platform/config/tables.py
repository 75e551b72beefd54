"""The keys of each table of `karstwatch.toml`; docs/reference/configuration.md explains them."""

import codecs
import re
from datetime import time
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from karstwatch.ingest.model import DateOrder, DecimalMark, RainKind
from karstwatch.platform.model.configuration import Kind
from karstwatch.platform.model.settings import Positive, Seconds, Settings, Zone, as_list
from karstwatch.vocabulary.variables import Aggregate

Raw = dict[str, Any]


def _encoding(name: str) -> str:
    try:
        b"".decode(codecs.lookup(name).name)
        "".encode(name)
    except LookupError:
        raise ValueError(
            f"unknown encoding '{name}'. Usual ones are utf-8, utf-16, cp1252 and cp437"
        ) from None
    return name


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


def _scheduler(address: str) -> str:
    if not re.fullmatch(r"(tcp|tls)://[^\s/@]+:\d+", address):
        raise ValueError('needs the address of a Dask scheduler, such as "tcp://10.0.0.5:8786"')
    return address


def _clock(value: object) -> object:
    if not isinstance(value, str | time):
        raise ValueError('needs a time of day, such as "07:00"')
    return value


Text = Annotated[str, Field(min_length=1)]


class TopTable(Settings):
    database: Text = "sqlite:///karstwatch.db"
    workers: Annotated[int, Field(strict=True, ge=1, le=256)] | None = None
    cluster: Annotated[str, AfterValidator(_scheduler)] | None = None
    alerts: Raw = Field(default_factory=dict)
    ui: Raw = Field(default_factory=dict)
    schedule: Raw = Field(default_factory=dict)
    variables: dict[str, Raw] = Field(default_factory=dict)
    sites: dict[str, Raw] = Field(default_factory=dict)


class ScheduleTable(Settings):
    watch: Seconds = 10.0
    settle: Seconds = 60.0
    job_limit: Seconds = 3600.0


class VariableTable(Settings):
    unit: Text
    aggregate: Aggregate = "mean"


class SiteTable(Settings):
    name: Text | None = None
    timezone: Zone | None = None
    latitude: Annotated[float, Field(strict=True, ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(strict=True, ge=-180, le=180)] | None = None
    area_km2: Positive | None = None
    outlet: Text | None = None
    weather: Text | None = None
    simulated: bool = False
    alerts: Raw = Field(default_factory=dict)
    stations: dict[str, Raw] = Field(default_factory=dict)
    reaches: dict[str, Raw] = Field(default_factory=dict)


class StationTable(Settings):
    name: Text | None = None
    kind: Kind | None = None
    files: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()
    columns: dict[str, str] = Field(default_factory=dict)
    timezone: Zone | None = None
    day_start: Annotated[time, BeforeValidator(_clock)] = time(0)
    on_conflict: Literal["keep", "replace"] = "keep"
    time_column: Text | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    daily: bool | None = None
    stamps: Literal["start", "end"] | None = None
    missing: Annotated[tuple[float | str, ...], BeforeValidator(as_list)] = ()
    site_in_file: Annotated[Text, BeforeValidator(_as_text)] | None = None
    rain: RainKind | None = None
    alerts: Raw = Field(default_factory=dict)
    checks: Any = Field(default_factory=dict)


class ReachTable(Settings):
    name: Text | None = None
    upstream: Text
    downstream: Text
    length_m: Positive
