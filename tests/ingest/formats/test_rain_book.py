"""Invented rain books. The truth is the list of days that each is written from."""

import calendar
import io
import random
from datetime import date

import openpyxl
import pytest
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning

ENGLISH = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
TITLE = "Rainfall (mm)"


def months_from(year, first=1, count=12):
    return [(year + (first + n - 1) // 12, (first + n - 1) % 12 + 1) for n in range(count)]


def amounts(year, month):
    draw = random.Random(year * 12 + month)
    days = range(calendar.monthrange(year, month)[1])
    return [draw.randint(1, 400) / 10 if draw.random() < 0.4 else 0 for _ in days]


def truth(*years, first=1, count=12):
    return {
        f"{year}-{month:02}-{day:02}": amount
        for start in years
        for year, month in months_from(start, first, count)
        for day, amount in enumerate(amounts(year, month), start=1)
    }


def page(year, names=ENGLISH, corner="Day", dry=0, no_day="", first=1):
    """The rows of headings, days, totals and maxima."""
    names = names.split() if isinstance(names, str) else names
    columns = [amounts(*month) for month in months_from(year, first, len(names))]
    days = [
        [day + 1, *(column[day] or dry if day < len(column) else no_day for column in columns)]
        for day in range(31)
    ]
    totals = ["Total", *(round(sum(column), 1) for column in columns)]
    return [[corner, *names], *days, ["Max", *map(max, columns)], totals]


def text(*parts, delimiter=";", decimal="."):
    rows = [row for part in parts for row in ([[part]] if isinstance(part, str) else part)]
    cells = [
        [str(c).replace(".", decimal) if type(c) is float else str(c) for c in r] for r in rows
    ]
    return "".join(delimiter.join(row) + "\n" for row in cells)


def workbook(sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None, *(None if cell == "" else cell for cell in row)])
    book.save(content := io.BytesIO())
    return content.getvalue()


def rain(content, **settings):
    return stored(content, "precipitation", **settings)


@pytest.mark.parametrize(
    ("title", "corner", "names"),
    [
        ("Rain in 2020, in mm. Altitude 1950 m", "", "J F M A M J J A S O N D"),
        (
            "Relevé pluviométrique (mm)\nPoste n° 2041\nAnnée : 2020\nImprimé le 03/02/2021",
            "Jour",
            "Janv. Févr. Mars Avril Mai Jui Jui Août Sept. Oct. Nov. Déc.",
        ),
        (
            "Tagesniederschläge 2020\nEinheit: l/m²",
            "Tag",
            "Jän Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        ),
        (
            "Precipitación diaria en milímetros",
            "2020",
            "ENE FEB MAR ABR MAY JUN JUL AGO SET OCT NOV DIC",
        ),
        ("Piogge giornaliere - Anno 2020 (mm)", "Giorno", "G F M A M G L A S O N D"),
        (
            "Chuva [mm] de 01/01/2020 a 31/12/2020",
            "Dia",
            "jan fev mar abr mai jun jul ago set out nov dez",
        ),
        ("Dnevna višina padavin v mm, leto 2020", "Dan", "1 2 3 4 5 6 7 8 9 10 11 12"),
        (
            "Dnevne oborine (mm) za 2020. godinu",
            "Dan",
            "sij velj ožu tra svi lip srp kol ruj lis stu pro",
        ),
        ("Падавине (мм) 2020", "Дан", "јан феб мар апр мај јун јул авг сеп окт нов дец"),
        ("Padavine 2020.", "Dan (mm)", "I II III IV V VI VII VIII IX X XI XII"),
        (TITLE, "Day", [f"{name}-20" for name in ENGLISH.split()]),
        ("Rainfall 2020", "Day", [f"{name} (mm)" for name in ENGLISH.split()]),
    ],
    ids=range(12),
)
def test_a_book_in_any_language_gives_its_days(title, corner, names):
    content = text(title, page(2020, names, corner), decimal=",")
    assert rain(content) == truth(2020)
    assert deliver(content).notes == ["its columns are read as the months 2020-01 to 2020-12"]


def with_year_column(year, every_row):
    rows = page(year)[1:32]
    return [[year if every_row or row[0] == 1 else "", *row] for row in rows]


@pytest.mark.parametrize(
    "parts",
    [
        [f"{TITLE} 2019", page(2019), "Year;1987", "", f"{TITLE} 2020", page(2020)],
        [f"{TITLE} 2019-2020", "2020", page(2020), "Annual total;1987", "2019", page(2019)],
        [TITLE, page(2019)[:1], "Year 2019", page(2019)[1:], "Year 2020", page(2020)[1:]],
        [TITLE, page(2019, corner=2019), page(2020, corner=2020)],
        *(
            [TITLE, f"Year;Day;{ENGLISH.replace(' ', ';')}"]
            + [with_year_column(year, every_row) for year in (2019, 2020)]
            for every_row in (True, False)
        ),
        [TITLE, ";2019;;;;;;;;;;;;2020", page(2019, f"{ENGLISH} {ENGLISH}")],
    ],
    ids=["titles", "bare years", "one header", "corner", "column", "merged cells", "side by side"],
)
def test_a_book_may_hold_several_years(parts):
    assert rain(text(*parts)) == truth(2019, 2020)


def test_a_year_may_be_in_halves_or_begin_in_october():
    names = ENGLISH.split()
    halves = text(f"{TITLE} 2021", page(2021, names[:6]), "", page(2021, names[6:], first=7))
    assert rain(halves) == truth(2021)
    water_year = page(2019, names[9:] + names[:9], first=10)
    assert rain(text(f"{TITLE} 2019/20", water_year)) == truth(2019, first=10)
    with pytest.raises(ReadError, match="2020/2021"):
        deliver(text(TITLE, "Water year 2020", water_year))


@pytest.mark.parametrize("settings", [{}, {"site_in_file": "Rain 20*"}])
def test_sheets_named_after_their_years_are_one_site(settings):
    sheets = {f"Rain {year}": [["Unit: mm"], [], *page(year)] for year in (2019, 2020)}
    assert rain(workbook({"Notes": [["Read me"]], **sheets}), **settings) == truth(2019, 2020)


def test_one_sheet_may_have_the_title_for_all():
    sheets = {"2019": page(2019), "2020": [[TITLE], *page(2020)]}
    assert rain(workbook(sheets)) == truth(2019, 2020)


def test_a_workbook_may_have_dates_for_months():
    firsts = [date(2021, month, 1) for month in range(1, 13)]
    assert rain(workbook({"Farm": [[TITLE], *page(2021, firsts)]})) == truth(2021)


@pytest.mark.parametrize("no_day", ["", "-", "x", 0, -999, "///"])
def test_days_that_do_not_exist_may_be_filled_with_anything(no_day):
    content = text(f"{TITLE} 2021", page(2021, no_day=no_day), delimiter=",")
    assert rain(content) == truth(2021)
    assert deliver(content).rejections == []


def test_rain_on_30_february_and_a_wrong_total_are_reported():
    rows = page(2021)
    rows[30][2], rows[-1][3] = 4.5, 1.5
    found = deliver(text(f"{TITLE} 2021", rows))
    assert [(r.line, r.reason) for r in found.rejections] == [
        (32, "has '4.5' on 2021-02-30, which does not exist")
    ]
    assert f"2021-03 add up to {sum(amounts(2021, 3)):g}, but its total is 1.5" in found.notes[1]


@pytest.mark.parametrize(("width", "dry"), [(">6", 0), (">6", ""), ("<7", ""), ("", 0)])
def test_columns_may_be_set_apart_by_spaces(width, dry):
    rows = [
        [f"{cell:{width}}" for cell in row if width or cell != ""] for row in page(2021, dry=dry)
    ]
    assert rain(text(f"{TITLE} 2021", rows, delimiter=" ")) == truth(2021)


def test_short_rows_skip_the_months_without_their_day():
    rows = [[cell for cell in row if cell != ""] for row in page(2021)]
    assert rain(text(f"{TITLE} 2021", rows)) == truth(2021)


@pytest.mark.parametrize("dry", ["", "-", "."])
def test_a_book_without_zeros_marks_its_dry_days(dry):
    content = text(f"{TITLE} 2021", page(2021, dry=dry))
    assert rain(content) == truth(2021)
    assert "is read as a dry day" in deliver(content).notes[1]
    assert rain(content, missing=(dry,)) == {day: mm for day, mm in truth(2021).items() if mm}


@pytest.mark.parametrize(("dry", "gap"), [(0, "-"), (0, ""), ("", ""), ("-", "")])
def test_months_that_were_not_kept_are_missing(dry, gap):
    rows = page(2021, dry=dry)
    for row in rows[1:]:
        row[2:-1] = [gap] * 10
    found = rain(text(f"{TITLE} 2021", rows))
    assert found == truth(2021, count=1) | truth(2021, first=12, count=1)


@pytest.mark.parametrize(
    ("title", "variable", "factor"),
    [
        ("Rain in inches and hundredths", "precipitation", 25.4),
        ("Rainfall (in)", "precipitation", 25.4),
        ("Rain (mm), read to 0.1 mm\nMean 1950 mm\nTrace: under 0.1 mm", "precipitation", 1),
        ("Mean daily discharge of the Rainbow Spring, l/s", "discharge", 0.001),
        ("Water level (cm)", "stage", 0.01),
    ],
)
def test_the_title_gives_the_variable_and_unit(title, variable, factor):
    expected = {day: factor * value / 10 for day, value in truth(2021).items()}
    rows = [[round(c / 10, 2) if type(c) is float else c for c in row] for row in page(2021)]
    assert stored(text(title, "2021", rows), variable) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("title", "step_mm"),
    [
        ("Rain in hundredths of an inch", 0.254),
        ("Niederschlag in 1/10 mm", 0.1),
        ("Pluie en dixièmes de mm", 0.1),
        ("Precipitation (0.1 mm)", 0.1),
    ],
)
def test_whole_numbers_may_be_parts_of_the_unit(title, step_mm):
    rows = [[round(10 * c) if type(c) is float else c for c in row] for row in page(2021)]
    expected = {day: 10 * step_mm * value for day, value in truth(2021).items()}
    assert rain(text(title, "2021", rows)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "title",
    [
        "Rainfall in 2021",
        "Rainfall station 4\nSnow depth (cm) 2021",
        "Snow depth (cm) 2021",
        "Evaporation (mm) at the rain gauge, 2021",
        "2021 (mm)",
    ],
)
def test_an_unclear_title_needs_columns(title):
    content = text(title, page(2021))
    with pytest.raises(ReadError, match="columns = "):
        deliver(content)
    name = "Rainfall" if "Rainfall" in title else "value"
    assert rain(content, columns={name: ColumnMeaning("precipitation", "mm")}) == truth(2021)


def test_two_gauges_are_not_mixed():
    content = "".join(
        text(f"{TITLE} Farm {year}", page(year, dry=1), "", f"{TITLE} Pass {year}", page(year), "")
        for year in (2019, 2020)
    )
    with pytest.raises(ReadError, match="site_in_file"):
        deliver(content)
    assert rain(content, site_in_file="*Pass") == truth(2019, 2020)
    rows = [[site, *row] for site, year in (("A", 2019), ("B", 2021)) for row in page(year)[1:32]]
    content = text(f"{TITLE} 2021", [["Station", *page(2021)[0]], *rows])
    assert rain(content, site_in_file="B") == truth(2021)


@pytest.mark.parametrize("year", [2021, 2022])
def test_another_table_is_not_taken_for_rain(year):
    content = text(f"{TITLE} 2021", page(2021), "", f"Snow {year}", page(2019))
    assert rain(content) == truth(2021)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(TITLE, "Printed 03/02/2021", page(2020)), "no year"),
        (text(f"{TITLE} 2019", page(2019), page(2020)), "no year .* line 37"),
        (text(f"{TITLE} 2019", page(2019), "", f"{TITLE} 2019", page(2020)), "repeats a day"),
        (workbook({"2020": [[f"{TITLE} 2019"], *page(2020)]}), "2019 or 2020"),
        (text(f"{TITLE} 2021", "Day;Jan;;Feb;;Mar", "1;0;5;0;5;0\n2;0\n31;0"), "several columns"),
        (text(f"{TITLE} 2021", page(2021, corner="Hour")[:25]), "not the days"),
    ],
    ids=["no year", "no second year", "copied title", "copied sheet", "split months", "hours"],
)
def test_a_book_in_doubt_is_refused(content, cause):
    with pytest.raises(ReadError, match=cause):
        deliver(content)


def test_a_growing_book_is_read_on(folder):
    folder.configure('[sites.v.stations.s]\nfiles = ["book.csv"]\n')
    for year in (2019, 2020):
        folder.write("book.csv", text(f"{TITLE} {year}", page(year)), append=True)
        folder.ingest()
    found = folder.export("v/s", "precipitation", daily=True)["value"]
    assert found.tolist() == list(truth(2019, 2020).values())
