"""Finding and reading `karstwatch.toml`."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from karstwatch.errors import ConfigError
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.alerts import read_channels
from karstwatch.platform.config.analysis_settings import read_analysis_settings
from karstwatch.platform.config.problems import check
from karstwatch.platform.config.sites import check_references, read_site
from karstwatch.platform.config.tables import Raw, ScheduleTable, TopTable, VariableTable
from karstwatch.platform.model.configuration import (
    CONFIG_VARIABLE,
    DATABASE_VARIABLE,
    Config,
    Schedule,
    UiTable,
)
from karstwatch.platform.storage.database.urls import resolve_url
from karstwatch.vocabulary.variables import VARIABLES, Variable

CONFIG_NAME = "karstwatch.toml"


def find_config(given: str | os.PathLike[str] | None = None) -> Path:
    """The given file or folder, else KARSTWATCH_CONFIG, else the current folder."""
    path = Path(given or os.environ.get(CONFIG_VARIABLE) or ".").absolute()
    return path / CONFIG_NAME if path.is_dir() else path


def load_config(given: str | os.PathLike[str] | None = None) -> Config:
    """Read and check the configuration that `find_config` finds."""
    path = find_config(given)
    raw = _read_toml(path)
    override = os.environ.get(DATABASE_VARIABLE)
    database_url = resolve_url(override, Path.cwd()) if override else None
    try:
        return _build(path, raw, database_url)
    except ConfigError as error:
        lines = (f"{path.name}: {line}" for line in str(error).splitlines())
        raise ConfigError("\n".join(lines)) from None


def _read_toml(path: Path) -> Raw:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except FileNotFoundError:
        raise ConfigError(
            f"there is no {path}. Write one with `karstwatch init`, or point to yours with "
            f"--config or {CONFIG_VARIABLE}."
        ) from None
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}. Check its permissions.") from None
    except UnicodeError:
        raise ConfigError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        backslash = "\\" in str(error) or "hex value" in str(error)
        cure = (
            "Write paths with / and not \\" if backslash else "Text needs quotes; keys occur once"
        )
        raise ConfigError(f"{path.name} is not valid TOML: {error}. {cure}.") from None


def _build(path: Path, raw: Raw, database_url: str | None) -> Config:
    top = check(TopTable, raw, "")
    variables = {**VARIABLES, **_declared_variables(top.variables)}
    sites = {name: read_site(name, table, variables, JOBS) for name, table in top.sites.items()}
    check_references(sites)
    return Config(
        path=path,
        database_url=database_url or resolve_url(top.database, path.parent),
        workers=top.workers,
        cluster=top.cluster,
        channels=read_channels(top.alerts),
        ui=check(UiTable, top.ui, "ui"),
        schedule=_schedule(top.schedule),
        variables=variables,
        sites=sites,
        analyses=read_analysis_settings(top.sites, sites),
    )


def _declared_variables(tables: Mapping[str, Raw]) -> dict[str, Variable]:
    declared = {}
    for name, raw in tables.items():
        if name in VARIABLES or not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
            raise ConfigError(
                f"variables.{name}: choose a name that is not built in, made of lower-case "
                "letters, digits and _."
            )
        table = check(VariableTable, raw, f"variables.{name}")
        declared[name] = Variable(name, table.unit, table.aggregate)
    return declared


def _schedule(raw: Raw) -> Schedule:
    table = check(ScheduleTable, raw, "schedule", also=JOBS)
    intervals_s = {}
    for name in set(JOBS) & raw.keys():
        try:
            intervals_s[name] = check(ScheduleTable, {"watch": raw[name]}, "schedule").watch
        except ConfigError as error:
            raise ConfigError(str(error).replace("watch", name, 1)) from None
    for name, job in JOBS.items() if intervals_s else ():
        if job.follows in intervals_s:
            intervals_s.setdefault(name, intervals_s[job.follows])
    return Schedule(table.watch, table.settle, table.job_limit, intervals_s)
