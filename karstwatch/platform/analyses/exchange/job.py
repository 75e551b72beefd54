"""The exchange job: its settings, its inputs, and the inversion of each flood."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

from karstwatch.analytics.exchange.flood_pairs import (
    FloodPair,
    cut_window,
    extend_to_recovery,
    pair_floods,
    tail_ends_s,
)
from karstwatch.analytics.exchange.inversion import FixedWave
from karstwatch.analytics.exchange.lateral_exchange import Exchange, Method, invert, separate
from karstwatch.analytics.sensors.solutes import solute_flux_kgs
from karstwatch.analytics.timeseries.series import bridged_gap_s
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.exchange.summary import SummaryNeeds, summarise
from karstwatch.platform.analyses.exchange.tables import InvertedFlood, tabulate
from karstwatch.platform.analyses.floods import floods_in
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.settings import NotNegative, Positive, ReachReference, Settings
from karstwatch.platform.model.tasks import Inputs, Job, Outcome, SeriesNeed, TableNeed, Task
from karstwatch.vocabulary.times import HOUR_S


class ExchangeSettings(Settings):
    method: Method = "joint"
    celerity_ms: Positive | None = None
    diffusivity_m2s: Positive | None = None
    solute_celerity_ms: Positive | None = None
    solute_diffusivity_m2s: Positive | None = None
    max_gap_hours: NotNegative = 3.0
    reference: ReachReference | None = None


@dataclass(frozen=True)
class ReachEnd:
    """The inputs from the station at one end of the reach."""

    flow: SeriesNeed
    tds: SeriesNeed
    floods: TableNeed

    @classmethod
    def at(cls, station: Target) -> "ReachEnd":
        return cls(
            SeriesNeed(station, "discharge", "finest"),
            SeriesNeed(station, "tds", "finest", derived_by="tds"),
            TableNeed(station, "floods", "events"),
        )


@dataclass(frozen=True)
class ExchangeTask(Task):
    """Pairs the floods of a reach's two stations, and inverts each pair for water and solutes."""

    settings: ExchangeSettings
    length_m: float
    ends: tuple[ReachEnd, ReachEnd]
    surroundings: SummaryNeeds

    def compute(self, inputs: Inputs) -> Outcome:
        up, down = (inputs.require(end.flow) for end in self.ends)
        if up.daily != down.daily:
            raise TooLittleDataError(
                "needs logged discharge at both ends; one has only daily values"
            )
        above, below = (floods_in(inputs.table(end.floods)) for end in self.ends)
        pairs = extend_to_recovery(pair_floods(above, below, self.length_m), down.samples)
        inverted, skipped = [], []
        for pair, until_s in zip(pairs, tail_ends_s(pairs), strict=True):
            try:
                inverted.append(self._invert_pair(inputs, pair, until_s))
            except TooLittleDataError as reason:
                skipped.append((pair.start_s, pair.end_s, str(reason)))
        left_out = pd.DataFrame(skipped, columns=["start", "end", "reason"])
        if not inverted:
            usual = Counter(left_out["reason"]).most_common(1)
            raise TooLittleDataError(
                f"needs a complete flood seen at both stations; found {len(above)} upstream "
                f"and {len(below)} downstream" + (f" ({usual[0][0]})" if usual else "")
            )
        tables = {**tabulate(inverted), "not_inverted": left_out}
        for table in tables.values():
            for name in table.columns.intersection(["time", "start", "end"]):
                table[name] = inputs.times(table[name].to_numpy(), up.daily)
        return summarise(tables, self.surroundings, self.length_m, inputs)

    def _invert_pair(self, inputs: Inputs, pair: FloodPair, until_s: int) -> InvertedFlood:
        settings = self.settings
        up, down = (inputs.records[end.flow].samples for end in self.ends)
        window = cut_window(pair, until_s, up, down, settings.max_gap_hours * HOUR_S)
        given = FixedWave(self.length_m, settings.celerity_ms, settings.diffusivity_m2s)
        inversion = inputs.steps.call(invert, window, window, settings.method, given)
        water = separate(window, inversion, settings.method, None)
        if not all(len(inputs.records[end.tds]) for end in self.ends):
            return InvertedFlood(pair, until_s, water)
        try:
            return InvertedFlood(pair, until_s, water, self._solutes(inputs, water))
        except TooLittleDataError as reason:
            return InvertedFlood(
                pair, until_s, water, None, f"solutes are left out, since {reason}"
            )

    def _solutes(self, inputs: Inputs, water: Exchange) -> Exchange:
        settings, window, fluxes = self.settings, water.window, []
        for end, flow_m3s in zip(self.ends, (window.upstream, window.downstream), strict=True):
            tds = inputs.records[end.tds]
            if tds.daily != inputs.records[end.flow].daily:
                raise TooLittleDataError("only one of discharge and conductance is logged")
            near = tds.samples.around(window.times_s[0], window.times_s[-1])
            max_gap_s = bridged_gap_s(settings.max_gap_hours * HOUR_S, window.step_s)
            fluxes.append(solute_flux_kgs(near.at(window.times_s, max_gap_s), flow_m3s))
        flux = window.with_values(fluxes[0], fluxes[1], "conductance")
        given = FixedWave(
            self.length_m, settings.solute_celerity_ms, settings.solute_diffusivity_m2s
        )
        inversion = inputs.steps.call(invert, flux, window, settings.method, given)
        return separate(flux, inversion, settings.method, water)


def _plan(config: Config, target: Target) -> Task:
    site, settings = config.sites[target.site], config.settings(target, ExchangeSettings)
    reach = site.reaches[target.part]
    gauges = dict.fromkeys([site.outlet or reach.downstream, reach.downstream])
    reference = target.resolve(settings.reference) if settings.reference else None
    surroundings = SummaryNeeds(
        tuple(SeriesNeed(station, "discharge", "daily") for station in gauges),
        TableNeed(reference, "exchange", "events") if reference else None,
    )
    ends = (ReachEnd.at(reach.upstream), ReachEnd.at(reach.downstream))
    return ExchangeTask(settings, reach.length_m, ends, surroundings)


JOB = Job("exchange", "Lateral exchange", "reach", 1, ExchangeSettings, _plan)
