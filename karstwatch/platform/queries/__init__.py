"""All that is read: status, results, exports and series for plots. Nothing here writes data.

Most queries take a `Workspace`, which the UI therefore imports from here.
"""

from karstwatch.platform.config.workspace import Workspace

__all__ = ["Workspace"]
