"""The kinds of value that settings take."""

import re
from datetime import date, datetime, time
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from karstwatch.vocabulary.times import DAY_S, HOUR_S, parse_zone

_SECONDS = {"s": 1, "min": 60, "h": HOUR_S, "d": DAY_S}


class Settings(BaseModel):
    """A table of the configuration. An unknown key is an error."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        hide_input_in_errors=True,
    )


def duration_s(text: str) -> float | None:
    """The seconds in a text such as "15min"; None if it is no duration."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(s|min|h|d)", text.strip())
    return float(match[1]) * _SECONDS[match[2]] if match else None


def _seconds(text: object) -> float:
    if not 1 <= (seconds := duration_s(str(text)) or 0) <= 366 * DAY_S:
        raise ValueError(
            f'{text!r} is no duration from a second to a year. Write "30s", "15min", "6h" or "1d"'
        )
    return seconds


def seconds_or_false(value: object) -> float:
    """A duration setting in seconds, where `false` gives 0."""
    return 0.0 if value is False else _seconds(value)


def as_list(value: object) -> object:
    """Let a setting that takes a list take a single value too."""
    return value if isinstance(value, list) else [value]


def _zone(text: str) -> str:
    parse_zone(text)
    return text


def _two_dates(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2 or int in map(type, value):
        raise ValueError("needs a first and a last day, as in [1990-01-01, 1999-12-31]")
    return value


def _in_order(period: tuple[date, date]) -> tuple[date, date]:
    if period[1] < period[0]:
        raise ValueError(f"ends ({period[1]}) before it begins ({period[0]}). Swap the dates")
    return period


class StationName(str):
    """SITE/STATION, or STATION within a site. It is checked against the configuration."""

    __slots__ = ()


class ReachName(str):
    """As `StationName`, for a reach."""

    __slots__ = ()


def _two_times(value: object) -> object:
    if (
        not isinstance(value, list | tuple)
        or len(value) != 2
        or {int, float} & set(map(type, value))
    ):
        raise ValueError(
            "needs pairs of a start and an end, as in [[2024-03-01T06:00:00, 2024-03-03T00:00:00]]"
        )
    start, end = value
    return start, datetime.combine(end, time(23, 59, 59)) if type(end) is date else end


def _no_number(value: object) -> object:
    if isinstance(value, int | float):
        raise ValueError(f"{value} is no date. Write it as in 2024-03-01 or 2024-03-01T09:30:00")
    return value


def _at_noon(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        return f"{value}T12:00:00"
    return datetime.combine(value, time(12)) if type(value) is date else _no_number(value)


def _times_in_order(span: tuple[datetime, datetime]) -> tuple[datetime, datetime]:
    if (span[0].tzinfo is None) != (span[1].tzinfo is None) or span[1] <= span[0]:
        raise ValueError(f"{span[1]} must follow {span[0]}, and both or neither state an offset")
    return span


Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Seconds = Annotated[float, BeforeValidator(_seconds)]
Zone = Annotated[str, AfterValidator(_zone)]
Day = Annotated[date, BeforeValidator(_no_number)]
Instant = Annotated[datetime, BeforeValidator(_at_noon)]
Period = Annotated[tuple[date, date], BeforeValidator(_two_dates), AfterValidator(_in_order)]
StationReference = Annotated[str, AfterValidator(StationName)]
ReachReference = Annotated[str, AfterValidator(ReachName)]
TimeSpan = Annotated[
    tuple[datetime, datetime], BeforeValidator(_two_times), AfterValidator(_times_in_order)
]
