"""Pages run by Streamlit without a browser."""

import html
import json
import re
from importlib.resources import files

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest
from support.hostile_text import ACTING, MISPLACED, SECRET, plant
from support.observatories import ONE_STATION, flood_log

from karstwatch.platform.analyses import JOBS
from karstwatch.ui.views import VIEWS

LOCAL = {"server.address": "127.0.0.1", "server.allowedHosts": ["127.0.0.1", "localhost"]}


@pytest.fixture
def visit(monkeypatch):
    page = AppTest.from_file(files("karstwatch.ui") / "app.py", default_timeout=60)

    def visit(folder, target="", view="", server=LOCAL, **choices):
        monkeypatch.setenv("KARSTWATCH_CONFIG", str(folder.path))
        monkeypatch.setattr(st, "get_option", server.get)
        site, _, part = target.partition("/")
        page.query_params = ({"site": site, "part": part, "view": view} if site else {}) | choices
        assert not page._run().exception, (target, view, page.exception)  # with no widget's state
        page.said = html.unescape(" ".join(own.proto.body for own in page.get("html")))
        page.figures = [json.loads(own.proto.spec) for own in page.get("plotly_chart")]
        return page

    return visit


def test_each_analysis_has_a_view():
    assert VIEWS.keys() == JOBS.keys()


@pytest.mark.realdata
@pytest.mark.thorough
@pytest.mark.xdist_group("real")
def test_every_page_of_the_real_observatory(visit, real):
    overview = visit(real).said
    assert overview.count("since the last value") == 9
    assert (overview.count(">No alert<"), overview.count(">Low flow<")) == (8, 1)
    status = real.status()
    for target, analysis, state in status.analyses[["target", "analysis", "status"]].to_numpy():
        page = visit(real, target, analysis)
        if state == "ok":
            assert page.figures, (target, analysis)
            assert real.results(target, analysis).finding.partition("`")[0] in page.said
        else:
            assert re.search(
                "(Needs more data|Does not apply here): this analysis needs", page.said
            )
    for target in status.analyses["target"].unique():
        views = ("series",) if "/" in target else ("summary", "compare")
        views += ("correct",) * (target in set(status.stations["target"]))
        assert all(visit(real, target, view).figures for view in views), target
    for target in status.stations["target"]:
        for view in ("upload", "conflicts", "files"):
            assert "kw-notice kw-error" not in visit(real, target, view).said
    for show in ("all", "across", "scheme"):
        for reach in ("kansas/river", "pheasant/confluence"):
            assert visit(real, reach, "exchange", show=show).figures
    assert (
        "A wave crosses the reach in" in visit(real, "kansas/river", "exchange", show="travel").said
    )
    assert "did not run here" in visit(real, "pheasant/confluence", "exchange", show="travel").said


@pytest.mark.thorough
def test_an_empty_stale_or_broken_observatory_says_what_to_do(visit, folder):
    assert "karstwatch init" in visit(folder).said
    assert "no database" in visit(folder.configure("")).said
    folder.ingest()
    assert "has no site yet" in visit(folder).said
    folder.configure(ONE_STATION)
    assert "Upload a file" in visit(folder, "v/s").said
    assert "not here" in visit(folder, "v/gone").said
    assert "karstwatch run" in visit(folder, "v/s", "floods").said
    folder.write("in/a.csv", flood_log(3, []).assign(**{"SpCond (uS/cm)": 500}))
    folder.write("in/b.csv", "nonsense\n")
    folder.run()
    assert "1 alert at 1 site" in visit(folder).said
    assert "No rise is large enough" in visit(folder, "v/s", "floods").said
    assert "Load a longer record" in visit(folder, "v/s", "recession").said
    folder.configure(ONE_STATION + "columns = { 'Q (m3/s)' = 'stage m' }").ingest()
    for view in ("floods", "tds"):
        assert "Stale" in visit(folder, "v/s", view).said


def test_the_error_page_shows_no_secret(visit, folder):
    for text in MISPLACED:
        said = visit(folder.configure(text)).said
        assert "kw-notice kw-error" in said
        assert SECRET not in said, text


def test_no_page_holds_a_character_that_acts(visit, folder):
    plant(folder)
    places = [("", ""), ("v", "summary"), ("v", "compare")]
    places += [("v/s", view) for view in ("series", "floods", "correct", "conflicts", "files")]
    for target, view in places:
        page = visit(folder, target, view)
        shown = [page.said, *(json.dumps(own, ensure_ascii=False) for own in page.figures)]
        shown += [title for own in (*page.selectbox, *page.multiselect) for title in own.options]
        shown += [own.proto.label for own in page.get("page_link")]
        shown += [own.value.to_csv() for own in page.dataframe]
        assert r"\u202e" in "".join(shown)
        assert not ACTING.search("".join(shown)), (target, view)


def test_nonsense_in_a_url_is_ignored(visit, folder):
    folder.configure(ONE_STATION).write("in/a.csv", flood_log(5, [50]))
    folder.run()
    keys = ("period", "to", "log", "values", "variable", "flood", "table", "start", "end")
    for view in ("series", "floods", "correct", "nonsense"):
        assert visit(folder, "v/s", view, **dict.fromkeys(keys, "<nan>")).figures
    assert visit(
        folder, "v/s", period="dates", **{"from": "0001-01-01", "to": "9999-01-01"}
    ).figures


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("server", "headers", "may_write"),
    [
        (LOCAL, {}, True),
        (LOCAL, {"X-Forwarded-For": "192.0.2.1"}, False),
        (LOCAL | {"server.address": "0.0.0.0"}, {}, False),
        (LOCAL | {"server.address": None}, {}, False),
        (LOCAL | {"server.allowedHosts": []}, {}, False),
        (LOCAL | {"server.allowedHosts": ["localhost", "karst.example.org"]}, {}, False),
    ],
)
def test_only_a_server_for_this_machine_trusts_everyone(
    visit, folder, monkeypatch, server, headers, may_write
):
    monkeypatch.setattr(type(st.context), "headers", headers)
    folder.configure(ONE_STATION).ingest()
    page = visit(folder, "v/s", "upload", server)
    assert ("read-only" not in page.said) == may_write
