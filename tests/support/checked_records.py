"""The default checks on third-party records."""

import pandas as pd

from karstwatch.analytics.sensors.checks import DEFAULT_CHECKS, check
from karstwatch.analytics.timeseries.series import Samples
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


def flagged(values, variable, scale=1):
    own = values.dropna()
    samples = Samples(as_seconds(own.index), scale * own.to_numpy())
    return pd.Series(check(samples, DEFAULT_CHECKS[variable], daily=False) > 0, own.index)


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


def against_technicians():
    table, rows = read("quality/TonyGrove2019"), {}
    for column, meaning in TONY_GROVE.items():
        flags = flagged(table[column].mask(table[column] == -9999), *meaning)
        removed = (table[f"{column}_cor"] == -9999)[flags.index]
        remarked = table[f"{column}_qual"].notna()[flags.index]
        rows[meaning[0]] = {
            "flagged": flags.sum(),
            "removed": removed.sum(),
            "precision": removed[flags].mean(),
            "recall": flags[removed].mean(),
            "flagged that were removed or remarked on": (removed | remarked)[flags].mean(),
        }
    return pd.DataFrame(rows).T
