"""Result tables as rows of JSON, readable from SQL and exact when read back."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from karstwatch.vocabulary.times import as_text

PAGE_ROWS = 500
_KINDS = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}
_DTYPES = {"number": "float64", "integer": "int64", "boolean": "bool", "text": "str"}


@dataclass(frozen=True)
class EncodedTable:
    """Each page of rows has a digest, so that a table that grows is not written again whole."""

    column_kinds: Mapping[str, str]
    rows: list[str]
    page_digests: list[str]


def encode_table(table: pd.DataFrame) -> EncodedTable:
    kinds = {str(name): _kind(table[name]) for name in table}
    columns = [_cells(table[name], kind) for name, kind in kinds.items()]
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
    rows = [encode(dict(zip(kinds, cells, strict=True))) for cells in zip(*columns, strict=True)]
    pages = ("\n".join(rows[i : i + PAGE_ROWS]) for i in range(0, len(rows), PAGE_ROWS))
    return EncodedTable(kinds, rows, [hashlib.sha256(p.encode()).hexdigest()[:32] for p in pages])


def decode_table(
    column_kinds: Mapping[str, str], rows: Sequence[str], zone: tzinfo
) -> pd.DataFrame:
    records = json.loads(f"[{','.join(rows)}]")
    columns: dict[str, Any] = {}
    for name, kind in column_kinds.items():
        cells = [record[name] for record in records]
        if kind in ("instant", "date"):
            times = pd.to_datetime(cells, utc=kind == "instant", format="ISO8601").as_unit("s")
            columns[name] = times.tz_convert(zone) if kind == "instant" else times
        else:
            columns[name] = pd.Series(cells, dtype=_DTYPES[kind])
    return pd.DataFrame(columns)


def _kind(column: "pd.Series[Any]") -> str:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return "instant"
    return "date" if column.dtype.kind == "M" else _KINDS.get(column.dtype.kind, "text")


def _cells(column: "pd.Series[Any]", kind: str) -> list[object]:
    if kind in ("instant", "date"):
        return [text or None for text in as_text(pd.DatetimeIndex(column))]
    known = np.isfinite(column) if kind == "number" else column.notna()
    return [cell if ok else None for cell, ok in zip(column.tolist(), known.tolist(), strict=True)]
