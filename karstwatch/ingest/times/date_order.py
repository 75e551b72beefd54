"""Whether a file's 03/04/2024 is in March or in April, decided from all its rows."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.model import DateOrder
from karstwatch.ingest.times.dates import ORDERS
from karstwatch.ingest.times.stamps import SplitStamps
from karstwatch.vocabulary.arrays import Floats
from karstwatch.vocabulary.times import DAY_S


def decide_date_order(splits: Sequence[SplitStamps], this_year: int) -> DateOrder | None:
    """The order under which the dates exist and follow one another. None if it does not matter."""
    ambiguous_form = re.compile(r"\b\d{1,2}\W+\d{1,2}\W+\d{2,4}\.?$")
    doubtful = [text for split in splits for text in split.dates if ambiguous_form.search(text)]
    if not doubtful:
        return None
    readings = {
        order: np.concatenate([split.midnights_s(order, this_year) for split in splits])
        for order in ORDERS
    }
    counts = {order: int(np.isfinite(days).sum()) for order, days in readings.items()}
    # A stray impossible date must not outvote the rest of the file.
    orders = [order for order in ORDERS if counts[order] >= 0.98 * max(counts.values())]
    orders = _best(orders, lambda order: _regularity(readings[order], splits), margin=0.05)
    orders = _best(orders, counts.__getitem__, margin=0)
    if (likely := splits[0].table.likely_order) in orders:
        return likely
    orders = _best(orders, lambda order: _cover(readings[order]), margin=0.6)
    orders = _best(orders, lambda order: _is_in_order(readings[order]), margin=0)
    if len(orders) == 1:
        return orders[0]
    if all(np.array_equal(readings[o], readings[orders[0]], equal_nan=True) for o in orders):
        return None
    choices = " or ".join(f'date_order = "{order}"' for order in orders)
    raise ReadError(
        f"the order of day, month and year in '{doubtful[0]}' is ambiguous, and no other row "
        f"settles it. Set {choices} on the station."
    )


def _best(
    orders: Sequence[DateOrder], score: Callable[[DateOrder], float], margin: float
) -> list[DateOrder]:
    """The orders whose score is within `margin` of the highest."""
    if len(orders) == 1:
        return list(orders)
    scores = {order: score(order) for order in orders}
    return [order for order in orders if scores[order] >= max(scores.values()) - margin]


def _steps_days(midnights_s: Floats) -> Floats:
    """The changes of date, positive in the direction in which the file runs."""
    steps = np.diff(midnights_s[np.isfinite(midnights_s)]) / DAY_S
    steps = steps[steps != 0]
    return np.asarray(-steps if np.sign(steps).sum() < 0 else steps)


def _regularity(midnights_s: Floats, splits: Sequence[SplitStamps]) -> float:
    """The share of changes of date that keep a step of a day, a week, or one or more months."""
    if not len(steps := _steps_days(midnights_s)):
        return 0.0
    dates = (midnights_s[np.isfinite(midnights_s)] / DAY_S).astype("datetime64[D]")
    times_vary = any(len(split.clocks) > 1 for split in splits)
    is_log = times_vary and len(dates) > 1.5 * (len(steps) + 1)
    shares = [np.mean(np.abs(steps) == 1), 0 if is_log else np.mean(steps == 7)]
    # A few days in a row are far more common than a few months on the same day of each.
    on_the_first = (dates == dates.astype("datetime64[M]")).all()
    may_be_visits = not is_log and (times_vary or on_the_first or len(steps) >= 11)
    if (may_be_visits or np.ptp(dates).astype(int) > 365) and 20 <= (
        step := np.median(steps)
    ) <= 190:
        shares.append(np.mean(np.abs(steps - step) <= 0.4 * step))
    return float(max(shares))


def _cover(midnights_s: Floats) -> float:
    """The share of the record that lies in no long gap. Twelve days each January cover little."""
    if len(steps := _steps_days(midnights_s)) < 6:
        return 0.0
    return float(steps[(steps > 0) & (steps <= 5 * np.median(steps))].sum() / np.abs(steps).sum())


def _is_in_order(midnights_s: Floats) -> bool:
    """Whether enough dates to rule out chance all follow one another."""
    steps = _steps_days(midnights_s)
    return len(steps) >= 6 and bool((steps > 0).all())
