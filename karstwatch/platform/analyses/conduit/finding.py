"""What the comparison of the two conduit models says, and the rules by which it is firm."""

import math
from collections.abc import Iterator

import pandas as pd

from karstwatch.analytics.conduit.models import LAMINAR_REYNOLDS
from karstwatch.platform.model.findings import Doubt, Finding
from karstwatch.platform.model.tasks import Metrics
from karstwatch.vocabulary.wording import number

_NOTABLE_RATIO = 2


def judge(metrics: Metrics, slip: pd.DataFrame, steepest_slope: float) -> Finding:
    """The recommended coefficient, and how far the Beavers-Joseph constant moves it."""
    doubts, alpha = list(_doubts(metrics, steepest_slope)), metrics["recommended_alpha_per_s"]
    within = f"within {number(metrics['tolerance_percent'])} % of the Stokes-Darcy solution"
    if not math.isfinite(alpha):
        known = "the coefficient cannot be told yet; " * bool(doubts)
        return Finding.of([f"{known}no exchange coefficient brings a pipe model {within}"], doubts)
    least = f"an exchange coefficient of {number(alpha, 2)} per second or more"
    needed = f"a pipe model stays {within} with {least}"
    alphas = slip.groupby("factor")["recommended_alpha_per_s"].max(skipna=False)
    varied = "a Beavers-Joseph constant ten times smaller or larger"
    if alphas.isna().any() or alphas.max() > _NOTABLE_RATIO * alphas.min():
        return Finding.of([needed, f"{varied} changes that markedly"], doubts)
    change = 100 * (alphas / alpha - 1).abs().max() if alpha else 0
    by = "under 1" if change < 1 else f"up to {change:.0f}"
    return Finding.of([needed, f"{varied} moves that by {by} %"], doubts)


def _doubts(metrics: Metrics, steepest_slope: float) -> Iterator[Doubt]:
    if metrics["reynolds_number"] > LAMINAR_REYNOLDS:
        reason = "both models assume laminar flow, and this flow is turbulent"
        yield Doubt(reason, "calibrate the coefficient on measured heads")
    if steepest_slope > 1:
        reason = "the matrix would need a head gradient that no aquifer has"
        yield Doubt(reason, "check `conductivity_ms` and `matrix_thickness_m`")
