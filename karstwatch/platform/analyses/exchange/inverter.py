"""The exchange settings, the choice of method for a reach, and the inversion of one flood by it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.inversion import FixedWave, Inversion
from karstwatch.analytics.exchange.lateral_exchange import (
    Exchange,
    Method,
    allow_for_changing_celerity,
    invert,
    separate,
)
from karstwatch.analytics.exchange.nonlinear.learning import (
    LEAST_FLOODS,
    choose_floods,
    learn_water,
)
from karstwatch.analytics.exchange.nonlinear.solutes import (
    SoluteModel,
    invert_solutes,
    learn_solutes,
)
from karstwatch.analytics.exchange.nonlinear.water import WaterModel, invert_water
from karstwatch.analytics.sensors.solutes import solute_flux_kgs
from karstwatch.platform.model.settings import NotNegative, Positive, ReachReference, Settings
from karstwatch.platform.model.steps import Steps
from karstwatch.vocabulary.wording import counted


class ExchangeSettings(Settings):
    method: Method = "nonlinear"
    celerity_ms: Positive | None = None
    diffusivity_m2s: Positive | None = None
    solute_celerity_ms: Positive | None = None
    solute_diffusivity_m2s: Positive | None = None
    max_gap_hours: NotNegative = 3.0
    rating_uncertainty_percent: NotNegative = 5.0
    reference: ReachReference | None = None


@dataclass(frozen=True)
class Measured:
    """One flood's discharge (m3/s), and its TDS (mg/L) over the same or a shorter window."""

    flow: Window
    tds: Window | None = None

    @property
    def flow_with_tds(self) -> tuple[Window, Window]:
        """The discharge cut to the times of the TDS, and the TDS."""
        assert self.tds
        first = int(self.flow.times_s.searchsorted(self.tds.times_s[0]))
        kept = slice(first, first + len(self.tds.times_s))
        flow = replace(
            self.tds, upstream=self.flow.upstream[kept], downstream=self.flow.downstream[kept]
        )
        return flow, self.tds


@dataclass(frozen=True)
class Inverter:
    """Inverts a reach's floods. Without a learnt model, each flood gets one celerity."""

    settings: ExchangeSettings
    length_m: float
    steps: Steps
    water: WaterModel | None = None
    solutes: SoluteModel | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def learn(
        cls, floods: Sequence[Measured], settings: ExchangeSettings, length_m: float, steps: Steps
    ) -> "Inverter":
        """The inverter for a reach whose waves these floods show, each seen at both stations."""
        linear = cls(settings, length_m, steps)
        if settings.method != "nonlinear":
            warning = (
                f'the method "{settings.method}" takes one celerity for a whole flood, so it can '
                "report exchange that is not there: remove `method` to allow for faster waves at "
                "high flow"
            )
            return replace(linear, warnings=(warning,))
        if settings.celerity_ms or settings.diffusivity_m2s:
            return replace(linear, warnings=(f"the settings fix the wave, {_JOINT_RAN}",))
        if len(floods) < LEAST_FLOODS:
            warning = (
                f"the travel time can be learnt from {counted(len(floods), 'flood')} so far, and "
                f"needs {LEAST_FLOODS}, {_JOINT_RAN}"
            )
            return replace(linear, warnings=(warning,))
        water = steps.call(learn_water, [floods[i].flow for i in _chosen(floods)])
        if not water:
            warning = (
                f"the outflow follows the inflow too little to show the travel time, {_JOINT_RAN}"
            )
            return replace(linear, warnings=(warning,))
        with_tds = [flood for flood in floods if flood.tds]
        if not with_tds or settings.solute_celerity_ms or settings.solute_diffusivity_m2s:
            return replace(linear, water=water)
        lessons = [with_tds[i].flow_with_tds for i in _chosen(with_tds)]
        if solutes := steps.call(learn_solutes, lessons, water):
            return replace(linear, water=water, solutes=solutes)
        warning = f"the TDS downstream follows that upstream too little, {_JOINT_RAN} for solutes"
        return replace(linear, water=water, warnings=(warning,))

    @property
    def method(self) -> Method:
        """The method that inverts the water."""
        return "nonlinear" if self.water else self._linear_method

    def invert_water(self, flood: Measured) -> Exchange:
        if self.water:
            inversion = self.steps.call(invert_water, flood.flow, self.water, self.length_m)
        else:
            given = self.settings.celerity_ms, self.settings.diffusivity_m2s
            inversion = self._linear(flood.flow, flood.flow, FixedWave(self.length_m, *given))
        return separate(flood.flow, inversion, self.method, None)

    def invert_solutes(self, flood: Measured, water: Exchange) -> Exchange:
        flow, tds = flood.flow_with_tds
        flux = replace(
            flow,
            upstream=solute_flux_kgs(tds.upstream, flow.upstream),
            downstream=solute_flux_kgs(tds.downstream, flow.downstream),
        )
        if not self.solutes:
            given = self.settings.solute_celerity_ms, self.settings.solute_diffusivity_m2s
            inversion = self._linear(flux, flood.flow, FixedWave(self.length_m, *given))
            return separate(flux, inversion, self._linear_method, water)
        water_sd = water.sd[flood.flow.times_s.searchsorted(flow.times_s)]
        inversion = self.steps.call(
            invert_solutes, flow, tds, water_sd, self.solutes, self.length_m
        )
        return separate(flux, inversion, "nonlinear", water)

    @property
    def _linear_method(self) -> Method:
        return "peak-delay" if self.settings.method == "peak-delay" else "joint"

    def _linear(self, window: Window, flow: Window, given: FixedWave) -> Inversion:
        inversion = self.steps.call(invert, window, flow, self._linear_method, given)
        if self.settings.method == "nonlinear":
            return allow_for_changing_celerity(inversion, window, flow)
        return inversion


_JOINT_RAN = 'so the method "joint" ran with a wider band'


def _chosen(floods: Sequence[Measured]) -> list[int]:
    return choose_floods([flood.flow for flood in floods])
