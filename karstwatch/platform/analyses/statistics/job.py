"""The statistics job: its settings, and the tables and metrics of a yearbook."""

import calendar
from dataclasses import dataclass, fields, replace
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from karstwatch.analytics.statistics import low_flows, trends
from karstwatch.analytics.statistics.droughts import Drought, find_droughts
from karstwatch.analytics.timeseries.base_flow import base_flow_index
from karstwatch.analytics.timeseries.flow_duration import flow_duration
from karstwatch.analytics.timeseries.yearly import mean_factor
from karstwatch.errors import TooLittleDataError
from karstwatch.platform.analyses.daily_flow import low_flow_m3s
from karstwatch.platform.analyses.statistics import years
from karstwatch.platform.analyses.statistics.finding import judge
from karstwatch.platform.model.configuration import IN_WATER, Config, Target
from karstwatch.platform.model.settings import Positive, Settings
from karstwatch.platform.model.steps import Steps
from karstwatch.platform.model.tasks import (
    FLOW_VARIABLES,
    Inputs,
    Job,
    Metric,
    Outcome,
    SeriesNeed,
    Task,
)
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S
from karstwatch.vocabulary.wording import listed

_DURATIONS_DAYS = (1, 7, 30)
_RETURN_PERIODS_YEARS = (2, 5, 10, 20, 50)
_TESTED = ("mean_m3s", "min_7day_m3s", "max_m3s")
_SIGNIFICANT_P = 0.05


class StatisticsSettings(Settings):
    year_start_month: Annotated[int, Field(strict=True, ge=1, le=12)] = 10
    min_coverage_percent: Annotated[float, Field(strict=True, ge=50, le=100)] = 90.0
    durations_days: tuple[Annotated[int, Field(strict=True, ge=1, le=180)], ...] = _DURATIONS_DAYS
    threshold_m3s: Positive | None = None
    pooling_days: Annotated[int, Field(strict=True, ge=0, le=60)] = 0


@dataclass(frozen=True)
class StatisticsTask(Task):
    """The yearbook of one station; see docs/methods/statistics.md."""

    settings: StatisticsSettings
    flow: SeriesNeed

    def compute(self, inputs: Inputs) -> Outcome:
        settings, gauged_m3s = self.settings, inputs.days(self.flow)
        every_day = years.whole_years(gauged_m3s, settings.year_start_month)
        covered = years.coverage_percent(every_day)
        is_kept = covered >= settings.min_coverage_percent
        if not is_kept.any():
            raise TooLittleDataError(
                f"needs a year from 1 {calendar.month_name[settings.year_start_month]} with "
                f"discharge on {settings.min_coverage_percent:g} % of its days; the best has "
                f"{np.floor(covered.max()):.0f} %"
            )
        if not gauged_m3s.max() > 0:
            raise TooLittleDataError("needs a day with flow; found none")
        days = every_day.copy()
        days.loc[~days["year"].map(is_kept), ["flow_m3s", "base_m3s"]] = np.nan
        by_year = years.year_table(days[days["year"].map(is_kept)], self._doubtful_days(inputs))
        months = years.month_table(every_day, settings.min_coverage_percent)
        parts = [
            _years_and_months(by_year, months, covered[~is_kept], days),
            _low_flows(days, settings.durations_days, inputs.steps),
            _monthly_low_flow(months, by_year, inputs.steps),
            _droughts(
                gauged_m3s, settings.threshold_m3s or low_flow_m3s(days["flow_m3s"]), settings
            ),
            _trends(by_year),
        ]
        whole = Outcome.joined(parts)
        is_reversed = bool((by_year["min_7day_m3s"] < 0).any())
        return replace(whole, finding=judge(whole.metrics, whole.tables["trends"], is_reversed))

    def _doubtful_days(self, inputs: Inputs) -> pd.DatetimeIndex:
        """The days beside a gap, or with a flow beyond the rating curve."""
        record = inputs.records[self.flow]
        after_gap = np.diff(record.times_s, prepend=record.times_s[0]) > DAY_S
        is_doubtful = (
            after_gap | np.roll(after_gap, -1) | (record.flags & int(Flag.EXTRAPOLATED) > 0)
        )
        return inputs.times(record.times_s[is_doubtful], daily=True)


def _in_turn(by_year: pd.DataFrame, column: str) -> Floats:
    """A value for each year from the first to the last, and NaN for one that is left out."""
    values = by_year.set_index("year")[column]
    return values.reindex(range(values.index[0], values.index[-1] + 1)).to_numpy()


def _mean_metrics(name: str, values: Floats) -> dict[str, Metric]:
    mean, factor = pd.Series(values).mean(), mean_factor(values)
    return {
        f"{name}_m3s": mean,
        f"{name}_low_m3s": mean / factor,
        f"{name}_high_m3s": mean * factor,
    }


def _years_and_months(
    by_year: pd.DataFrame, months: pd.DataFrame, left_out: "pd.Series[float]", days: pd.DataFrame
) -> Outcome:
    durations = flow_duration(days["flow_m3s"])
    exceeded_m3s = durations.set_index("exceeded_percent")["discharge_m3s"]
    metrics: dict[str, Metric] = {
        "year_count": len(by_year),
        "first_year": str(by_year["year"].iloc[0]),
        "last_year": str(by_year["year"].iloc[-1]),
        **_mean_metrics("mean", _in_turn(by_year, "mean_m3s")),
        **{f"flow_exceeded_{p}_percent_of_the_time_m3s": exceeded_m3s[p] for p in (10, 50, 90, 95)},
        "max_m3s": by_year["max_m3s"].max(),
        "base_flow_index": base_flow_index(*days[["flow_m3s", "base_m3s"]].to_numpy().T),
        **_mean_metrics("mam7", _in_turn(by_year, "min_7day_m3s")),
    }
    tables = {"years": by_year, "months": months, "flow_duration": durations}
    tables["left_out"] = left_out.reset_index(name="coverage_percent")
    warnings = []
    if len(left_out):
        named = [f"{year} ({np.floor(percent):.0f} %)" for year, percent in left_out.items()]
        warnings.append(f"years with too few days of flow are left out: {listed(named)}")
    if doubtful := [str(year) for year in by_year["year"][by_year["max_is_doubtful"]]]:
        warnings.append(
            f"the highest day lies beside a gap or beyond the rating curve in {listed(doubtful)}, "
            "so the true maximum is unknown"
        )
    return Outcome(metrics, tables, warnings)


def _estimates(minima_m3s: Floats, skewed: bool, steps: Steps) -> pd.DataFrame:
    """The low flows of the return periods up to twice the record; none from too few years."""
    count, rows = int(np.isfinite(minima_m3s).sum()), tuple[low_flows.LowFlow, ...]()
    if count >= low_flows.FEWEST_YEARS:
        periods = tuple(period for period in _RETURN_PERIODS_YEARS if period <= 2 * count)
        rows = steps.call(low_flows.low_flows, minima_m3s, periods, skewed)
    return pd.DataFrame(
        map(vars, rows), columns=[field.name for field in fields(low_flows.LowFlow)]
    )


def _estimate_metrics(name: str, estimates: pd.DataFrame, period_years: int) -> dict[str, Metric]:
    flows_m3s = (
        estimates.set_index("return_period_years").reindex([period_years]).to_numpy(float)[0]
    )
    return dict(zip((f"{name}{end}_m3s" for end in ("", "_low", "_high")), flows_m3s, strict=True))


def _low_flows(days: pd.DataFrame, durations_days: tuple[int, ...], steps: Steps) -> Outcome:
    minima = {
        duration: years.moving_means_m3s(days, duration).groupby(days["year"]).min()
        for duration in sorted({7, *durations_days})
    }
    known = minima[7].dropna().index
    span = slice(known.min(), known.max()) if len(known) else slice(0)
    estimates = {n: _estimates(own.loc[span].to_numpy(), True, steps) for n, own in minima.items()}
    tables = {
        "low_flows": pd.concat(estimates, names=["duration_days"]).reset_index(level=0),
        "minima": pd.concat(minima, names=["duration_days"]).dropna().reset_index(name="min_m3s"),
    }
    return Outcome(_estimate_metrics("flow_7q10", estimates[7], 10), tables)


def _monthly_low_flow(months: pd.DataFrame, by_year: pd.DataFrame, steps: Steps) -> Outcome:
    """QMNA5: each year's lowest monthly mean, in one year of five. By custom it is log-normal."""
    lowest_m3s = by_year["year"].map(months.groupby("year")["mean_m3s"].min())
    estimates = _estimates(_in_turn(by_year.assign(lowest=lowest_m3s), "lowest"), False, steps)
    return Outcome(_estimate_metrics("qmna5", estimates, 5), {})


def _droughts(
    flow_m3s: "pd.Series[float]", threshold_m3s: float, settings: StatisticsSettings
) -> Outcome:
    found = find_droughts(flow_m3s.to_numpy(), threshold_m3s, settings.pooling_days)
    table = pd.DataFrame(map(vars, found), columns=[field.name for field in fields(Drought)])
    firsts, lengths = (table[name].to_numpy(int) for name in ("first_day", "duration_days"))
    table = table.drop(columns="first_day")
    table.insert(0, "start", flow_m3s.index[firsts])
    table.insert(1, "end", flow_m3s.index[firsts + lengths - 1])
    metrics: dict[str, Metric] = {
        "threshold_m3s": threshold_m3s,
        "drought_count": len(table),
        "longest_drought_days": int(lengths.max(initial=0)),
    }
    return Outcome(metrics, {"droughts": table})


def _trends(by_year: pd.DataFrame) -> Outcome:
    rows = []
    for name in (name for name in _TESTED if by_year[name].count() >= trends.FEWEST_YEARS):
        found = trends.find_trend(_in_turn(by_year, name))
        way = "rising" if found.slope > 0 else "falling"
        is_clear = found.p_value < _SIGNIFICANT_P and found.slope
        rows.append((name, way if is_clear else "none", *vars(found).values()))
    slopes = [f"slope{end}_m3s_per_year" for end in ("", "_low", "_high")]
    columns = ["statistic", "trend", *slopes, "p_value", "lag_one_correlation"]
    return Outcome({}, {"trends": pd.DataFrame(rows, columns=columns)})


def _plan(config: Config, station: Target) -> Task:
    settings = config.settings(station, StatisticsSettings)
    return StatisticsTask(settings, SeriesNeed(station, "discharge", "daily"))


JOB = Job(
    "statistics",
    "Yearbook",
    "station",
    1,
    StatisticsSettings,
    _plan,
    kinds=IN_WATER,
    variables=FLOW_VARIABLES,
)
