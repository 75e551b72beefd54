"""karstwatch: what a karst observatory leaves running.

`Observatory` and `KarstwatchError` are the Python interface; the subpackages are internal.
"""

from typing import TYPE_CHECKING

from karstwatch.errors import KarstwatchError
from karstwatch.version import __version__

if TYPE_CHECKING:
    from karstwatch.platform.observatory import Observatory

__all__ = ["KarstwatchError", "Observatory", "__version__"]


def __getattr__(name: str) -> "type[Observatory]":
    # Imported on demand, so that `karstwatch --help` does not wait for pandas.
    if name == "Observatory":
        from karstwatch.platform.observatory import Observatory

        return Observatory
    raise AttributeError(f"module 'karstwatch' has no attribute {name!r}")
