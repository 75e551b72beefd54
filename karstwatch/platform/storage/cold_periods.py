"""When a station's water was near freezing, found without reading its whole temperature record."""

import numpy as np
import sqlalchemy as sa

from karstwatch.analytics.sensors import ice
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import select_array
from karstwatch.platform.storage.series import read_values, spans_of, widened
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.periods import Span
from karstwatch.vocabulary.times import DAY_S

_MARGIN_S = 5 * DAY_S
"""Around a date, this holds its day in any zone, and the days beside it that the ice check sees."""


def read_cold_dates(connection: sa.Connection, temperature: Series) -> Ints:
    """The dates on which a logged water temperature has a usable reading near freezing."""
    column = schema.daily_values.c
    query = sa.select(column.date_s).filter_by(series_id=temperature.id)
    return select_array(connection, query.where(column.minimum <= ice.COLD_DEGC))["date_s"]


def periods_around(dates_s: Ints) -> list[Span]:
    """Periods that do not overlap, and that hold the cold spells of these dates whole."""
    return [widened(span, _MARGIN_S) for span in spans_of(dates_s, 2 * _MARGIN_S, len(dates_s))]


class ColdPeriods:
    """The cold periods of a logged water temperature. Without one, there are none."""

    def __init__(self, connection: sa.Connection, temperature: Series | None) -> None:
        self._connection, self._temperature = connection, temperature
        dates_s = read_cold_dates(connection, temperature) if temperature else np.zeros(0, np.int64)
        self._periods = periods_around(dates_s)

    def cover(self, span: Span) -> Span:
        """The span, widened to hold whole each cold period that it touches."""
        firsts_s, lasts_s = zip(span, *self._touching(span), strict=True)
        return min(firsts_s), max(lasts_s)

    def spells(self, span: Span) -> list[ice.ColdSpell]:
        """The cold spells of the periods that the span touches."""
        found = []
        for period in self._touching(span):
            assert self._temperature
            readings = read_values(self._connection, self._temperature, period)
            found += ice.cold_spells(readings.samples, readings.flags)
        return found

    def _touching(self, span: Span) -> list[Span]:
        return [period for period in self._periods if period[0] <= span[1] and period[1] >= span[0]]
