"""Learning a reach's travel-time curve, and how its lateral flow behaves, from its floods."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from karstwatch.analytics.exchange.flood_pairs import Window
from karstwatch.analytics.exchange.nonlinear.curves import (
    CURVE_COUNT,
    FULL_SHARE,
    OPEN_SLOPE,
    TRAVEL_KNOTS,
    Curves,
    starting_parameters,
)
from karstwatch.analytics.exchange.nonlinear.fisher_scoring import fit
from karstwatch.analytics.exchange.nonlinear.grid import Pace, measure_pace, recession_lags_s
from karstwatch.analytics.exchange.nonlinear.water import (
    NO_HISTORY,
    Statistics,
    WaterFilter,
    WaterModel,
    is_plausible,
)
from karstwatch.vocabulary.arrays import Floats

LEAST_FLOODS, MOST_FLOODS = 4, 12

_USUAL = Statistics(np.log(0.01), np.log(0.05), -1, np.log(0.02), np.log(0.03), -1.5, -2.5)
_USUAL_SD = Statistics(1.5, 1.5, 1.5, 1.5, 2, 1.5, 2)
_CURVE_SD = np.append(np.full(CURVE_COUNT - 3, 4), (0.3, 0.7, 1.5))
_CURVATURE, _LOWEST_BEND_SD, _STEEPER_SD, _WIDER_SD = 0.1, 0.015, 0.02, 0.03
_SOME_EXCHANGE = -3
_NEVER_FULL = 100
"""Times the highest flow, for a conduit that is not seen to fill."""
_LOWEST_FULL, _LOWEST_FULL_SD = 2, 0.02
"""Times the lowest flow. Nearer to it, returning water would pass for a slow, open conduit."""


def choose_floods(windows: Sequence[Window]) -> list[int]:
    """The indices of at most 12 floods of all sizes. More would add time and little else.

    Floods that last over three times as long as usual are left out, unless one is the largest.
    """
    by_size = np.argsort([window.peak for window in windows]).tolist()
    lengths_s = [np.ptp(window.times_s) for window in windows]
    usual_s = np.median(lengths_s)
    short = [index for index in by_size[:-1] if lengths_s[index] <= 3 * usual_s]
    by_size = [*short, by_size[-1]] if len(short) >= LEAST_FLOODS else by_size
    # Large floods are rare and span all flows, so the ranks lie closer together at the top.
    count = min(len(by_size), MOST_FLOODS)
    skipped = (len(by_size) - count) * np.linspace(0, 1, count) ** 2
    return [by_size[-1 - rank] for rank in np.arange(count) + skipped.round().astype(int)]


def learn_water(windows: Sequence[Window]) -> WaterModel | None:
    """The curves and statistics under which these floods' outflows are most probable.

    The curves span the mean of the two stations' flows, from its 1st percentile to its highest.
    The result is None if the floods do not show the reach's wave; see `is_plausible`.
    """
    pace = measure_pace(windows)
    filters = [WaterFilter(window, pace) for window in windows]
    flows = np.concatenate([(window.upstream + window.downstream) / 2 for window in windows])
    high_m3s = float(np.abs(flows).max())
    low_m3s = float(np.clip(np.quantile(flows, 0.01), high_m3s / 200, high_m3s / 1.5))

    def curves_of(point: Floats) -> Curves:
        return Curves(low_m3s, high_m3s, tuple(point[:CURVE_COUNT].tolist()))

    def run(point: Floats, sizes: Floats) -> list[Floats]:
        table, stats = curves_of(point).table(), Statistics(*point[CURVE_COUNT:])
        return [f.run(table, stats, s, NO_HISTORY) for f, s in zip(filters, sizes, strict=True)]

    best = None
    for start in _starts(windows, pace, low_m3s, high_m3s):
        prior = partial(_prior, start, low_m3s, high_m3s)
        best = fit(run, prior, start, len(windows), best)
    assert best is not None
    found = Statistics(*best.shared[CURVE_COUNT:])
    if found.size > _SOME_EXCHANGE and found.at_middle < 0:
        # An even gain and a tributary are separate optima, each with a curve of its own.
        start = np.append(best.shared[:CURVE_COUNT], found._replace(at_middle=2.5))
        prior = partial(_prior, best.shared, low_m3s, high_m3s)
        best = fit(run, prior, start, len(windows), best)
    variances, axes = np.linalg.eigh(best.covariance[:CURVE_COUNT, :CURVE_COUNT])
    shifts = (axes * np.sqrt(variances.clip(0, 1))).T
    others = tuple(curves_of(best.shared[:CURVE_COUNT] + shift) for shift in shifts)
    stats = Statistics(*best.shared[CURVE_COUNT:].tolist())
    model = WaterModel(pace, curves_of(best.shared), others, stats, len(windows))
    laterals = [
        each.grid.at_samples(each.smooth(model.curves, stats, size, False).lateral_m3s)
        for each, size in zip(filters, best.sizes, strict=True)
    ]
    return model if is_plausible(laterals, windows) else None


def _prior(start: Floats, low_m3s: float, high_m3s: float, point: Floats) -> Floats:
    """T is a power law, which may break. At low flow it is that of an open channel.

    Without the last rule, the first water of a gain is taken for a very slow wave at low flow.
    And b is at most T / 2, as in a single pool. More would take returning water for a long tail.
    """
    travel, spread = point[:TRAVEL_KNOTS], point[TRAVEL_KNOTS : CURVE_COUNT - 3]
    bends, knot_spacing = np.diff(travel, 2), np.log(high_m3s / low_m3s) / (TRAVEL_KNOTS - 1)
    log_full = point[CURVE_COUNT - 3 : CURVE_COUNT - 2]
    return np.concatenate(
        (
            np.sign(bends) * np.sqrt(2 * np.log1p((bends / knot_spacing**2 / _CURVATURE) ** 2 / 2)),
            bends[:1] / _LOWEST_BEND_SD,
            np.minimum(np.diff(travel[:4]) / knot_spacing - OPEN_SLOPE, 0) / _STEEPER_SD,
            np.diff(spread),
            np.maximum(spread - travel[:: (TRAVEL_KNOTS - 1) // 2] + np.log(2), 0) / _WIDER_SD,
            np.minimum(log_full - np.log(_LOWEST_FULL * low_m3s), 0) / _LOWEST_FULL_SD,
            (point - start)[:CURVE_COUNT] / _CURVE_SD,
            (point[CURVE_COUNT:] - _USUAL) / _USUAL_SD,
        )
    )


def _starts(windows: Sequence[Window], pace: Pace, low_m3s: float, high_m3s: float) -> list[Floats]:
    """An open channel; and the lags of the recessions, which show a conduit that fills or ponds."""
    ends_s = (1.3 * pace.foot_lag_s, 0.8 * min(pace.front_lag_s, pace.foot_lag_s))
    full_m3s, left_share = _NEVER_FULL * high_m3s, 0.5
    open_channel = starting_parameters(np.geomspace(*ends_s, TRAVEL_KNOTS), full_m3s, left_share)
    flows = np.geomspace(low_m3s, high_m3s, 8 * (TRAVEL_KNOTS - 1) + 1)
    lags_s = np.maximum(
        recession_lags_s(windows, flows.clip(_LOWEST_FULL * low_m3s)), pace.foot_lag_s / 20
    )
    if np.isnan(lags_s).any():
        return [np.append(open_channel, _USUAL)]
    if_open_s = np.maximum.accumulate(lags_s * flows**-OPEN_SLOPE) * flows**OPEN_SLOPE
    last = int(np.flatnonzero(lags_s > FULL_SHARE * if_open_s)[-1])
    if last < len(flows) - 1:
        full_m3s, left_share = flows[last], float(np.median((lags_s / if_open_s)[last + 1 :]))
        lags_s[last:] = if_open_s[last:]
    as_lags = starting_parameters(lags_s[::8], full_m3s, left_share)
    return [np.append(open_channel, _USUAL), np.append(as_lags, _USUAL._replace(size=-4))]
