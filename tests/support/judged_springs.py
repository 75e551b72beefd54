"""The findings on many simulated springs, each beside its truth."""

from dataclasses import replace

import pandas as pd

from support.simulated_springs import parallel_stores, simulate

YEARS = (0.25, 0.5, 1, 2, 5, 10, 20, 30)


def _spring(seed, years):
    """Three in four have parallel stores, and a truth from 1,500 years. The rest have one curve."""
    if seed % 4:
        flow = parallel_stores(seed, 1500).days["Q (m3/s)"]
        minima = flow.rolling(7).mean().groupby(flow.index.year + (flow.index.month > 9)).min()
        return parallel_stores(seed, years), {
            "mean": flow.mean(),
            "flow_7q10": minima.quantile(0.1),
        }
    spring = simulate(seed, 2 + seed % 3, max(round(years), 1))
    return replace(spring, days=spring.days[: round(365.25 * years)]), {}


def judged(folder, seeds):
    """A row for each stated interval: the record's years, the support, and whether it holds."""
    cases = {f"s{seed}": (YEARS[seed // 4 % len(YEARS)], seed) for seed in seeds}
    station = 'stations.s = {{ kind = "spring", files = ["{}.csv"] }}'
    folder.configure("\n".join(f"[sites.{name}]\n{station.format(name)}" for name in cases))
    springs = {name: _spring(seed, years) for name, (years, seed) in cases.items()}
    for name, (spring, _) in springs.items():
        folder.write(f"{name}.csv", spring.days[["Q (m3/s)"]])
    folder.run(analysis="residence")
    folder.run(analysis="statistics")
    rows = [
        (what, cases[name][0], result.support, result.finding, low <= truth <= high)
        for name, (spring, truths) in springs.items()
        for what, result, truth, low, high in _intervals(folder, name, spring, truths)
    ]
    return pd.DataFrame(rows, columns=["what", "years", "support", "finding", "holds"])


def _intervals(folder, name, spring, truths):
    def ends(result, prefix, unit):
        return [result.metrics[f"{prefix}_{end}_{unit}"] or 0 for end in ("low", "high")]

    if (result := folder.results(name, "recession")).status == "ok":
        slowest = result.tables["segments"].sort_values("alpha_per_day").iloc[0]
        yield "slowest alpha", result, spring.alphas[-1], *slowest.filter(regex="alpha_(low|high)")
    if (result := folder.results(name, "residence")).status == "ok":
        age_days = spring.days["age"][result.metrics["day"]]
        yield "residence time", result, age_days, *ends(result, "mrt", "days")
    if (result := folder.results(name, "statistics")).status == "ok":
        for what, truth in truths.items():
            yield what, result, truth, *ends(result, what, "m3s")
