"""Digests of settings and arrays that are the same in every process and on every machine."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np
from pydantic import BaseModel


def digest(*things: object) -> str:
    """A hash of the content of plain values, arrays, dataclasses and settings."""
    hashed = hashlib.sha256()
    for piece in _pieces(things):
        hashed.update(len(piece).to_bytes(8, "little") + piece)
    return hashed.hexdigest()[:32]


def _pieces(thing: object) -> Iterator[bytes]:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if isinstance(thing, np.ndarray):
        plain = np.where(np.isnan(thing), np.nan, thing) if thing.dtype.kind == "f" else thing
        yield f"{thing.dtype.str}{thing.shape}".encode()
        yield plain.tobytes()
    elif isinstance(thing, BaseModel):
        yield from _pieces(dict(thing))
    elif dataclasses.is_dataclass(thing):
        yield from _pieces({f.name: getattr(thing, f.name) for f in dataclasses.fields(thing)})
    elif isinstance(thing, Mapping):
        yield from _pieces(sorted(thing.items(), key=lambda item: str(item[0])))
    elif isinstance(thing, tuple | list):
        yield b"[%d" % len(thing)
        for item in thing:
            yield from _pieces(item)
    elif isinstance(thing, str | int | float | date | None):
        yield repr(thing).encode()
    else:
        raise TypeError(f"cannot digest a {type(thing).__name__}")
