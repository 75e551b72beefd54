"""Uploading, correcting and resolving in Chromium, under names that look like markup."""

import re

import pytest
from playwright.sync_api import expect
from support.chromium import drag, follow, pick, running, settle
from support.observatories import ONE_STATION, flood_log, rows

pytestmark = pytest.mark.browser
NAME = "**Mill** <b>race</b> $x^2$ :red[a] :smile: [link](x) <img src=x> www.a.org -> `b` =1+1"
FILE = "=1+1 _a_ $x$ [b](c) &lt; `d`.csv"
LOG = flood_log(10, [50, 180]).rename(columns={"Q (m3/s)": "<i>ch1</i>"}) * 1000


def choose_file(page, table, name):
    follow(page, "Upload")
    file = {"name": name, "mimeType": "text/csv", "buffer": table.to_csv().encode()}
    page.locator("input[type=file]").set_input_files(file)


def upload(page, table, name):
    choose_file(page, table, name)
    expect(page.get_by_text("Choose the variable and the unit")).to_be_visible()
    pick(page, page.get_by_role("combobox", name="Variable"), "Discharge")
    expect(page.get_by_text("It cannot be loaded yet")).to_be_visible()
    pick(page, page.get_by_role("combobox", name="Unit"), "L/s")
    expect(page.get_by_text("times in UTC as configured")).to_be_visible()
    press(page, "Load this file", "from 1 file")


def press(page, button, outcome):
    settle(page)
    page.get_by_role("button", name=button).click()
    expect(page.locator(".kw-notice", has_text=outcome)).to_be_visible()
    settle(page)


@pytest.mark.thorough
def test_from_a_file_to_a_corrected_result(page, folder, tmp_path):
    folder.configure(f"[sites.v]\nname = '{NAME}'\ntimezone = 'UTC'\nstations.s.name = '{NAME}'")
    finding = page.locator(".kw-lead")
    with running(folder, "ui") as url:
        page.goto(url)
        link = page.locator("[class*=st-key-site-] a")
        expect(link).to_have_count(1)
        assert link.inner_text().replace("\N{WORD JOINER}", "").strip() == NAME
        page.get_by_role("link", name="Upload a file").click()
        expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
        upload(page, LOG, FILE)
        press(page, "Run now", "Analyses: 1 ok")
        follow(page, "Floods")
        expect(finding).to_contain_text("2 floods. The highest peak was 2.5")

        follow(page, "Correct")
        drag(page, 0.7, 0.95)
        expect(page.get_by_label("Start (UTC)")).to_have_value(re.compile("2024-01-0[78]T"))
        page.get_by_label("Reason").fill(NAME)
        page.get_by_label("Reason").press("Enter")
        press(page, "Apply the correction", "Correction 1 is made")
        expect(page.locator(".legendtext", has_text="Raw, as loaded")).to_be_visible()
        expect(page.get_by_role("cell", name=NAME, exact=True)).to_be_visible()
        follow(page, "Floods")
        expect(page.get_by_text("Stale: its data")).to_be_visible()
        press(page, "Run now", "Analyses: 1 ok")
        expect(finding).to_contain_text("holds at least 1 flood.")
        page.get_by_text("Where this comes from").click()
        expect(page.get_by_role("cell", name=f"{FILE} (lines 1 to 961)")).to_be_visible()

        follow(page, "Whole site", "[data-testid=stSidebar]")
        expect(page.locator(".textpoint")).to_contain_text(NAME)
        with page.expect_download() as download:
            page.get_by_role("button", name="Report").click()
        download.value.save_as(tmp_path / "report.html")

        page.goto(f"{url}/?site=v&part=s&view=correct")
        page.get_by_text("Undo a correction").click()
        press(page, "Undo it", "Correction 1 is undone")
        choose_file(page, LOG, FILE)
        expect(page.get_by_text("was uploaded before")).to_be_visible()
        press(page, "Load this file", "Loaded 0 new values")
        upload(page, LOG[:4] * 0 + 700, "again.csv")
        follow(page, "Conflicts")
        press(page, "Take this file's values", "Resolved 4 conflicts")
    assert folder.values() == pytest.approx([0.7] * 4 + (LOG[4:] / 1000).iloc[:, 0].tolist())

    page.goto((tmp_path / "report.html").as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(page.locator(".textpoint")).to_contain_text(NAME)
    expect(page.get_by_role("cell", name=f"{FILE} (lines 1 to 961)")).to_be_visible()
    assert page.get_by_role("cell", name=NAME, exact=True).count() == 2
    assert page.locator("img, i, a:not([href^='#'])").count() == 0


@pytest.mark.thorough
def test_a_drag_around_one_day_corrects_that_day_and_a_slip_is_refused(page, folder):
    folder.configure(ONE_STATION).write("in/a.csv", rows(1, 2, 3, 4, 5, step="D"))
    folder.ingest()
    with running(folder, "ui") as url:
        page.goto(f"{url}/?site=v&part=s&view=correct&start=2020-01-01&end=2020-01-05")
        page.get_by_label("Reason").fill("a test")
        page.get_by_label("Reason").press("Enter")
        press(page, "Apply the correction", "would change no value")
        drag(page, 0.45, 0.55)
        expect(page.get_by_label("End (UTC+01:00)")).to_have_value("2024-03-03")
        press(page, "Apply the correction", "Correction 1 is made, to 1 value")
    assert folder.values() == [1, 2, 4, 5]
