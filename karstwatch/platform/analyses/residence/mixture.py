"""The flow of a day or a period, split by recharge event, from the tables of a residence result."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from karstwatch.analytics.residence.residence_time import (
    OTHER_AGES_YEARS,
    Recharges,
    cumulative_parts_m3s,
    mean_with_oldest_age,
    parts_m3s,
)
from karstwatch.platform.analyses.recession.tables import curve_of
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S, YEAR_DAYS, as_seconds

_LEAST_SHARE_LISTED = 1e-9
_LONG_DAYS = 10


@dataclass(frozen=True)
class Mixture:
    """The flow as a mixture of the events' water, from the `events` and `segments` tables."""

    events: pd.DataFrame
    segments: pd.DataFrame

    @property
    def recharges(self) -> Recharges:
        ends, peaks = (day_numbers(self.events[name]) for name in ("end", "peak"))
        recharge_days = peaks - self.events["lag_days"].to_numpy()
        return Recharges(
            curve_of(self.segments), ends, self.events["end_m3s"].to_numpy(), recharge_days
        )

    def with_last_alpha(self, alpha_per_day: float) -> "Mixture":
        """The same events on a curve whose last segment has another coefficient."""
        alphas = [*self.segments["alpha_per_day"][:-1], alpha_per_day]
        return replace(self, segments=self.segments.assign(alpha_per_day=alphas))

    def distribution(self, day: pd.Timestamp, flow_m3s: float) -> pd.DataFrame:
        """The events that supply water on a day of a recession, youngest first.

        The first event is always listed: it holds all water older than the record.
        """
        recharges, number = self.recharges, day_numbers(pd.Series([day]))[0]
        parts = parts_m3s(recharges, number, flow_m3s)
        table = self.events[: len(parts)][["event", "recharged"]].assign(
            age_days=number - recharges.recharge_days[: len(parts)],
            discharge_m3s=parts,
            share=parts / flow_m3s,
        )
        table.insert(0, "time", day)
        table = table[(table["share"] > _LEAST_SHARE_LISTED) | (table["event"] == 1)][::-1]
        return table.assign(cumulative_share=table["share"].cumsum()).reset_index(drop=True)

    def oldest_ages_through(self, series: pd.DataFrame, event: int) -> pd.DataFrame:
        """The mean residence time on each day of an event's recession, for each oldest age.

        A recession of under ten days shows little, so the last long one before it serves instead.
        `assumed_age_years` is missing where the oldest part counts as old as the record.
        """
        lengths = series["event"][series["event"] <= event].value_counts()
        days = series[series["event"] == max(lengths.index[lengths >= _LONG_DAYS], default=event)]
        own_years = (day_numbers(days["time"]) - self.recharges.recharge_days[0]) / YEAR_DAYS
        means = [
            mean_with_oldest_age(
                mean_days / YEAR_DAYS, share, own, np.array([own, *OTHER_AGES_YEARS])
            )
            for mean_days, share, own in zip(
                days["mrt_days"], days["oldest_share"], own_years, strict=True
            )
        ]
        assumed = [np.nan, *OTHER_AGES_YEARS]
        columns = {
            "time": days["time"].to_numpy().repeat(len(assumed)),
            "assumed_age_years": np.tile(assumed, len(days)),
            "mrt_years": np.ravel(means),
        }
        return pd.DataFrame(columns)

    def layers(self, flow_m3s: "pd.Series[float]") -> pd.DataFrame:
        """For each event that ends in the period, the flow that it and all older ones supply.

        The columns are event numbers; the first one is the last event before the period.
        """
        recharges, days = self.recharges, day_numbers(flow_m3s.index.to_series())
        first = max(int(recharges.end_days.searchsorted(days[0])) - 1, 0)
        gauged_m3s = flow_m3s.clip(lower=0).to_numpy()
        layers = cumulative_parts_m3s(recharges.extensions_m3s(days, gauged_m3s, first))
        numbers = self.events["event"].to_numpy()[first : first + len(layers)]
        return pd.DataFrame(np.minimum(layers, gauged_m3s).T, flow_m3s.index, numbers)


def mean_age_days(distribution: pd.DataFrame) -> float:
    """The mean residence time: the ages of a distribution, weighted by their shares."""
    return float(distribution["age_days"] @ distribution["share"])


def oldest_age_table(distribution: pd.DataFrame) -> pd.DataFrame:
    """The mean residence time if the oldest part is as old as the record, or 100 years or more."""
    oldest = distribution.iloc[-1]
    ages_years = np.array([oldest["age_days"] / YEAR_DAYS, *OTHER_AGES_YEARS])
    mean_years = mean_age_days(distribution) / YEAR_DAYS
    means = mean_with_oldest_age(mean_years, oldest["share"], ages_years[0], ages_years)
    return pd.DataFrame({"oldest_age_years": ages_years, "mrt_years": means})


def day_numbers(dates: "pd.Series[pd.Timestamp]") -> Floats:
    """Dates as days since 1970."""
    return as_seconds(pd.DatetimeIndex(dates)) / DAY_S
