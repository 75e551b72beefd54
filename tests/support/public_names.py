"""Every name that a user's program may rely on, as one line of text each."""

import inspect
import json
import typing
from contextlib import chdir

import sqlalchemy as sa
import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import karstwatch
from karstwatch import Observatory
from karstwatch.cli import DEBUG_VARIABLE, app
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config import checks, tables
from karstwatch.platform.config.load import load_config
from karstwatch.platform.model import alert_settings
from karstwatch.platform.model.configuration import (
    CONFIG_VARIABLE,
    DATABASE_VARIABLE,
    Target,
    UiTable,
)
from karstwatch.ui import navigation
from karstwatch.ui.drawing import links
from karstwatch.vocabulary.flags import Flag

SETTINGS = {
    "top": tables.TopTable,
    "schedule": tables.ScheduleTable,
    "ui": UiTable,
    "variable": tables.VariableTable,
    "site": tables.SiteTable,
    "station": tables.StationTable,
    "reach": tables.ReachTable,
    "checks": checks.ChecksTable,
    "alerts": alert_settings.Channels,
    "site alerts": alert_settings.SiteAlerts,
    "station alerts": alert_settings.StationAlerts,
}
DOCUMENTED_TABLES = ["rejections", "conflicts", "replaced_values", "imports", "sources"]


def public_names(demo, decided):
    """Between them, the two observatories have a result of every analysis."""
    names = {*commands(), *settings(), *signatures(), *addresses(), *sql_columns(demo)}
    for folder in (demo, decided):
        names |= {*json_keys(folder), *frames(folder)}
    names |= {f"flag {flag.name} = {flag.value}" for flag in Flag}
    variables = (CONFIG_VARIABLE, DATABASE_VARIABLE, DEBUG_VARIABLE)
    variables += (alert_settings.WEBHOOK_VARIABLE, alert_settings.SMTP_PASSWORD_VARIABLE)
    return names | {f"environment {name}" for name in variables}


def commands():
    group = typer.main.get_command(app)
    for name, command in {"karstwatch": group, **group.commands}.items():
        arguments = [own for own in command.params if own.param_type_name == "argument"]
        yield from (f"command {name} argument {n} {own.name}" for n, own in enumerate(arguments))
        for option in (own for own in command.params if own not in arguments):
            kind = "flag" if option.is_flag else "option"
            yield from (f"command {name} {kind} {o}" for o in option.opts + option.secondary_opts)
        yield f"command {name} needs {[own.name for own in command.params if own.required]}"


def settings():
    for table, kind in (SETTINGS | {name: job.settings for name, job in JOBS.items()}).items():
        yield from _keys(f"setting {table}", kind)


def _keys(start, kind):
    """The keys of a table and of those inside it, and the words that a key may be set to."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield f"{start}.{key}"
            yield from _keys(f"{start}.{key}", field.annotation)
    elif typing.get_origin(kind) is typing.Literal:
        yield from (f"{start} = {word}" for word in typing.get_args(kind))
    else:
        for inner in typing.get_args(kind):
            yield from _keys(start, inner)


def signatures():
    yield from (f"python karstwatch.{name}" for name in karstwatch.__all__)
    for name, method in inspect.getmembers(Observatory, inspect.isfunction):
        if name.startswith("_") and name not in ("__init__", "__enter__"):
            continue
        parameters = inspect.signature(method).parameters.values()
        for position, own in enumerate(parameters):
            place = "keyword" if own.kind == own.KEYWORD_ONLY else f"argument {position}"
            default = "" if own.default is own.empty else f" = {own.default!r}"
            yield f"python Observatory.{name} {place} {own.name}{default}"
        needed = [own.name for own in parameters if own.default is own.empty]
        yield f"python Observatory.{name} needs {needed}"


def addresses():
    yield from (f"address {key}" for key in links.address(Target("site", "part"), "view"))
    for scope, views in {**navigation._FIRST_PAGES, "field work": navigation._FIELD_PAGES}.items():
        yield from (f"address view {view} of {scope}" for view in views)
    yield from (f"address view {name} of {job.scope}" for name, job in JOBS.items())


def sql_columns(folder):
    engine = sa.create_engine(load_config(folder.path).database_url, poolclass=sa.NullPool)
    database = sa.inspect(engine)
    for table in (*database.get_view_names(), *DOCUMENTED_TABLES):
        yield from (f"sql {table}.{column['name']}" for column in database.get_columns(table))


def json_keys(folder):
    def printed(*words):
        with chdir(folder.path):
            return json.loads(CliRunner().invoke(app, [*words, "--json"]).stdout)

    for name in ("status", "corrections", "conflicts", "imports"):
        yield from _paths(f"json {name} ", printed(name))
    yield from _paths("json inspect ", printed("inspect", folder.imports()["file"].iloc[0]))
    for own in printed("status")["analyses"]:
        if own["status"] == "ok":
            name, result = own["analysis"], printed("results", own["target"], own["analysis"])
            yield from (f"metric {name} {metric}" for metric in result["metrics"])
            for table, about in result["tables"].items():
                yield from (f"table {name} {table}.{column}" for column in about["columns"])
                yield from _paths("json results .tables.NAME", about)
            result["provenance"] |= {"settings": None}
            yield from _paths("json results ", result | {"metrics": None, "tables": None})


def _paths(start, value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{start}.{key}"
            yield from _paths(f"{start}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _paths(f"{start}[]", inner)


def frames(folder):
    """The columns and attributes of what the Python interface returns."""
    status = folder.status()
    tables = {f"status().{name}": table for name, table in vars(status).items()}
    tables |= {f"{n}()": getattr(folder, n)() for n in ("corrections", "conflicts", "imports")}
    tables["ingest()"] = folder.ingest([], status.stations["target"].iloc[0])
    tables["export()"] = folder.export(*status.series[["target", "variable"]].iloc[0])
    tables["inspect()"] = Observatory.inspect(folder.path / folder.imports()["file"].iloc[0])
    tables |= {f"run().{name}": table for name, table in vars(folder.run()).items()}
    for name, table in tables.items():
        yield from (f"python {name} column {column}" for column in table.columns)
        yield from (f"python {name} attrs {key}" for key in table.attrs)
    result = folder.results(*status.analyses[["target", "analysis"]].iloc[0])
    yield from (f"python results().{name}" for name in vars(result))
    withdrawn = typing.get_type_hints(Observatory.withdraw)["return"]
    yield from (f"python withdraw().{name}" for name in vars(withdrawn()))
