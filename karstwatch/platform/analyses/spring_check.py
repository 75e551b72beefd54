"""Whether a station can be taken for a spring, for the analyses that assume one."""

from dataclasses import dataclass

import pandas as pd

from karstwatch.analytics.timeseries.base_flow import base_flow_index, base_flow_m3s
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.findings import Doubt
from karstwatch.platform.model.tasks import Inputs, SeriesNeed

_STEADY_DEGC = 2.5
"""A stream's temperature follows the air's, with a standard deviation of 4 to 9 C."""
_TEMPERATURE_DAYS, _FLOW_DAYS = 300, 1095
_LEAST_BASE_FLOW_INDEX = 0.8


@dataclass(frozen=True)
class SpringCheck:
    """A station that states its `kind` is believed. Any other is judged by its record."""

    temperature: SeriesNeed | None

    @classmethod
    def of(cls, config: Config, station: Target) -> "SpringCheck":
        need = SeriesNeed(station, "water_temperature", "daily")
        return cls(None if config.kind(station) else need)

    def doubts(self, inputs: Inputs, flow_m3s: "pd.Series[float]") -> list[Doubt]:
        """None if the water's temperature is steady or, without one, if base flow dominates."""
        if self.temperature is None:
            return []
        if len(degc := inputs.records[self.temperature].values) >= _TEMPERATURE_DAYS:
            is_groundwater = degc.std() <= _STEADY_DEGC
        else:
            flow = flow_m3s.to_numpy()
            is_groundwater = flow_m3s.count() >= _FLOW_DAYS and (
                base_flow_index(flow, base_flow_m3s(flow)) >= _LEAST_BASE_FLOW_INDEX
            )
        doubt = Doubt(
            "the method is for springs and the record does not show that this is one",
            "set the station's `kind`",
        )
        return [] if is_groundwater else [doubt]
