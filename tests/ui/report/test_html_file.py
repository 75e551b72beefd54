import pytest
from playwright.sync_api import expect
from support.observatories import ONE_STATION, flood_log

from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.workspace import Workspace
from karstwatch.ui.report.html_file import compose_report


@pytest.mark.browser
@pytest.mark.thorough
@pytest.mark.xdist_group("demo")
def test_the_demos_report_draws_every_figure_offline_and_prints(page, demo, tmp_path):
    assert demo.command("report", "demo", "--output", tmp_path / "demo.html").returncode == 0
    page.context.set_offline(True)
    page.goto((tmp_path / "demo.html").as_uri())
    plots = page.locator(".kw-plot")
    assert plots.count() > 40
    expect(plots.filter(has_text="Simulated data")).to_have_count(plots.count())
    titles = " ".join(page.get_by_role("heading", level=2).all_inner_texts())
    assert all(job.title in titles for job in JOBS.values() if not job.optional)
    expect(page.locator(".kw-references")).to_contain_text("doi:10.5194/hess-21-3635-2017")
    assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")


@pytest.mark.realdata
@pytest.mark.thorough
@pytest.mark.xdist_group("real")
@pytest.mark.parametrize("site", ["grza", "kansas"])
def test_real_reports_explain_what_was_skipped(real, site):
    with Workspace.open(real.path) as workspace:
        text = compose_report(workspace, site)
    assert "needs daily precipitation" in text or "needs the site" in text
    assert "Simulated data" not in text


@pytest.mark.thorough
def test_a_report_marks_what_is_stale_and_overwrites_no_data(folder):
    folder.configure(ONE_STATION).write("in/a.csv", flood_log(5, [50]))
    folder.run()
    folder.correct("v/s", "discharge", scale=2, reason="a test")
    assert "stale" in folder.command("report", "v", "--output", "v.html").stderr
    assert "Stale: its data" in (folder.path / "v.html").read_text(encoding="utf-8")
    assert folder.command("report", "v", "--output", "in/a.csv").returncode == 2
