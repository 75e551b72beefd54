"""The exchange job: its inputs, and the way from two stations' floods to the tables."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from karstwatch.analytics.exchange.flood_pairs import (
    FloodPair,
    Window,
    cut_window,
    extend_to_recovery,
    pair_floods,
    tail_ends_s,
)
from karstwatch.analytics.timeseries.series import Samples, bridged_gap_s, learning_cutoff_s
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.exchange.inverter import ExchangeSettings, Inverter, Measured
from karstwatch.platform.analyses.exchange.summary import SummaryNeeds, summarise
from karstwatch.platform.analyses.exchange.tables import InvertedFlood, describe, tabulate
from karstwatch.platform.analyses.floods.job import floods_in
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.tasks import Inputs, Job, Outcome, SeriesNeed, TableNeed, Task
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import HOUR_S


@dataclass(frozen=True)
class ReachEnd:
    """The inputs from the station at one end of the reach."""

    flow: SeriesNeed
    tds: SeriesNeed
    floods: TableNeed
    cycles: TableNeed

    @classmethod
    def at(cls, station: Target) -> "ReachEnd":
        return cls(
            SeriesNeed(station, "discharge", "finest"),
            SeriesNeed(station, "tds", "finest", derived_by="tds"),
            TableNeed(station, "floods", "events"),
            TableNeed(station, "floods", "cycles"),
        )


@dataclass(frozen=True)
class _Cut:
    """A pair of floods with its records, or with the reason that it has no TDS."""

    pair: FloodPair
    until_s: int
    measured: Measured
    solute_problem: str | None = None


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
        above, below = (inputs.table(end.floods) for end in self.ends)
        cycles, warnings = [inputs.table(end.cycles) for end in self.ends], []
        if all(map(len, cycles)):
            above, below = (
                pd.concat(own).sort_values("start", ignore_index=True)
                for own in zip((above, below), cycles, strict=True)
            )
            warnings.append(
                "the flow cycles at both stations, so each cycle counts as a flood here"
            )
        pairs = pair_floods(floods_in(above), floods_in(below), self.length_m)
        pairs = extend_to_recovery(pairs, up.samples, down.samples)
        cuts, skipped = [], list[tuple[FloodPair, str]]()
        for pair, until_s in zip(pairs, tail_ends_s(pairs), strict=True):
            try:
                cuts.append(self._cut(inputs, pair, until_s))
            except TooLittleDataError as reason:
                skipped.append((pair, str(reason)))
        inverter, inverted = self._learn(inputs, cuts), []
        for cut in cuts:
            try:
                inverted.append(_invert(cut, inverter))
            except TooLittleDataError as reason:
                skipped.append((cut.pair, str(reason)))
        if not inverted:
            usual = Counter(reason for _, reason in skipped).most_common(1)
            raise TooLittleDataError(
                f"needs a complete flood, with discharge at both stations; found {len(above)} "
                f"upstream and {len(below)} downstream" + (f" ({usual[0][0]})" if usual else "")
            )
        skipped.sort(key=lambda each: each[0].start_s)
        tables = tabulate(inverted, self.settings.rating_uncertainty_percent / 100)
        tables["not_inverted"] = pd.DataFrame(
            [(pair.start_s, pair.end_s, reason) for pair, reason in skipped],
            columns=["start", "end", "reason"],
        )
        for name in ("events", "not_inverted"):
            tables[name] = describe(tables[name], above, below, up.samples)
        for table in tables.values():
            for name in table.columns.intersection(["time", "start", "end"]):
                table[name] = inputs.times(table[name].to_numpy(), up.daily)
        outcome = summarise(tables, self.surroundings, inverter, inputs)
        return replace(outcome, warnings=warnings + outcome.warnings)

    def _learn(self, inputs: Inputs, cuts: list[_Cut]) -> Inverter:
        """Only floods before the cut-off teach, so that new data seldom changes old results."""
        times_s = [inputs.records[end.flow].times_s for end in self.ends]
        first_s, last_s = int(max(t[0] for t in times_s)), int(min(t[-1] for t in times_s))
        cutoff_s = learning_cutoff_s(first_s, last_s)
        floods = [
            cut.measured
            for cut in cuts
            if cut.pair.upstream and cut.pair.downstream and cut.until_s <= cutoff_s
        ]
        return Inverter.learn(floods, self.settings, self.length_m, inputs.steps)

    def _cut(self, inputs: Inputs, pair: FloodPair, until_s: int) -> _Cut:
        up, down = (inputs.records[end.flow].samples for end in self.ends)
        flow = cut_window(pair, until_s, up, down, self.settings.max_gap_hours * HOUR_S)
        if not all(len(inputs.records[end.tds]) for end in self.ends):
            return _Cut(pair, until_s, Measured(flow))
        try:
            return _Cut(pair, until_s, Measured(flow, self._tds(inputs, flow)))
        except TooLittleDataError as reason:
            return _Cut(pair, until_s, Measured(flow), f"solutes are left out, since {reason}")

    def _tds(self, inputs: Inputs, flow: Window) -> Window:
        max_gap_s, found = bridged_gap_s(self.settings.max_gap_hours * HOUR_S, flow.step_s), []
        for end, flow_m3s in zip(self.ends, (flow.upstream, flow.downstream), strict=True):
            tds = inputs.records[end.tds]
            if tds.daily != inputs.records[end.flow].daily:
                raise TooLittleDataError("only one of discharge and conductance is logged")
            found.append(_while_flowing(tds.samples, flow, flow_m3s, max_gap_s))
        return flow.with_values(found[0], found[1], "conductance")


def _while_flowing(tds: Samples, flow: Window, flow_m3s: Floats, max_gap_s: float) -> Floats:
    """The TDS at each step. A probe in a dry bed reads nothing, so the nearest value serves."""
    values = tds.around(flow.times_s[0], flow.times_s[-1]).at(flow.times_s, max_gap_s)
    dry = flow_m3s <= 0
    known = np.isfinite(values) & ~dry
    values[dry] = (
        np.interp(flow.times_s[dry], flow.times_s[known], values[known]) if known.any() else 0
    )
    return values


def _invert(cut: _Cut, inverter: Inverter) -> InvertedFlood:
    water, solutes, problem = inverter.invert_water(cut.measured), None, cut.solute_problem
    try:
        solutes = inverter.invert_solutes(cut.measured, water) if cut.measured.tds else None
    except TooLittleDataError as reason:
        problem = f"solutes are left out, since {reason}"
    return InvertedFlood(cut.pair, cut.until_s, water, solutes, problem)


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


JOB = Job("exchange", "Lateral exchange", "reach", 3, ExchangeSettings, _plan)
