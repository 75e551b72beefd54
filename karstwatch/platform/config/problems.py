"""Checking one table of the configuration, and wording what is wrong with it."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from karstwatch.errors import ConfigError, suggest
from karstwatch.platform.model.settings import Settings
from karstwatch.safe_text import hide_secrets, printable

S = TypeVar("S", bound=Settings)

_IN_TOML_TERMS = {
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "tuple_type": "should be a list",
    "string_type": "should be text in quotes",
    "string_too_short": "should not be empty",
    "float_type": "should be a number, without quotes",
    "int_type": "should be a whole number, without quotes",
    "bool_type": "should be true or false",
    "bool_parsing": "should be true or false",
}


def check(kind: type[S], table: object, where: str, also: Iterable[str] = ()) -> S:
    """Validate `table` as a `kind`. The keys in `also` are allowed, and left to the caller."""
    others = list(also)
    if isinstance(table, Mapping):
        table = {key: value for key, value in table.items() if key not in others}
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        # A mistyped key also makes the intended one missing; the first message covers both.
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        lines = dict.fromkeys(_describe(detail, where, kind, others) for detail in details)
        raise ConfigError("\n".join(map(printable, lines))) from None


def check_name(name: str, where: str) -> None:
    """Raise unless the name can identify a site, a station or a reach."""
    if not re.fullmatch(r"\w[\w .-]{0,99}", name) or name != name.strip():
        raise ConfigError(
            f"{where}: '{printable(name)}' cannot be an identifier. "
            "Use up to 100 letters, digits, spaces, dots, - and _."
        )


def _describe(detail: ErrorDetails, where: str, kind: type[Settings], others: list[str]) -> str:
    path = detail["loc"]
    if len(path) > 1 and (inner := _listed_tables(kind, str(path[0]))):
        where, kind, others, path = f"{where}.{path[0]}[{int(path[1]) + 1}]", inner, [], path[2:]
    key, keys = str(path[0]) if path else "", [*kind.model_fields, *others]
    place = ".".join(filter(None, (where, key)))
    if detail["type"] == "extra_forbidden":
        return f"{place}: unknown key. {suggest(key, keys)}"
    if detail["type"] == "missing":
        return f"{place}: this key is needed. Add it."
    if detail["type"] == "value_error":
        return f"{place}: {detail['msg'].removeprefix('Value error, ')}."
    wanted = _IN_TOML_TERMS.get(detail["type"], detail["msg"].removeprefix("Input "))
    return f"{place}: {wanted}; found {_found(detail['input'])}."


def _found(value: object) -> str:
    """What a list or a table holds is left out, since that may be a secret of any shape."""
    if isinstance(value, Mapping | list):
        return "a list" if isinstance(value, list) else "a table"
    return hide_secrets(repr(value))[:60]  # once it is cut, a password could not be recognised


def _listed_tables(kind: type[Settings], key: str) -> type[Settings] | None:
    """The kind of table that `key` holds a list of, if it does."""
    item, *_ = *get_args(kind.model_fields[key].annotation), None
    return item if isinstance(item, type) and issubclass(item, Settings) else None
