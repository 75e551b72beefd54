"""What a water balance says, and the rules by which it is firm."""

from collections.abc import Iterator

from karstwatch.analytics.weather.gap_filling import PetSource
from karstwatch.platform.model.findings import (
    FIRM_MEAN_FACTOR,
    LONGER_RECORD,
    TELLING_MEAN_FACTOR,
    YEARS_DIFFER,
    Doubt,
    Finding,
)
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import between, estimate, number

MOST_YEARS_OF_FLOW = 1.0
_FEWEST_YEARS = 8
_MOST_FILLED_SHARE = 0.5


def judge(metrics: Metrics, month_count: int, pet_source: PetSource) -> Finding:
    """The long-term flow, where the rain goes, and the storage."""
    doubts = list(_doubts(metrics, month_count, pet_source))
    mean_m3s, low_m3s, high_m3s = (
        metrics[f"mean_discharge{end}_m3s"] for end in ("", "_low", "_high")
    )
    if not high_m3s <= TELLING_MEAN_FACTOR * mean_m3s:
        return Finding.of(["the long-term mean flow cannot be told yet"], doubts)
    span = low_m3s, high_m3s, "m³/s"
    flow = between(*span) if doubts else estimate(mean_m3s, *span)
    text = f"the long-term mean flow is {flow}"
    if metrics["theta"] is not None:
        share = 100 * metrics["runoff_mm_per_year"] / metrics["precipitation_mm_per_year"]
        shares = between(share * low_m3s / mean_m3s, min(share * high_m3s / mean_m3s, 100))
        text += f", or {shares} % of the precipitation"
    if doubts:
        return Finding.of([text, "how much water can be extracted cannot be told yet"], doubts)
    volume = number(metrics["extractable_volume_m3"], 2)
    storage = f"storage, in soil and aquifer together, varied by about {volume} m³"
    return Finding.of([text, f"{storage}, which is the most that could be extracted"])


def _doubts(metrics: Metrics, month_count: int, pet_source: PetSource) -> Iterator[Doubt]:
    if metrics["misclosure_mm_per_year"] is None:
        yield Doubt("the catchment's area is unknown", "set the site's `area_km2`")
    elif metrics["theta"] is None:
        yield Doubt("the balance does not close", "check `area_km2` and the units")
    elif not metrics["extractable_years_of_flow"] <= MOST_YEARS_OF_FLOW:
        reason = "the computed storage varies by over a year of the whole flow, as summed errors do"
        yield Doubt(reason, "compare it with water levels in wells")
    if month_count < 12 * _FEWEST_YEARS:
        yield Doubt(f"the balance covers only {month_count // 12} years", LONGER_RECORD)
    elif not metrics["mean_discharge_high_m3s"] <= FIRM_MEAN_FACTOR * metrics["mean_discharge_m3s"]:
        yield YEARS_DIFFER
    if (filled := metrics["filled_month_count"]) > _MOST_FILLED_SHARE * month_count:
        yield Doubt(f"{filled:,} of its {month_count:,} months were not gauged", LONGER_RECORD)
    if pet_source == "latitude":
        yield Doubt("evaporation is estimated from the latitude", "load daily air temperature")
