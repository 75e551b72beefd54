"""The joint inversion beside its dense formulation, and how it and flood detection scale.

    python benchmarks/joint_speed.py

All data is simulated. Each time is the least of three, on one thread; inversions are the mean of
nine floods.
"""

import sys
from pathlib import Path

import numpy as np
import scipy
from threadpoolctl import threadpool_limits
from timing import seconds

from karstwatch.analytics.exchange.bayesian_inversion import estimate_timing, invert_jointly
from karstwatch.analytics.exchange.inversion import FixedWave
from karstwatch.analytics.exchange.peak_delay import invert_peak_delay
from karstwatch.analytics.floods.separation import Criteria, find_floods, measure_record
from karstwatch.analytics.hydraulics.routing import Wave, kernels
from karstwatch.analytics.timeseries.series import Samples

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.simulated_floods import STEP_S, bump, simulate

LEAD = 16


def joint(up, down, length_m, step_s=STEP_S, lead=LEAD):
    return invert_jointly(
        up, down, lead, step_s, FixedWave(length_m), estimate_timing(up, down, lead)
    )


def dense(up, down, length_m):
    """A ~ N(0, G P G' + e^2 (diag(Qdown^2) + K diag(Qup^2) K')), with P squared-exponential.

    One descent from the peak-delay estimate, with the optimiser and tolerance that `joint` uses.
    """
    inflow, outflow, count = up - up[:LEAD].mean(), down - down[:LEAD].mean(), len(up)
    steps = np.arange(count)

    def solve(logs):
        celerity, diffusivity, size, scale, noise = np.exp(logs)
        weights = kernels(Wave(length_m, celerity, diffusivity), STEP_S, count)
        k, g = (scipy.linalg.toeplitz(own, np.zeros(count)) for own in weights)
        prior = scipy.linalg.toeplitz(size**2 * np.exp(-0.5 * (steps / scale) ** 2))
        cross, unexplained = g @ prior, outflow - k @ inflow
        covariance = cross @ g.T + noise**2 * (np.diag(down**2) + k * up**2 @ k.T)
        factor = scipy.linalg.cho_factor(covariance)
        solved = scipy.linalg.cho_solve(factor, unexplained)
        return unexplained @ solved / 2 + np.log(np.diag(factor[0])).sum(), cross, solved, factor

    wave = invert_peak_delay(inflow, outflow, STEP_S, FixedWave(length_m)).wave
    start = np.log([wave.celerity_ms, wave.diffusivity_m2s, 0.3 * inflow.max(), 20, 0.02])
    best = scipy.optimize.minimize(
        lambda logs: solve(logs)[0],
        start,
        method="L-BFGS-B",
        bounds=np.column_stack((start - 3, start + 3)),
        options={"eps": 1e-3, "ftol": 2e-6},
    )
    _, cross, solved, factor = solve(best.x)
    return cross.T @ solved, (cross * scipy.linalg.cho_solve(factor, cross)).sum(axis=0)


def time_inversions(seed):
    flood, noise = simulate(seed), np.random.default_rng(seed).normal(1, 0.01, (2, 3000))
    up, down = flood.table[["q_up_m3s", "q_down_m3s"]][80:380].to_numpy().T
    longer = np.tile([up, down], 10) * noise
    finer = [np.interp(np.arange(3000) / 10, np.arange(300), q) for q in (up, down)] * noise
    found = [joint(*longer, flood.length_m), joint(*finer, flood.length_m, STEP_S / 10, 10 * LEAD)]
    errors = [abs(own.wave.celerity_ms / flood.celerity_ms - 1) for own in found]
    return (
        seconds(dense, up, down, flood.length_m),
        seconds(joint, up, down, flood.length_m),
        seconds(joint, *longer, flood.length_m),
        seconds(joint, *finer, flood.length_m, STEP_S / 10, 10 * LEAD),
        max(errors),
    )


def record(years):
    random, count = np.random.default_rng(1), years * 35_064
    storms = random.lognormal(0, 1, count) * (random.random(count) < 30 / 35_064)
    hours = np.arange(96 * 60) / 4
    flow = 0.2 + scipy.signal.fftconvolve(
        storms, bump(hours, 0, 6, 2) + 0.1 * bump(hours, 0, 48, 0.3)
    )
    return Samples(STEP_S * np.arange(count), flow[:count] * random.normal(1, 0.01, count))


def detect(flow):
    return find_floods(flow, measure_record(flow, Criteria()), Criteria())


if __name__ == "__main__":
    with threadpool_limits(1):
        *times, errors = np.transpose([time_inversions(seed) for seed in range(9)])
        assert np.median(errors) < 0.05, "a fast answer counts only if it is right"
        slow, fast, longer, finer = np.mean(times, axis=1)
        print(f"300 steps: dense {slow:.2f} s, joint {fast:.3f} s: {fast / slow:.2f}")
        print(f"3000 steps: {longer / fast:.1f} times as long for a longer window, ", end="")
        print(f"{finer / fast:.1f} times for a finer step")
        for years in (1, 10, 100):
            flow = record(years)
            each = seconds(detect, flow) / years
            print(f"{years:>3} years, {len(detect(flow))} floods: {1000 * each:.1f} ms a year")
