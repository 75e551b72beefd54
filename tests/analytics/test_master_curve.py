import numpy as np
import pandas as pd
import pytest
from support import CASES

from karstwatch.analytics.master_curve import fit_master_curve
from karstwatch.analytics.recessions import find_recessions


def test_five_known_pieces_are_recovered():
    flow = pd.read_csv(CASES / "recession/five_piece_spring.csv")["q_m3s"].to_numpy()
    curve = fit_master_curve(find_recessions(flow, 10)).curve
    assert curve.alphas_per_day == pytest.approx((0.0482, 0.0135, 0.0094, 0.0034, 0.0012), rel=0.1)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_one_linear_store_gives_one_piece(noise):
    random = np.random.default_rng(5)
    strips = [top * np.exp(-0.03 * np.arange(50)) for top in random.uniform(4, 12, 15)]
    flow = np.concatenate(strips) * random.normal(1, noise, 750)
    curve = fit_master_curve(find_recessions(flow, 10)).curve
    assert curve.alphas_per_day == pytest.approx((0.03,), rel=0.01)


def test_a_missing_or_dry_day_ends_a_recession():
    flow = np.exp(-0.05 * np.arange(60))
    flow[20], flow[40] = np.nan, 0
    spans = [(r.first_day, r.first_day + len(r.flow_m3s)) for r in find_recessions(flow, 10)]
    assert [stop for _, stop in spans] == [20, 40, 60]
