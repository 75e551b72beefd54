"""One view for each analysis."""

from collections.abc import Mapping

from karstwatch.ui.views import balance, exchange, floods, recession, simulation, tds
from karstwatch.ui.views.view import View

VIEWS: Mapping[str, View] = {
    "tds": tds.VIEW,
    "floods": floods.VIEW,
    "exchange": exchange.VIEW,
    "recession": recession.VIEW,
    "balance": balance.VIEW,
    "simulation": simulation.VIEW,
}
