"""Result tables as rows of JSON, readable from SQL and exact when read back."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.vocabulary.times import as_text

PAGE_ROWS = 500
_KINDS = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}
_DTYPES = {"number": "float64", "integer": "int64", "boolean": "bool", "text": "str"}


@dataclass(frozen=True)
class EncodedTable:
    """A table as JSON rows. Each page has a digest, so that only changed pages are written."""

    column_kinds: Mapping[str, str]
    rows: list[str]
    page_digests: list[str]


def encode_table(table: pd.DataFrame) -> EncodedTable:
    kinds = {str(name): _kind(table[name]) for name in table}
    pieces: list[Any] = []
    for name, kind in kinds.items():
        pieces += [f"{',' if pieces else '{'}{json.dumps(name)}:", _cells(table[name], kind)]
    rows = pc.binary_join_element_wise(*pieces, "}", "").to_pylist() if pieces else []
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


def _cells(column: "pd.Series[Any]", kind: str) -> Any:
    """An Arrow array of JSON texts. Arrow writes the shortest exact form of a number."""
    if kind == "text":
        codes, texts = pd.factorize(column)
        return pa.array([*map(json.dumps, texts), "null"]).take(codes % (len(texts) + 1))
    if kind in ("instant", "date"):
        times = pa.array(as_text(pd.DatetimeIndex(column)), pa.string(), column.isna().to_numpy())
        return pc.binary_join_element_wise('"', times, '"', "").fill_null("null")
    if kind != "number":
        return pa.array(column).cast(pa.string()).fill_null("null")
    values = column.to_numpy(float)
    numbers = pa.array(values, mask=~np.isfinite(values)).cast(pa.string())
    # SQLite would divide a bare "2" as an integer.
    is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(numbers, "-"))
    suffixes = pc.if_else(is_whole, ".0", "")
    return pc.binary_join_element_wise(numbers, suffixes, "").fill_null("null")
