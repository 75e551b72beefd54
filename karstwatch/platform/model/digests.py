"""Digests of settings and arrays that are the same in every process and on every machine."""

import dataclasses
import hashlib
from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
from pydantic import BaseModel


def digest(*things: object) -> str:
    """A hash of the content of plain values, arrays, dataclasses and settings."""
    hashed = hashlib.sha256()
    _add_pieces(things, lambda piece: hashed.update(len(piece).to_bytes(8, "little") + piece))
    return hashed.hexdigest()[:32]


def _add_pieces(thing: object, add: Callable[[bytes], None]) -> None:
    if isinstance(thing, np.generic):
        thing = thing.item()
    if isinstance(thing, (float, int, str, date)) or thing is None:
        add(repr(thing).encode())
    elif isinstance(thing, np.ndarray):
        plain = np.where(np.isnan(thing), np.nan, thing) if thing.dtype.kind == "f" else thing
        add(f"{thing.dtype.str}{thing.shape}".encode())
        add(plain.tobytes())
    elif isinstance(thing, (tuple, list)):
        add(b"[%d" % len(thing))
        for item in thing:
            _add_pieces(item, add)
    elif isinstance(thing, BaseModel):
        _add_pieces(dict(thing), add)
    elif dataclasses.is_dataclass(thing):
        _add_pieces({f.name: getattr(thing, f.name) for f in dataclasses.fields(thing)}, add)
    elif isinstance(thing, Mapping):
        _add_pieces(sorted(thing.items(), key=lambda item: str(item[0])), add)
    else:
        raise TypeError(f"cannot digest a {type(thing).__name__}")
