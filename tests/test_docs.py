"""The manual's commands and examples work, and it names every setting and command."""

import re
import shlex
import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from playwright.sync_api import expect
from support.chromium import running
from support.observatories import REAL_DATA, read_csv, rows
from typer.testing import CliRunner

from karstwatch.cli import app
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.analyses.tracer.injections import Injection
from karstwatch.platform.config import tables
from karstwatch.platform.model import alert_settings
from karstwatch.platform.model.configuration import UiTable

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
READING_ORDER = re.findall(r"(?m)([\w/-]+\.md)$", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
PAGES = {name: (DOCS / name).read_text(encoding="utf-8") for name in READING_ORDER}
TUTORIAL, README = PAGES.pop("guide/tutorial.md"), (ROOT / "README.md").read_text(encoding="utf-8")
MANUAL = "\n".join(PAGES.values())


def examples(language, text=MANUAL):
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


def commands(text):
    """Those in `sh` blocks. An example that is not to be run is marked `bash`."""
    lines = "".join(examples("sh", text)).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("karstwatch")]


def type_in(folder, lines):
    """What each command wrote to standard output."""
    with chdir(folder.path):
        done = [CliRunner().invoke(app, words, catch_exceptions=False) for words in lines]
    assert [own.stderr for own in done if own.exit_code] == []
    return [own.stdout for own in done]


def test_every_page_is_in_the_navigation():
    pages = [path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md")]
    assert sorted(READING_ORDER) == sorted(pages)


def test_every_setting_and_command_is_documented():
    kinds = [tables.TopTable, tables.SiteTable, tables.StationTable, tables.ReachTable, Injection]
    kinds += [tables.ScheduleTable, UiTable]
    kinds += [alert_settings.Channels, alert_settings.SiteAlerts, alert_settings.StationAlerts]
    keys = {key for kind in kinds for key in kind.model_fields}
    assert {key for key in keys if not re.search(rf"`{key}`|\b{key}( = |\.|\])", MANUAL)} == set()
    names = [own.name or own.callback.__name__ for own in app.registered_commands]
    assert [name for name in names if f"`{name}" not in PAGES["reference/commands.md"]] == []


@pytest.mark.parametrize("name", JOBS)
def test_an_analysis_names_its_settings_on_its_own_page(name):
    page = PAGES.get(f"methods/{name}.md") or PAGES["guide/ratings.md"]
    keys = JOBS[name].settings.model_fields
    assert [key for key in keys if not re.search(rf"`{key}`|\b{key}( = |\.|\])", page)] == []


def test_the_pages_that_the_code_names_exist():
    code = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("karstwatch/**/*.py"))
    named = set(re.findall(r"docs/[\w/-]+\.md", code))
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_configuration_examples_load_together(folder):
    assert len(folder.configure("\n".join(examples("toml"))).status().stations) == 3


def test_the_manuals_commands_run_in_order(folder):
    stations = "stations.spring.files = ['spring/*']\nstations.village.files = ['air.csv']"
    folder.configure(f"[sites.valley]\ntimezone = 'UTC'\n{stations}")
    folder.write("air.csv", rows(98, 98, 98, column="Air pressure (kPa)"))
    folder.write(
        "spring/a.csv", rows(101, 102, 103, column="Pressure (kPa)").assign(**{"Q (m3/s)": 1})
    )
    folder.write("spring/revised.csv", rows(2))
    folder.write("spring/wrong-logger.csv", rows(0.5, 0.6, start="2024-04-01", column="Stage (m)"))
    folder.ingest()
    type_in(folder, commands(MANUAL))
    folder.run()
    assert folder.export("valley/spring", "stage")["value"].round(2).tolist() == [0.43, 0.53, 0.63]
    assert (folder.path / "valley.html").exists()


def test_the_tutorial_gives_what_it_says(folder):
    shutil.copy(DOCS / "examples/simulated-spring.csv", folder.path)
    folder.configure(*examples("toml", TUTORIAL))
    printed = type_in(folder, commands(TUTORIAL))
    assert "no zone" in printed[0]
    assert re.search(r"flood_count +3\n", printed[2])
    assert read_csv(printed[5])["start"].str[:10].tolist() == ["2024-03-03", "2024-03-13"]
    assert "Branch on the weir" in (folder.path / "mill.html").read_text(encoding="utf-8")


@pytest.mark.browser
@pytest.mark.realdata
def test_the_readmes_three_commands_plot_a_hobo_file(page, folder):
    shutil.copy(
        REAL_DATA / "formats/onset_hoboware/u20_psi_baro_interleaved.csv",
        folder.path / "spring.csv",
    )
    init, run, ui = commands(README)
    type_in(folder, [init, run])
    with running(folder, *ui) as url:
        page.goto(url)
        expect(page.locator(".legendtext", has_text="Stage")).to_be_visible()


@pytest.mark.xdist_group("demo")
def test_the_python_and_sql_examples_run_on_the_demo(demo, capsys):
    for code in examples("python"):
        exec(code.replace('"karstwatch-demo"', repr(str(demo.path))), {})
    assert re.match(r"\d+\.\d+ 0\.\d+", capsys.readouterr().out)
    for query in examples("sql"):
        assert len(demo.sql(query)) > 10


def test_links_lead_to_pages_and_their_headings():
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for link, anchor in re.findall(r"\]\(([\w/.-]*)#?([\w-]*)\)", text):
            linked = page.parent / (link or page.name)
            assert linked.exists(), (page.name, link)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8").lower())
                assert anchor in [own.replace(" ", "-") for own in headings], (page.name, anchor)
