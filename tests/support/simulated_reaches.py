"""Simulated records of a reach whose waves are faster at high flow, and the scores of a result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from support.channel_solver import BEYOND, CELLS, Channel, normal_depth_m, solve, wave_travel_s
from support.observatories import ONE_REACH, Folder
from support.simulated_floods import bump

UNCLEAR = "without clear exchange"
TRUE_KINDS = {
    "none": UNCLEAR,
    "rating": UNCLEAR,
    "clock": UNCLEAR,
    "conduit": UNCLEAR,
    "gain": "gaining",
    "tributary": "gaining",
    "loss": "losing",
    "reversing": "reversing",
}
FILLS_AT = 5
"""The `conduit` is full at this many times its base flow."""
BASE_MGL, FLOOD_MGL = 333, 173
_SOLVER_STEP_S = 150


@dataclass(frozen=True)
class SimulatedReach:
    """`table` has the columns that the loggers record, and the true lateral flow and flux."""

    case: str
    channel: Channel
    base_m3s: float
    gain_mgl: float
    table: pd.DataFrame


def random_channel(random, base_m3s):
    """A rectangle, a trapezoid or nearly a triangle, which a wave crosses in 1.5 to 12 hours."""
    while True:
        width_m, side_slope = ((6, 0), (3.5, 1.0), (0.8, 2.0))[random.integers(3)]
        channel = Channel(
            round(random.uniform(2000, 12_000), -2),
            width_m * base_m3s**0.4 * random.uniform(0.7, 1.4),
            float(side_slope),
            float(np.exp(random.uniform(np.log(0.0008), np.log(0.01)))),
            random.uniform(0.04, 0.1),
            pool_m2=random.uniform(0, 1.5) * base_m3s,
            dispersivity_m=random.uniform(30, 150),
        )
        if 1.5 <= wave_travel_s(channel, base_m3s) / 3600 <= 12:
            return channel


def _floods(random, hours, count, every_h, slowness):
    """The flood inflow and a flood gain with its own timing, both in units of the base flow."""
    inflow, gain, largest = np.zeros(len(hours)), np.zeros(len(hours)), random.uniform(10, 30)
    for flood in range(count):
        start_h = slowness * (30 + random.uniform(0, 8)) + every_h * flood
        near = slice(*np.searchsorted(hours, [start_h - 12 * slowness, start_h + 120 * slowness]))
        rise_h, peak = slowness * random.uniform(3, 7), np.exp(random.uniform(1, np.log(largest)))
        wave = peak * bump(hours[near], start_h, rise_h, random.uniform(1.5, 3))
        if random.random() < 0.25:
            second_h = start_h + random.uniform(1.5, 3) * rise_h
            wave += random.uniform(0.4, 0.9) * peak * bump(hours[near], second_h, rise_h, 3)
        side_h = start_h + slowness * random.uniform(-1, 4)
        side = bump(hours[near], side_h, rise_h * random.uniform(1, 1.8), random.uniform(2, 3))
        inflow[near] += wave
        gain[near] += random.uniform(0.3, 0.6) * wave.sum() * side / side.sum()
    return inflow, gain


def simulate_reach(
    case, seed, floods=12, step_min=None, slowness=1, every_days=4, dry=False, gains=1
):
    """`slowness` stretches the floods in time. A `dry` reach has no base flow.

    A gain is 30 to 60 % of the flood, times `gains`.
    """
    random = np.random.default_rng([seed, list(TRUE_KINDS).index(case)])
    base_m3s = float(np.exp(random.uniform(np.log(0.03), np.log(3))))
    channel, own_step_min = (
        random_channel(random, base_m3s),
        int(random.choice([5, 15, 15, 30, 60])),
    )
    if case == "conduit":
        channel = channel._replace(bed_slope=random.uniform(0.0008, 0.002))
        roof_m = normal_depth_m(channel, FILLS_AT * base_m3s)
        channel = channel._replace(roof_m=roof_m, slot_m=0.001 * channel.width_m * roof_m)
    step_s, every_h = _SOLVER_STEP_S * slowness, 24 * every_days * slowness
    hours = np.arange(-48 * slowness, 24 * slowness + floods * every_h, step_s / 3600)
    flood, gain = base_m3s * np.array(_floods(random, hours, floods, every_h, slowness))
    base = base_m3s * (1 + 0.1 * np.sin(hours / 150 / slowness + random.uniform(0, 6))) * (not dry)
    gain = (gains * gain + 0.25 * base_m3s * (not dry)) * (case in ("gain", "tributary"))
    gain_mgl = 416.0 if case == "gain" else 243.0
    places = (np.arange(CELLS + BEYOND) < CELLS) / CELLS
    if case == "tributary":
        places = 1.0 * (np.arange(CELLS + BEYOND) == int(CELLS * random.uniform(0.35, 0.65)))
    base_m = normal_depth_m(channel, base.max())
    above_m = normal_depth_m(channel, 8 * base_m3s) - base_m
    leak = random.uniform(0.22, 0.35) * 7 * base_m3s / above_m * (case in ("loss", "reversing"))
    returning = np.array(
        [0.8 * (case == "reversing"), 3600 * slowness * random.uniform(14, 22), 288]
    )
    inflow = base + flood
    inflow_mgl = BASE_MGL + (FLOOD_MGL - BASE_MGL) * flood / (flood + base_m3s)
    joining = (gain, np.full(len(hours), gain_mgl), places)
    solved = solve(channel, inflow, inflow_mgl, *joining, leak, base_m, returning, float(step_s))
    outflow, outflow_mgl, lateral, flux = solved
    if case == "rating":
        outflow = outflow * random.choice([0.95, 1.05])
    ahead_h = random.choice([-0.5, 0.5]) * (case == "clock")
    columns = {
        "q_up_m3s": inflow,
        "q_down_m3s": np.interp(hours - ahead_h, hours, outflow),
        "sc_up_uScm": inflow_mgl / 0.64,
        "sc_down_uScm": np.interp(hours - ahead_h, hours, outflow_mgl) / 0.64,
        "true_lateral_m3s": lateral,
        "true_lateral_kgs": flux,
    }
    logged_h = np.arange(0, hours[-1], (step_min or own_step_min) / 60)
    times = pd.Timestamp("2016-02-01", tz="UTC") + pd.to_timedelta((3600 * logged_h).round(), "s")
    table = pd.DataFrame(
        {name: np.interp(logged_h, hours, values) for name, values in columns.items()},
        times.rename("time"),
    )
    noise = random.uniform(0.005, 0.02) * np.array([1, 1, 0.25, 0.25, 0, 0])
    table *= 1 + noise * random.standard_normal(table.shape)
    return SimulatedReach(case, channel, base_m3s, gain_mgl, table.round(6))


def run_reach(path, table, length_m, settings=""):
    """The result of an ordinary run on one file that holds both loggers."""
    config = "[sites.v]\ntimezone = 'UTC'\n" + ONE_REACH.format(length_m=length_m) + settings
    folder = Folder(path).configure(config)
    folder.write("case.csv", table.filter(regex="^(q|sc)_"))
    return folder.computed("v/r", "exchange")


def score(result, table, case):
    """Counts of floods and of steps, and the NSE of the lateral total, all within the floods."""
    events, series = result.tables["events"], result.tables["series"].set_index("time")
    spans = events.set_index("event").loc[series["event"]]
    series = series[(series.index >= spans["start"].array) & (series.index <= spans["end"].array)]
    truth = table.filter(like="true_").tz_convert(series.index.tz).reindex(series.index)
    scores = {
        "case": case,
        "method": result.metrics["method"],
        "floods": len(events) + len(result.tables["not_inverted"]),
        "right": (events["kind"] == TRUE_KINDS[case]).sum(),
        "classed": (events["kind"] != UNCLEAR).sum(),
        "steps": len(series),
    }
    for name, unit in (("water", "m3s"), ("solutes", "kgs")):
        true, found = truth[f"true_lateral_{unit}"], series[f"lateral_total_{unit}"]
        band = (series[f"lateral_total_{side}_{unit}"] for side in ("low", "high"))
        scores[f"{name}_nse"] = 1 - ((found - true) ** 2).mean() / (true.var() or np.nan)
        scores[f"{name}_in_band"] = true.between(*band).sum()
    return scores
