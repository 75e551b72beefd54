"""Simulated floods through a reach, solved by finite differences and not with the kernels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from support.observatories import ONE_REACH, WAVES, Folder, case

STEP_S = 900
BASE_TDS, LATERAL_BASE_TDS, FLOOD_TDS = 300, 400, 220


def solve(inflow, lateral, length_m, celerity_ms, diffusivity_m2s, step_s, cells=150):
    """Crank-Nicolson for dQ/dt + C dQ/dx - D d2Q/dx2 = C QA / L, on a channel longer than L."""
    dx, count = length_m / cells, 2 * cells
    carry, spread = celerity_ms * step_s / (4 * dx), diffusivity_m2s * step_s / (2 * dx**2)
    # Beyond the station diffusion grows, so that nothing is reflected from the channel's end.
    spread = spread + carry * np.clip(np.arange(count) / cells - 1.3, 0, None) * 3
    behind, ahead = spread + carry, spread - carry
    centre = 2 * spread
    centre[-1] -= ahead[-1]
    factors = lapack.dgttrf(-behind[1:], 1 + centre, -ahead[:-1])[:5]
    flow, outflow = np.zeros(count), np.zeros(len(inflow))
    for n in range(1, len(inflow)):
        known = (1 - centre) * flow + celerity_ms / length_m * step_s * (
            lateral[n - 1] + lateral[n]
        ) / 2
        known[1:] += behind[1:] * flow[:-1]
        known[:-1] += ahead[:-1] * flow[1:]
        known[0] += behind[0] * (inflow[n - 1] + inflow[n])
        flow = lapack.dgttrs(*factors, known)[0]
        outflow[n] = flow[cells - 1]
    return outflow


def bump(hours, start_h, rise_h, shape):
    age = np.clip(hours - start_h, 0, None) / rise_h
    return (age * np.exp(1 - age)) ** shape


def sudden(hours, start_h, rise_h, decay_h, bend):
    """A ramp of `rise_h`, then a decay that is exponential only if `bend` is 1."""
    age = np.clip(hours - start_h, 0, None)
    curve = np.minimum(age / rise_h, 1) * np.exp(-((age / decay_h) ** bend))
    return curve / curve.max()


@dataclass(frozen=True)
class SimulatedFlood:
    kind: str
    length_m: float
    celerity_ms: float
    diffusivity_m2s: float
    noise: float
    double_peak: bool
    sharp_onset: bool
    lateral_base_m3s: float
    lateral_tds_mgl: float
    table: pd.DataFrame


def simulate(seed, celerity_ratio=1.1):
    """Six days at 15 minutes, with the columns of the files in cases/exchange."""
    random, fine = np.random.default_rng(seed), 10
    hours = np.arange(6 * 96 * fine) * STEP_S / fine / 3600
    kind = ("gaining", "losing", "reversing")[seed % 3]
    length_m, celerity_ms = round(random.uniform(2000, 8000), -2), random.uniform(0.15, 0.6)
    diffusivity_m2s, noise = (
        np.exp(random.uniform(np.log(0.1), np.log(30))),
        random.uniform(0.01, 0.03),
    )
    double_peak, sharp_onset = random.random(2) < 1 / 3
    peak_m3s, rise_h = np.exp(random.uniform(np.log(0.5), np.log(8))), random.uniform(4, 9)
    inflow = bump(hours, 24, rise_h, random.uniform(2, 4))
    if double_peak:
        inflow += random.uniform(0.5, 1) * bump(
            hours, 24 + random.uniform(1.5, 2.5) * rise_h, rise_h, 3
        )
    start_h, lateral_rise_h = 24 + random.uniform(-1, 5), rise_h * random.uniform(0.9, 1.8)
    lateral = bump(hours, start_h, lateral_rise_h, random.uniform(2, 4))
    if sharp_onset:
        ramp_h, bend = random.uniform(0.1, 1.5), random.uniform(0.9, 1.8)
        lateral = sudden(hours, start_h + 0.4 * rise_h, ramp_h, lateral_rise_h, bend)
    if kind == "reversing":
        lateral -= random.uniform(0.6, 1) * bump(hours, start_h + lateral_rise_h, lateral_rise_h, 3)
    sign = {"gaining": 1, "losing": -1, "reversing": random.choice([1, -1])}[kind]
    lateral *= (
        sign * random.uniform(0.25, 0.9 if kind == "gaining" else 0.45) / np.abs(lateral).max()
    )
    inflow, lateral = peak_m3s * inflow, peak_m3s * lateral
    lateral_tds = random.uniform(250, 450) if kind == "gaining" else FLOOD_TDS
    wave = (diffusivity_m2s, STEP_S / fine)
    outflow = solve(inflow, lateral, length_m, celerity_ms, *wave)
    load = solve(
        FLOOD_TDS * inflow, lateral_tds * lateral, length_m, celerity_ms / celerity_ratio, *wave
    )
    up_base = peak_m3s * random.uniform(0.1, 0.3)
    # A conduit cannot lose more than it carries.
    side_base = max(up_base * random.uniform(0.3, 1.5), -1.5 * outflow.min() - up_base)
    up, down = up_base + inflow, up_base + side_base + outflow
    columns = {
        "q_up_m3s": up,
        "q_down_m3s": down,
        "sc_up_uScm": (BASE_TDS * up_base + FLOOD_TDS * inflow) / up / 0.64,
        "sc_down_uScm": (BASE_TDS * up_base + LATERAL_BASE_TDS * side_base + load) / down / 0.64,
    }
    times = pd.date_range("2015-03-01", periods=6 * 96, freq="15min", tz="UTC", name="time")
    table = pd.DataFrame({name: values[::fine] for name, values in columns.items()}, times)
    table *= 1 + noise * np.array([1, 1, 0.25, 0.25]) * random.standard_normal(table.shape)
    table["true_lateral_flood_m3s"] = lateral[::fine]
    return SimulatedFlood(
        kind,
        length_m,
        celerity_ms,
        diffusivity_m2s,
        noise,
        bool(double_peak),
        bool(sharp_onset),
        side_base,
        lateral_tds,
        table,
    )


def from_case(name):
    """One of the noisy floods in cases/exchange, which another solver made."""
    tds_mgl = {"gaining": 420, "losing": 200}.get(name, FLOOD_TDS)
    kind = "without clear exchange" if name == "tight" else name
    return SimulatedFlood(
        kind, *WAVES[name], 0.01, False, False, 0.2, tds_mgl, case(f"{name}_noisy")
    )


def run_and_score(floods, path, method="nonlinear"):
    """Each flood as a site of one observatory, from raw discharge and conductance."""
    folder, config = Folder(path), ""
    for n, flood in enumerate(floods):
        folder.write(f"{n}.csv", flood.table)
        site = ONE_REACH.format(length_m=flood.length_m).replace("case.csv", f"{n}.csv")
        site += f"exchange.method = '{method}'\n"
        config += site.replace("sites.v", f"sites.v{n}")
    folder.configure(config).run(analysis="exchange")
    results = [folder.results(f"v{n}/r", "exchange") for n in range(len(floods))]
    return pd.DataFrame(map(_score, floods, results))


def _score(flood, result):
    event, series = result.tables["events"].iloc[0], result.tables["series"].set_index("time")
    above = flood.table["true_lateral_flood_m3s"]
    truth, found = flood.lateral_base_m3s + above[series.index], series["lateral_total_m3s"]
    band = series["lateral_total_low_m3s"], series["lateral_total_high_m3s"]
    return {
        "floods": len(result.tables["events"]) + len(result.tables["not_inverted"]),
        "true_kind": flood.kind,
        "kind": event["kind"],
        "sharp_onset": flood.sharp_onset,
        "nse": 1 - ((found - truth) ** 2).mean() / (truth.var(ddof=0) or np.nan),
        "celerity_error": event["celerity_ms"] / flood.celerity_ms - 1,
        "celerity_in_range": event["celerity_low_ms"]
        <= flood.celerity_ms
        <= event["celerity_high_ms"],
        "volume_error": (found - flood.lateral_base_m3s).sum() / (above.sum() or np.nan) - 1,
        "tds_error": event["lateral_flood_tds_mgl"] / flood.lateral_tds_mgl - 1,
        "steps_in_band": truth.between(*band).sum(),
        "steps": len(series),
    }
