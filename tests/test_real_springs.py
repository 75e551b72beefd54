"""Twenty springs of every kind, through the ordinary path."""

import pytest
from support.observatories import published_springs

pytestmark = [pytest.mark.realdata, pytest.mark.xdist_group("springs")]

COMPARABLE = ["HR-0010", "HR-0017", "HU-0001", "ES-0021", "PR-0001", "US-0074", "AL-0013"]


@pytest.fixture(scope="module")
def springs(tmp_path_factory):
    folder, folder.names, folder.published = published_springs(tmp_path_factory.mktemp("springs"))
    folder.configure(
        "workers = 1\n" + (folder.path / "karstwatch.toml").read_text(encoding="utf-8")
    )
    folder.analyses = folder.run().analyses
    return folder


@pytest.mark.thorough
def test_no_job_fails_and_nearly_all_have_a_residence_time(springs):
    assert set(springs.analyses["status"]) == {"ok", "skipped"}
    assert springs.analyses["reason"].dropna().str.startswith("needs ").all()
    assert len(springs.analyses.query("analysis == 'residence' and status == 'ok'")) >= 18


def test_most_curves_beat_both_rivals_a_month_ahead(springs):
    metrics = {}
    for site, name, value in springs.sql(
        "SELECT site, name, value FROM metrics_view WHERE name LIKE 'withheld%' AND value != 'null'"
    ):
        metrics.setdefault(site, {})[name.split("_")[1]] = float(value)
    month = [own for own in metrics.values() if own["lead"] == 30]
    wins = [own["curve"] < min(own["exponential"], own["persistence"]) for own in month]
    assert len(wins) >= 14
    assert sum(wins) > 0.6 * len(wins)


def test_memory_and_regulation_time_are_the_published_ones(springs):
    for name in COMPARABLE:
        own, published = springs.results(name, "signature").metrics, springs.published.loc[name]
        assert abs(own["memory_days"] - published["memory_effect"]) <= 1, name
        assert abs(own["regulation_days"] - published["regulation_time"]) <= 2, name
