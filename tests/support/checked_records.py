"""The default checks on third-party records."""

import numpy as np
import pandas as pd

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS, check
from karstwatch.analytics.sensors.ice import cold_spells, iced
from karstwatch.analytics.timeseries.series import Samples
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import as_seconds
from support.observatories import REAL_DATA

FLOODS = {
    "plumtree/gauge": {
        "q_cfs": ("discharge", 0.3048**3),
        "stage_ft": ("stage", 0.3048),
        "sc_uScm": ("specific_conductance", 1),
        "temp_c": ("water_temperature", 1),
    },
    "guillo/spring": {"discharge": ("discharge", 1)},
}
TONY_GROVE = {
    "temp": ("water_temperature", 1),
    "cond": ("specific_conductance", 1),
    "turb": ("turbidity", 1),
    "stage": ("stage", 0.01),
}


def read(name):
    is_wokas = "guillo" in name
    path, delimiter = REAL_DATA / f"{name}.csv", "\t" if is_wokas else ","
    table = pd.read_csv(path, sep=delimiter, comment="#", index_col=0, encoding="latin-1")
    table.index = pd.to_datetime(table.index, utc=True, dayfirst=is_wokas)
    return table[~table.index.duplicated()].sort_index()


def checked(values, variable, scale=1):
    own = values.dropna()
    samples = Samples(as_seconds(own.index), scale * own.to_numpy())
    return samples, check(samples, DEFAULT_CHECKS[variable], daily=False)


def flagged(values, variable, scale=1, spells=()):
    samples, flags = checked(values, variable, scale)
    found = (flags > 0) | iced(samples, flags, spells, DEFAULT_CHECKS[variable])
    return pd.Series(found, values.dropna().index)


def flood_peaks():
    """Samples within six hours of a peak that is a day's highest, and twice the usual flow."""
    rows = {}
    for station, columns in FLOODS.items():
        table = read(f"observatory/{station}")
        flow = table[next(iter(columns))]
        peaks = (flow == flow.rolling("2D", center=True).max()) & (
            flow > 2 * flow.rolling("30D", center=True).median()
        )
        near = peaks.rolling("12h", center=True).max() > 0
        for column, meaning in columns.items():
            flags = flagged(table[column], *meaning)
            own = flags[near.reindex(flags.index)]
            rows[station, meaning[0]] = (len(own), own.sum(), len(flags), flags.sum())
    return pd.DataFrame(rows, ["near peaks", "flagged there", "in all", "flagged in all"]).T


def dry_probe():
    """The truth is model-labelled from the other sensor: water that is very dilute at low flow."""
    table = read("observatory/pheasant/south-fork")
    value, flow = table["sc_uScm"], table["q_m3s"].interpolate()
    recent_m3s = flow.rolling("5D").max()
    truth = pd.Series("unclear", table.index).mask(value > 400, "wet").mask(flow > 0.3, "flood")
    truth = truth.mask((value < 200) & (recent_m3s < 0.1), "dry")
    flags = flagged(value, "specific_conductance")
    return (
        pd.DataFrame({"value": value, "truth": truth, "flagged": flags})
        .dropna()
        .astype({"flagged": bool})
    )


def against_technicians(stored=None):
    """Precision and recall on Tony Grove. `stored` may say which values a database flagged."""
    table, rows = read("quality/TonyGrove2019"), {}
    raw = table[list(TONY_GROVE)].replace(-9999, np.nan)
    spells = cold_spells(*checked(raw["temp"], "water_temperature"))
    for column, (variable, scale) in TONY_GROVE.items():
        flags = (stored or {}).get(variable)
        flags = flagged(raw[column], variable, scale, spells) if flags is None else flags
        kept, remark = (table[f"{column}_{name}"][flags.index] for name in ("cor", "qual"))
        bad = (kept == -9999) | (remark.notna() & ~remark.isin([4, 10]))
        judged = kept.notna() & ((remark != 4) | bad)
        bad_s, flagged_s = (as_seconds(flags.index[own & judged]) for own in (bad, flags))
        rows[variable] = {
            "bad events": len(events(bad_s)),
            "bad values": len(bad_s),
            "event precision": share_near(events(flagged_s), bad_s),
            "event recall": share_near(events(bad_s), flagged_s),
            "value precision": bad[flags & judged].mean(),
            "value recall": flags[bad & judged].mean(),
        }
    return pd.DataFrame(rows).T


def stuck_probe():
    """Tony Grove, with two days of one value written into each week from May to September."""
    table, rows = read("quality/TonyGrove2019").replace(-9999, np.nan), {}
    for column in ("temp", "cond", "stage"):
        own = table[column].dropna()
        is_stuck = own.index.month.isin(range(5, 10)) & (own.index.day_of_year % 7 < 2)
        with_one, without = (
            checked(values, *TONY_GROVE[column])[1] & Flag.FLAT_LINE > 0
            for values in (own.mask(is_stuck).ffill(), own)
        )
        rows[TONY_GROVE[column][0]] = (with_one[is_stuck].mean(), without.sum())
    return pd.DataFrame(rows, ["found", "flagged without one"]).T


def events(times_s):
    """Values form one event until more than six hours part them."""
    return (
        np.split(times_s, np.flatnonzero(np.diff(times_s) > 6 * 3600) + 1) if len(times_s) else []
    )


def share_near(found, times_s):
    """The share of the events that lie within an hour of one of the times."""
    near = [((times_s >= own[0] - 3600) & (times_s <= own[-1] + 3600)).any() for own in found]
    return np.mean(near) if near else np.nan
