"""A cache for the costly steps of a job, keyed by the content of their arguments."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, ParamSpec, TypeVar, get_type_hints

from pydantic import ConfigDict, TypeAdapter

from karstwatch.platform.model.digests import digest

P = ParamSpec("P")
R = TypeVar("R")


class Steps:
    """The cached steps of one result. Only those `used` are stored again, so it never grows."""

    def __init__(self, version: int, remembered: Mapping[str, str]) -> None:
        self._version, self._remembered = version, remembered
        self.used: dict[str, str] = {}

    def call(self, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """The result of a pure function, which is only called if these arguments are new."""
        key = digest(function.__qualname__, self._version, args, kwargs)
        codec = _codec(function)
        if (text := self._remembered.get(key)) is None:
            text = codec.dump_json([function(*args, **kwargs)]).decode()
        self.used[key] = text
        # Even a new result goes through its text, so that a remembered one cannot differ from it.
        result: R = codec.validate_json(text)[0]
        return result


@cache
def _codec(function: Callable[..., object]) -> TypeAdapter[Any]:
    returned: Any = get_type_hints(function)["return"]
    return TypeAdapter(list[returned], config=ConfigDict(ser_json_inf_nan="constants"))
