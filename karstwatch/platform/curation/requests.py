"""Corrections from what users give the commands and the Python interface."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import cast

import pandas as pd

from karstwatch.analytics.hydraulics.rating import Curve, Piece
from karstwatch.errors import ReadError, UsageError
from karstwatch.ingest.rating_table import read_rating_table
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.files import read_bytes
from karstwatch.platform.model.configuration import Station
from karstwatch.platform.model.corrections import Compensation, Edit, EditKind, Rating
from karstwatch.platform.model.settings import duration_s
from karstwatch.platform.storage.series import Catalogue

RatingTable = str | os.PathLike[str] | pd.DataFrame | Iterable[Sequence[float]]


def edit_of(variable: str | None, options: Mapping[EditKind, object]) -> Edit:
    """The edit that the options ask for. Exactly one of them must be given."""
    given = {kind: v for kind, v in options.items() if v is not None and v is not False}
    if len(given) != 1:
        raise UsageError(f"say what to do with exactly one of {', '.join(options)}.")
    ((kind, amount),) = given.items()
    if kind in ("exclude", "accept"):
        return Edit(kind, variable)
    return Edit(
        kind, variable, _shift_s(amount) if kind == "shift" else _numbers([amount], kind)[0]
    )


def rating_of(
    table: RatingTable | None, pieces: Iterable[Sequence[float] | str] | None, extrapolate: bool
) -> Rating:
    """A rating from a table of stage and discharge, or from power-law pieces."""
    laws = [re.split(r"[\s,]+", p.strip()) if isinstance(p, str) else p for p in pieces or ()]
    curve = Curve(
        tuple(
            Piece(*r) for r in sorted(_numbers(law, "piece: LOW,HIGH,A,H0,B", 5) for law in laws)
        ),
        () if table is None else tuple((h, q) for h, q in sorted(_points(table))),
    )
    return Rating(curve, extrapolate)


def compensation_of(
    workspace: Workspace,
    station: Station,
    barometer: str | None,
    source: str | None,
    figures: Sequence[float],
) -> Compensation:
    """A barometric compensation. Its default source is the station's pressure, else its stage."""
    named = station.target.resolve(barometer) if barometer else station.target
    target = workspace.config.find_station(str(named)).target
    if source is None:
        with workspace.database.reading() as connection:
            held = Catalogue(connection, station.target.site).at(station.target)
        measured = {series.variable for series in held if not series.derived}
        source = "stage" if "stage" in measured and "pressure" not in measured else "pressure"
    if source not in ("pressure", "stage"):
        raise UsageError(f"the source is pressure or stage, not '{source}'.")
    height_m, density, gap_hours = _numbers(figures, "height, density and gap", 3)
    return Compensation(
        str(target), "stage" if source == "stage" else "pressure", height_m, density, gap_hours
    )


def _points(table: RatingTable) -> list[tuple[float, ...]]:
    if isinstance(table, str | os.PathLike):
        try:
            return list(read_rating_table(read_bytes(Path(table))))
        except ReadError as error:
            raise ReadError(f"{table}: {error}") from None
    rows = table.to_numpy().tolist() if isinstance(table, pd.DataFrame) else table
    return [_numbers(row, "pair of stage and discharge", 2) for row in rows]


def _numbers(given: Sequence[object], what: str, count: int = 1) -> tuple[float, ...]:
    try:
        numbers = tuple(float(cast(float, each)) for each in given)
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) != count:
        raise UsageError(f"{given} is no {what}.")
    return numbers


def _shift_s(shift: object) -> float:
    if isinstance(shift, timedelta):
        return round(shift.total_seconds())
    text = str(shift).strip()
    if (size_s := duration_s(text.lstrip("+-"))) is None:
        raise UsageError(f"'{text}' is no shift. Write +1h, -30min, 90s or 2d.")
    return round(-size_s if text.startswith("-") else size_s)
