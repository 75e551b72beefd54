"""Compiling the loops that NumPy cannot do. Importing Numba takes time, so import this late."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """The function as machine code, which is made at its first call and kept on disk."""
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # no folder may be written, so each process compiles for itself
        return cast(F, numba.njit(function))
