"""Tables whose rows name their site, variable or unit."""

import io

import numpy as np
import pandas as pd
import pytest
from support.observatories import ONE_STATION
from support.reading import deliver, stored

from karstwatch.errors import ReadError
from karstwatch.ingest.model import ColumnMeaning
from karstwatch.platform.loading import parsing

TIMES = pd.date_range("2024-03-13", periods=30, freq="h")
FLOW = np.round(90 + 10 * np.sin(np.arange(30) / 5), 1)
WARMTH = np.round(11 + np.cos(np.arange(30) / 7) / 4, 2)


def long(header, *rows, in_blocks=False):
    """Each of `rows` is a pattern with {t}, and {q} or {w}."""
    lines = [
        [row.format(t=time, late=time + pd.Timedelta("7min"), q=q, w=w) for row in rows]
        for time, q, w in zip(TIMES, FLOW, WARMTH, strict=True)
    ]
    return "\n".join([header, *np.ravel(lines, "F" if in_blocks else "C")]) + "\n"


def values(text, variable="discharge", **stated):
    return list(stored(text, variable, **stated).values())


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize(
    "table",
    [
        ("time,variable,value,unit", "{t},discharge,{q},L/s", "{t},temperature,{w},degC"),
        ("Datum;Einheit;Messwert;Parameter", "{t};l/s;{q};Abfluss", "{t};°C;{w};Wassertemperatur"),
        ("Paramètre;Date;Résultat", "Débit (l/s);{t};{q}", "Température de l'eau (°C);{t};{w}"),
        ("timestamp,sensor,value,unit", "{t},Q,{q},L/s", "{t},Tw,{w},degC"),
        ("time,mit,mennyi,egyseg", "{t},flow,{q},L/s", "{t},water temperature,{w},°C"),
        ("time,parameter code,parameter name,result,units,depth",
         "{t},60,flow,{q},L/s,2", "{t},10,water temp,{w},C,2"),
        ("fecha,estación,parámetro,valor,unidad,flag",
         "{t},A,caudal,{q},l/s,", "{t},A,temperatura del agua,{w},ºC,E"),
    ],
    ids=lambda table: table[0],
)  # fmt: skip
def test_each_variable_of_a_long_table_is_its_own_series(table, in_blocks):
    text = long(*table, in_blocks=in_blocks)
    assert values(text) == pytest.approx(FLOW / 1000)
    assert values(text, "water_temperature") == pytest.approx(WARMTH)


def test_a_name_may_be_spelt_with_other_capitals_or_a_full_stop():
    text = long("time,site,variable,value,unit", "{t},Cold Well,flow,{q},m3/s")
    text = text.replace("flow", "Flow.", 1).replace("Cold Well", "cold  well", 3)
    assert values(text, site_in_file="Cold Well") == pytest.approx(FLOW)


def test_a_column_of_units_holds_for_each_row():
    text = "date,flow,unit\n2024-03-13,900,L/s\n2024-03-14,1.2,m3/s\n2024-03-15,800,L/s\n"
    assert stored(text) == {"2024-03-13": 0.9, "2024-03-14": 1.2, "2024-03-15": 0.8}


def test_a_row_without_a_unit_has_its_variables_only_one():
    text = "date,variable,value,unit\n2024-03-13,flow,900,L/s\n2024-03-14,flow,800,\n"
    assert values(text) == [0.9, 0.8]
    assert "2024-03-14" not in stored(text + "2024-03-15,flow,1.2,m3/s\n")


def test_columns_names_a_variable_of_the_rows_or_the_column_of_values():
    text = long("time,variable,value", "{t},X1,{q}", "{t},water temperature,{w}")
    flow, warmth = ColumnMeaning("discharge", "L/s"), ColumnMeaning("water_temperature", "degC")
    assert values(text, columns={"X1": flow}) == pytest.approx(FLOW / 1000)
    assert values(text, "water_temperature", columns={"value": warmth}) == pytest.approx(WARMTH)
    with pytest.raises(ReadError, match=r"'value' holds several variables \(X1, water temp"):
        deliver(text, columns={"value": flow})
    assert len(values(long("time,variable,value", "{t},X1,{q}"), columns={"value": flow})) == 30
    with pytest.raises(ReadError, match="holds another variable"):
        deliver(long("time,variable,value", "{t},water temperature,{w}"), columns={"value": flow})


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("time", ["{t}", "{late}"])
@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [
        ("Spring", "Alder", "Cold Well"),
        ("Nom de la station", "Lez", "Lirou"),
        ("Messstellennummer", "4711", "4712"),
        ("mérőhely", "Jósva", "Komlós"),
        ("logger", "17", "4"),
    ],
)
def test_several_sites_never_become_one_series(heading, one, other, time, in_blocks):
    rows = (f"{{t}},{one},{{q}}", f"{time},{other},{{w}}")
    text = long(f"time,{heading},flow (m3/s)", *rows, in_blocks=in_blocks)
    with pytest.raises(ReadError, match=f"several sites.*{other}.*site_in_file"):
        deliver(text)
    with pytest.raises(ReadError, match=other):
        deliver(text, site_in_file="mistyped")
    assert values(text, site_in_file=one) == pytest.approx(FLOW)
    assert values(text, site_in_file=other) == pytest.approx(WARMTH)


def test_a_long_table_may_hold_several_sites():
    rows = ("{t},A,flow,{q},m3/s", "{t},B,flow,{w},m3/s", "{t},B,water temperature,{w},degC")
    text = long("time,site,variable,value,unit", *rows)
    assert values(text, site_in_file="A") == pytest.approx(FLOW)
    assert values(text, "water_temperature", site_in_file="A") == []
    assert values(text, site_in_file="B") == pytest.approx(WARMTH)


def test_a_name_on_the_first_of_its_rows_holds_for_the_rest():
    text = "site,date,flow (m3/s)\nA,2024-03-13,1\n,2024-03-14,2\nB,2024-03-13,7\n,2024-03-14,8\n"
    assert values(text, site_in_file="B") == [7, 8]


def test_the_only_site_of_a_file_must_be_the_wanted_one():
    with pytest.raises(ReadError, match="no site 'Cold Well'"):
        deliver(long("time,Spring,flow (m3/s)", "{t},Alder,{q}"), site_in_file="Cold Well")


def test_remarks_and_a_column_named_after_a_spring_name_no_sites():
    table = pd.DataFrame({"time": TIMES, "flow (m3/s)": FLOW, "observer": ["Ana", "Luka"] * 15})
    assert values(
        table.assign(source=["log"] * 20 + ["hand"] * 10).to_csv(index=False)
    ) == pytest.approx(FLOW)
    table = pd.DataFrame({"time": TIMES, "Quelle": FLOW.round().astype(int)})
    flow = {"Quelle": ColumnMeaning("discharge", "m3/s")}
    assert values(table.to_csv(index=False), columns=flow) == pytest.approx(FLOW.round())


def test_a_pump_that_switches_at_every_row_can_be_declared_one_record():
    text = long("time,pump,flow (m3/s)", "{t},on,{q}", "{late},off,{w}")
    with pytest.raises(ReadError, match=r'one record, set site_in_file = "\*"'):
        deliver(text)
    flow = {"flow": ColumnMeaning("discharge")}
    assert len(values(text, site_in_file="*", columns=flow)) == 60


def test_a_sheet_is_still_chosen_by_its_name_when_it_names_its_site():
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for sheet, flow in (("raw", FLOW), ("checked", WARMTH)):
            table = pd.DataFrame({"time": TIMES, "Location": "Alder", "flow (m3/s)": flow})
            table.to_excel(writer, sheet_name=sheet, index=False)
    assert values(book.getvalue(), site_in_file="checked") == pytest.approx(WARMTH)


def test_lines_of_another_site_that_are_added_later_stay_out(folder, monkeypatch):
    monkeypatch.setattr(parsing, "_SMALL_BYTES", 0)
    monkeypatch.setattr(parsing, "_CONTEXT_LINES", 2)
    folder.configure(ONE_STATION + 'site_in_file = "A"')
    text = long("time,hely,flow (m3/s)", "{t},A,{q}", "{late},B,{w}", in_blocks=True)
    for count in (45, 61):
        folder.write("in/a.csv", "".join(text.splitlines(keepends=True)[:count]))
        folder.ingest()
    assert folder.export("v/s", "discharge")["value"].tolist() == pytest.approx(FLOW)
