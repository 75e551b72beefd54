"""The rain before a flood and the dissolved solids in it, by the project's own definitions."""

from dataclasses import dataclass

import numpy as np

from karstwatch.analytics.floods.separation import Flood
from karstwatch.analytics.sensors.solutes import solute_flux_kgs
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import HOUR_S

_LEAST_COVERAGE = 0.95


@dataclass(frozen=True)
class Rain:
    """The rain that led to the peak, and the time from its centre of mass to the peak."""

    rain_mm: float = np.nan
    rain_lag_hours: float = np.nan


@dataclass(frozen=True)
class Chemistry:
    """A flood's lowest TDS, its time after the peak of discharge, and the solute loads.

    The flood load is the part above the straight line between the fluxes at the flood's two ends.
    """

    lowest_tds_mgl: float = np.nan
    tds_lag_hours: float = np.nan
    solute_load_kg: float = np.nan
    flood_solute_load_kg: float = np.nan


def rain_before(
    totals: Samples, lengths_s: Floats, since_s: int, peak_s: int, longest_timed_s: float = np.inf
) -> Rain:
    """The rain from `since_s` to the flood's peak, and its lag; NaN if over 5 % is unrecorded.

    `totals` are in mm. Each fell in the `lengths_s` before its time, and counts in full if that
    overlaps the period. There is no lag if the wet totals are longer than `longest_timed_s`.

    >>> hourly = Samples(3600 * np.arange(1, 6), np.array([9, 0, 4, 0, 9.0]))
    >>> rain_before(hourly, np.full(5, 3600), 3600, 14400)
    Rain(rain_mm=4.0, rain_lag_hours=1.5)
    """
    first, last = np.searchsorted(totals.times_s, [since_s, peak_s], side="right")
    if last < len(totals) and totals.times_s[last] - lengths_s[last] < peak_s:
        last += 1
    ends_s, depths_mm = totals.times_s[first:last], totals.values[first:last]
    starts_s = ends_s - lengths_s[first:last]
    covered_s = np.minimum(ends_s, peak_s) - np.maximum(starts_s, since_s)
    if not len(ends_s) or covered_s.sum() < _LEAST_COVERAGE * (peak_s - since_s):
        return Rain()
    if depths_mm.sum() <= 0:
        return Rain(0.0)
    if np.average(ends_s - starts_s, weights=depths_mm) > longest_timed_s:
        return Rain(float(depths_mm.sum()))
    lag_s = np.average(peak_s - (starts_s + ends_s) / 2, weights=depths_mm)
    return Rain(float(depths_mm.sum()), float(lag_s / HOUR_S))


def chemistry_of(
    flood: Flood, flow: Samples, tds: Samples, stop_s: int, max_gap_s: float
) -> Chemistry:
    """The solute figures of a flood, from `flow` in m3/s and `tds` in mg/L.

    The load is int TDS Q dt from its start to its end. Dilute water travels behind the wave, so the
    lowest TDS is sought until `stop_s`. A gap in either record during the flood leaves all missing.
    """
    near = flow.around(flood.start_s, flood.end_s)
    times_s = np.unique(near.times_s.clip(flood.start_s, flood.end_s))
    tds_mgl = tds.around(flood.start_s, flood.end_s).at(times_s, max_gap_s)
    if np.isnan(tds_mgl).any() or np.diff(times_s).max() > max_gap_s:
        return Chemistry()
    flux_kgs = solute_flux_kgs(tds_mgl, near.at(times_s, np.inf))
    load_kg = float(np.trapezoid(flux_kgs, times_s))
    base_kg = (flux_kgs[0] + flux_kgs[-1]) / 2 * (flood.end_s - flood.start_s)
    sought = tds.around(flood.start_s, stop_s)
    lowest = int(sought.values.argmin())
    lag_hours = (sought.times_s[lowest] - flood.peak_s) / HOUR_S
    return Chemistry(float(sought.values[lowest]), float(lag_hours), load_kg, load_kg - base_kg)
