"""Browsing the launched UI in Chromium."""

import re

import pytest
from playwright.sync_api import expect
from support.chromium import drag, follow, running, settle

pytestmark = [pytest.mark.browser, pytest.mark.thorough, pytest.mark.xdist_group("demo")]
SIDEBAR = "[data-testid=stSidebar]"


@pytest.fixture(scope="module")
def url(demo):
    with running(demo, "ui") as address:
        yield address


def test_every_page_of_the_demo_opens(page, demo, url):
    page.goto(url)
    expect(page.get_by_text("No alert and no failed job")).to_be_visible()
    page.get_by_role("link", name="Demo valley").click()
    expect(page.get_by_text("loses flood water in", exact=False).first).to_be_visible()
    analyses, seen = demo.status().analyses, set()
    drawn = analyses[analyses["status"] == "ok"]
    for part in ("Whole site", "sink", "cave", "spring", "village", "river", "upper", "lower"):
        follow(page, part, SIDEBAR)
        target = "demo" if part == "Whole site" else f"demo/{part}"
        for place, tab in enumerate(page.locator(".st-key-tabs a").all_inner_texts()):
            if place:
                follow(page, tab.strip())
            seen.add((target, view := page.url.partition("view=")[2]))
            assert not page.locator(".kw-notice.kw-error").count(), page.url
            if view in {
                "",
                "compare",
                *drawn["analysis"][drawn["target"] == target],
            }:
                expect(page.locator(".annotation", has_text="Simulated data").first).to_be_visible()
    assert seen > set(zip(analyses["target"], analyses["analysis"], strict=True))


def test_a_floods_view_is_in_its_url(page, url):
    page.goto(f"{url}/?site=demo&part=lower&view=exchange")
    expect(page.locator(".cartesianlayer > .subplot")).to_have_count(11)
    page.get_by_role("combobox", name="Flood").click()
    page.get_by_role("option").nth(-2).click()
    page.wait_for_url(re.compile("flood=20"))
    settle(page)
    page.get_by_role("slider").first.press("PageUp")
    previewed = page.locator(".legendtext", has_text="Lateral, as stored")
    expect(previewed).to_be_visible()
    described = page.get_by_text("Of flood water, the reach").inner_text()
    page.reload()
    expect(previewed).to_be_visible()
    expect(page.get_by_text("Of flood water, the reach")).to_have_text(described)
    with page.expect_download() as download:
        page.get_by_text("Download CSV").first.click()
    assert download.value.suggested_filename == "demo-lower-exchange-events-simulated.csv"
    assert "celerity_ms" in download.value.path().read_text(encoding="utf-8")


def test_dragging_zooms_and_going_back_undoes_it(page, url):
    page.goto(f"{url}/?site=demo&part=cave")
    expect(page.get_by_text("Time (UTC+01:00)")).to_be_visible()
    drag(page, 0.5, 0.52)
    page.wait_for_url(re.compile("period=dates&from=2025-0[34]"))
    expect(page.get_by_text("shows its highs and lows")).to_have_count(0)
    page.go_back()
    expect(page.get_by_text("shows its highs and lows")).to_be_visible()
