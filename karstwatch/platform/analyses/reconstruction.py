"""A station's missing days, filled from neighbouring gauges and the site's rain."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field, StrictBool

from karstwatch.analytics.reconstruction.regression import (
    MIN_SHARED_DAYS,
    Regression,
    Sources,
    fit_regression,
)
from karstwatch.analytics.timeseries.series import learning_cutoff_s
from karstwatch.analytics.timeseries.skill import score
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.daily_flow import DailyFlow, on_days, site_rain
from karstwatch.platform.model.configuration import FLOWING, Config, Target
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.settings import Settings, StationReference
from karstwatch.platform.model.tasks import (
    Inputs,
    Job,
    NotSetUp,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.times import DAY_S, as_seconds, time_text
from karstwatch.vocabulary.wording import between, counted, number

_MAX_COMBINATIONS = 8
_RAIN = "rain"
_FIRM_DAYS, _FIRM_NSE = 365, 0.7


class ReconstructionSettings(Settings):
    predictors: tuple[StationReference, ...] = ()
    lag_days: Annotated[int, Field(strict=True, ge=0, le=30)] = 5
    min_nse: Annotated[float, Field(strict=True, le=1)] = 0.5
    use_reconstruction: StrictBool = False


@dataclass(frozen=True)
class _Model:
    """A regression, with the names and the whole record of its sources."""

    names: tuple[str, ...]
    sources: Sources
    regression: Regression

    @property
    def title(self) -> str:
        return " + ".join(self.names)


@dataclass(frozen=True)
class ReconstructionTask(Task):
    """The reconstruction of one station; see docs/methods/reconstruction.md."""

    settings: ReconstructionSettings
    flow: SeriesNeed
    predictors: tuple[DailyFlow, ...]
    rain: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        gauged_m3s = inputs.days(self.flow)
        gauges, warnings = self._read_gauges(inputs)
        ends = [series.index[i] for series in (gauged_m3s, *gauges.values()) for i in (0, -1)]
        dates = pd.date_range(min(ends), max(ends), name="time")
        table = pd.DataFrame(gauges, dates).assign(**{_RAIN: on_days(inputs, self.rain, dates)})
        flow_m3s = gauged_m3s.reindex(dates)
        models = self._fit(inputs, flow_m3s, table)
        used = [model for model in models if model.regression.withheld.nse >= self.settings.min_nse]
        daily = _fill(flow_m3s, used)
        regressions = _regressions(models, daily)
        main = models[int(regressions["filled_days"].argmax())]
        daily["withheld_m3s"] = main.regression.withheld_m3s(main.sources)
        known = daily["discharge_m3s"].notna()
        inside = known.cummax() & known[::-1].cummax()[::-1]
        skill = main.regression.withheld
        metrics = {
            "filled_days": int(daily["filled"].sum()),
            "gauged_days": int(flow_m3s.count()),
            "unfilled_days": int((inside & ~known).sum()),
            "regression": main.title,
            "adjusted_r2": main.regression.adjusted_r2,
            **{
                f"withheld_{n}": getattr(skill, n)
                for n in ("nse", "kge", "log_nse", "bias_percent")
            },
        }
        tables = {
            "regressions": regressions,
            "daily": daily[known].reset_index(),
            "blocks": _blocks(main, flow_m3s, daily["withheld_m3s"]),
        }
        warnings += self._warnings(gauges, models, used, daily)
        return Outcome(metrics, tables, warnings, finding=_judge(daily, main, tables["blocks"]))

    def _read_gauges(self, inputs: Inputs) -> tuple[dict[str, "pd.Series[float]"], list[str]]:
        gauges, warnings = {}, []
        for predictor in self.predictors:
            try:
                flow = predictor.read(inputs)
            except TooLittleDataError as reason:
                if len(self.predictors) == 1:
                    raise
                warnings.append(f"{predictor.gauged.station} is not used: it {reason}")
            else:
                gauges[str(predictor.gauged.station)] = flow.m3s
                warnings += flow.warnings
        return gauges, warnings

    def _fit(
        self, inputs: Inputs, flow_m3s: "pd.Series[float]", table: pd.DataFrame
    ) -> list[_Model]:
        """One regression for each set of sources that some days have; the most skilful first."""
        gauged_s = as_seconds(pd.DatetimeIndex(flow_m3s.dropna().index))
        cutoff_s = learning_cutoff_s(int(gauged_s[0]), int(gauged_s[-1]) + DAY_S, yearly=False)
        training = slice(int(as_seconds(pd.DatetimeIndex(table.index)).searchsorted(cutoff_s)))
        flow, models = flow_m3s.to_numpy()[training], []
        for names in _combinations(table):
            gauges = tuple(table[name].to_numpy() for name in names if name != _RAIN)
            sources = Sources(gauges, table[_RAIN].to_numpy() if _RAIN in names else None)
            if fit := inputs.steps.call(
                fit_regression, flow, sources[training], self.settings.lag_days
            ):
                models.append(_Model(names, sources, fit))
        if all(model.names == (_RAIN,) for model in models):
            shared = table[training].drop(columns=_RAIN)[np.isfinite(flow)].count()
            raise TooLittleDataError(
                f"needs {MIN_SHARED_DAYS} days shared with a predictor, on which both flows vary; "
                f"{max(shared, default=0)} are shared up to {time_text(cutoff_s - DAY_S, True)}"
            )
        return sorted(models, key=lambda model: -model.regression.nse_sum)

    def _warnings(
        self,
        gauges: Mapping[str, object],
        models: Sequence[_Model],
        used: Sequence[_Model],
        daily: pd.DataFrame,
    ) -> list[str]:
        warnings = [
            f"{name} shares too few days with this station, and is not used"
            for name in gauges
            if not any(name in model.names for model in models)
        ]
        missing = daily["discharge_m3s"].isna().to_numpy()
        if count := (missing & np.any([m.sources.available for m in models], axis=0)).sum():
            warnings.append(
                f"{count:,} days stay empty, since no regression that reaches them has a withheld "
                f"NSE of {self.settings.min_nse} (`min_nse`)"
            )
        elif not used:
            warnings.append(f"no regression has a withheld NSE of {self.settings.min_nse}")
        gauged, filled = (daily["discharge_m3s"][daily["filled"] == f] for f in (False, True))
        if count := (~filled.between(gauged.min(), gauged.max())).sum():
            warnings.append(f"{count:,} filled days lie outside the range of the gauged flows")
        if pd.DatetimeIndex(gauged.dropna().index).month.nunique() < 12:
            warnings.append("the regressions have not seen every month of the year")
        return warnings


def _judge(daily: pd.DataFrame, main: _Model, blocks: pd.DataFrame) -> Finding:
    skill, doubts = main.regression.withheld, []
    if skill.count < _FIRM_DAYS:
        doubts.append(Doubt(f"the gauges share only {skill.count:,} days", "gauge both for a year"))
    if not skill.nse >= _FIRM_NSE:
        doubts.append(
            Doubt("the other gauges explain too little of the flow", "add nearer `predictors`")
        )
    filled = f"other gauges fill {counted(int(daily['filled'].sum()), 'day')} without a measurement"
    nse = between(blocks["nse"].min(), blocks["nse"].max()) if doubts else number(skill.nse, 2)
    return Finding.of([filled, f"on withheld days the regression scores an NSE of {nse}"], doubts)


def _combinations(table: pd.DataFrame) -> list[tuple[str, ...]]:
    """The sets of predictors to try: each gauge and each common set, with and without rain."""
    names = [str(name) for name in table if name != _RAIN]
    present = Counter(map(tuple, table[names].notna().to_numpy().tolist()))
    sets = [
        tuple(name for name, there in zip(names, pattern, strict=True) if there)
        for pattern, _ in present.most_common(_MAX_COMBINATIONS)
    ]
    sets += [(name,) for name in names]
    return [*dict.fromkeys(filter(None, [*sets, *((*gauges, _RAIN) for gauges in sets), (_RAIN,)]))]


def _fill(flow_m3s: "pd.Series[float]", models: Sequence[_Model]) -> pd.DataFrame:
    """The daily table. Each missing day is filled by the first model whose sources it has."""
    flow = flow_m3s.to_numpy()
    values, titles = np.full((3, len(flow)), np.nan), np.full(len(flow), None)
    for model in models:
        if (days := np.isnan(flow) & np.isnan(values[0]) & model.sources.available).any():
            estimates = np.array(model.regression.fill_m3s(flow, model.sources))
            values[:, days], titles[days] = estimates[:, days], model.title
    columns = {
        "discharge_m3s": np.where(np.isnan(flow), values[0], flow),
        "filled": np.isfinite(values[0]),
        "low_m3s": values[1],
        "high_m3s": values[2],
        "regression": titles,
    }
    return pd.DataFrame(columns, flow_m3s.index)


def _regressions(models: Sequence[_Model], daily: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "regression": model.title,
            "scale": model.regression.form.scale,
            "shared_days": model.regression.withheld.count,
            "filled_days": int((daily["regression"] == model.title).sum()),
            "adjusted_r2": model.regression.adjusted_r2,
            "withheld_nse": model.regression.withheld.nse,
            "withheld_log_nse": model.regression.withheld.log_nse,
            "withheld_bias_percent": model.regression.withheld.bias_percent,
        }
        for model in models
    )


def _blocks(
    model: _Model, flow_m3s: "pd.Series[float]", withheld_m3s: "pd.Series[float]"
) -> pd.DataFrame:
    """The model's skill on each withheld block of time."""
    rows = []
    for block in model.regression.blocks:
        days = slice(block.first_day, block.last_day + 1)
        skill = score(flow_m3s.to_numpy()[days], withheld_m3s.to_numpy()[days])
        start, end = flow_m3s.index[[block.first_day, block.last_day]]
        rows.append({"start": start, "end": end, **vars(skill)})
    return pd.DataFrame(rows).rename(columns={"count": "shared_days"})


def _predictors(config: Config, station: Target) -> list[Target]:
    names = config.settings(station, ReconstructionSettings).predictors
    return [*dict.fromkeys(station.resolve(name) for name in names)]


def _is_circular(config: Config, predictor: Target, station: Target) -> bool:
    """Whether the predictor's own reconstruction draws on the station, by any chain."""
    reached = [predictor]
    for target in reached:
        reached += [other for other in _predictors(config, target) if other not in reached]
    return station in reached


def _plan(config: Config, station: Target) -> Task:
    settings = config.settings(station, ReconstructionSettings)
    if not settings.predictors:
        return NotSetUp("needs `predictors`: the neighbouring gauges to regress on")

    def is_chained(predictor: Target) -> bool:
        is_filled = settings.use_reconstruction and bool(_predictors(config, predictor))
        return is_filled and not _is_circular(config, predictor, station)

    return ReconstructionTask(
        settings,
        SeriesNeed(station, "discharge", "daily"),
        tuple(DailyFlow.of(gauge, is_chained(gauge)) for gauge in _predictors(config, station)),
        site_rain(config, station),
    )


JOB = Job(
    "reconstruction", "Reconstruction", "station", 2, ReconstructionSettings, _plan, kinds=FLOWING
)
