"""Headings as people write them in the countries with most karst. All are invented."""

# ruff: noqa: RUF001
import pytest
from support.reading import deliver

from karstwatch.ingest.columns.headings import rain_kind_of, split_unit, variable_of
from karstwatch.ingest.model import ColumnMeaning

HEADINGS = {
    "discharge": "Débit La Roche (l/s);"
    "Débit moyen journalier (m3/s); Quellschüttung l/s; Schuettung [l/s]; Qobs (m3/s);"
    "Tagesmittelwert Abfluss (m³/s); Caudal (l/seg); Portata (mc/s); Vazão (m3/s); pretok (m3/s);"
    "Protok (l/s); Протицај (м3/с); DÃ©bit (l/s); Flow Rock Creek (cfs); discharge_lez_m3s",
    "stage": "Ground water level (m); Level upper (m);"
    "Hauteur d'eau (cm); Grundwasserstand (m ü. NN); Nivel del agua (m); Vodostaj (cm);"
    "Altezza idrometrica (m); Nível d'água (m); Razina vode (m); Водостај (цм); Level Blautopf (m);"
    "Mill Spring level (m); Wasserstand Eisbach (cm); Level (cm) S/N 12345; Lvl_m_Avg; h (m);"
    "Level PZ3 (m); Baro compensated level (m); Niveau sonde 2 (m); Višina vode (cm)",
    "precipitation": "Niederschlag 10 Min (mm); rain_15min_mm;"
    "Hauteur de pluie (mm); Niederschlagshöhe [mm]; Precipitación (mm); N (mm);"
    "Altezza di pioggia (mm); Chuva (mm); Količina padavin (mm); Kolièina oborine (mm); P (mm);"
    "Падавине (мм); Rain 15 min (mm); Rain Montpellier (mm); Tagesniederschlag (l/m²)",
    "water_temperature": "Température de l'eau (°C); Wassertemp. °C; Tª agua (ºC); Teau (°C);"
    "Temperatura dell'acqua (°C); Temperatura da água (°C); temp. vode (Â°C); Temp H2O (C);"
    "Температура воде (°С); Temp Source du Lez (°C); Quelltemperatur (°C); Water temp logger (C)",
    "air_temperature": "Température de l'air (°C); Lufttemperatur (°C); Temperatura del aire (°C);"
    "Temperatura aria (°C); Temperatura do ar (ºC); Temperatura zraka (°C); Tair (°C); Ta (°C);"
    "Температура ваздуха (°C); Air temp at spring (C); Temperature (air) (C); Außentemperatur (°C)",
    "air_temperature_max": "Temperatura máxima del aire (°C); Tx (°C); Lufttemperatur Maximum (°C)",
    "air_pressure": "Luftdruck hPa; Pression atmosphérique (hPa); Zračni tlak (hPa)",
    "specific_conductance": "Leitfähigkeit (µS/cm bei 25°C); Conducibilità a 25 °C (µS/cm);"
    "Specifična električna prevodnost (µS/cm); Conductividad compensada (µS/cm)",
    "relative_humidity": "rel. Luftfeuchtigkeit (%); Humedad relativa (%); Relativna vlaga (%)",
    "pet": "ETP (mm); ET0 (mm/d); Potentielle Verdunstung (mm); Evapotranspiración potencial (mm)",
    "turbidity": "Trübung (FNU); Turbidez (UNT); Motnost (NTU); Mutnoća (NTU)",
    "tracer": "Uranin (ppb); Fluorescéine (µg/L); Rodamina (ng/L)",
    None: "Monatsreihe Abfluss (m3/s);"
    "Hauteur de neige (cm); Schneehöhe [cm]; Altura de nieve (cm); Altezza neve (cm);"
    "Višina snežne odeje (cm); Висина снега (cm); HAUTEUR NEIGE (CM); Slurry level (m); Depth (m);"
    "Bodentemperatur (°C); Tsoil (°C); Temp, °C (soil); Temp 10cm (°C); Logger temp (C);"
    "Temperatura batería (°C); Temp Soil Spring (C); Temperatura powietrza (°C); Temp 空气 (°C);"
    "Höhle Temp (°C); T max eau (°C); Tagesmaximum Abfluss (m3/s); Monatsniederschlag (mm);"
    "Caudal máximo (m3/s); Air flow (m3/s); Water level below ground (m); Pluie efficace (mm);"
    "Evaporation (mm); Cond (20°C) (uS/cm); Humedad del suelo (%); Cumulative PET (mm)",
}


@pytest.mark.parametrize("variable", HEADINGS)
def test_headings_name_their_variable(variable):
    headings = [heading.strip() for heading in HEADINGS[variable].split(";")]
    found = {heading: variable_of(heading, split_unit(heading)[1]) for heading in headings}
    assert found == dict.fromkeys(headings, variable)


def table(*headings, **settings):
    rows = [f"2024-03-{day:02};" + ";".join([str(day % 3)] * len(headings)) for day in (1, 2, 3, 4)]
    return deliver("\n".join([";".join(["date", *headings]), *rows]), **settings)


@pytest.mark.parametrize(
    ("headings", "variables"),
    [
        ("Vodostaj (cm); Temperatura (°C)", "stage water_temperature"),
        ("Oborina (mm); Temperatura (°C)", "precipitation air_temperature"),
        ("Oborina (mm); Protok (l/s); Temperatura (°C)", "precipitation discharge"),
        ("Pluie (mm); Température maxi (°C)", "precipitation air_temperature_max"),
        ("Débit (l/s); Température maxi (°C)", "discharge"),
        ("rain (mm); temperature_2m (°C)", "precipitation air_temperature"),
        ("Level (m); Temp 2m (°C)", "stage"),
        ("Level (m); Temp PT100 (°C); Battery temp (°C)", "stage water_temperature"),
        ("lez_discharge_ls; lez_level_m; lez_temp_c", "discharge stage water_temperature"),
        ("Pluie (mm); Pression (hPa); Temp (°C)", "precipitation air_pressure air_temperature"),
        ("Pressure (hPa); Temp (°C)", "pressure water_temperature"),
    ],
)
def test_the_other_columns_settle_an_open_heading(headings, variables):
    found = table(*headings.split("; ")).measurements
    assert [column.variable.name for column in found] == variables.split()


@pytest.mark.parametrize(
    ("heading", "cause"),
    [
        ("Hauteur de neige (cm)", "speaks of 'neige'"),
        ("Temperatura powietrza (°C)", "unknown word 'powietrza'"),
        ("Logger temperature (°C)", "of the logger itself"),
        ("Abfluss (mm)", "'mm' is no unit of discharge"),
    ],
)
def test_a_column_left_out_is_named_with_cause_and_setting(heading, cause):
    reason = table("Q (l/s)", heading).left_out[heading]
    assert cause in reason
    assert "`columns`" in reason


def test_a_word_taken_for_a_name_is_noted_unless_the_column_is_configured():
    assert "'Blautopf' taken for a name" in table("Level Blautopf (m)").notes[0]
    assert not table("Level Blautopf (m)", columns={"Level Blautopf": ColumnMeaning("stage")}).notes


def test_amounts_of_rain_come_before_a_counter_and_a_rate():
    found = table("Rain rate (mm/h)", "Rain (mm)", "Rain cumulative (mm)")
    assert [column.column for column in found.measurements] == ["Rain (mm)"]
    assert len(found.left_out) == 2


@pytest.mark.parametrize(
    ("kind", "headings"),
    [
        ("counter", "Rain since start (mm); Pluie cumulée (mm); Lluvia acumulada (mm)"),
        ("rate", "Rain (mm/h); rain_mm_h; Regenintensität (mm); Intenzitet oborine (mm/min)"),
        ("tips", "Rain (tips); Basculements; Kippungen"),
        (None, "Rain_mm_Tot; Niederschlagssumme (mm); prcp(mm/day)"),
    ],
)
def test_a_heading_says_how_rain_is_logged(kind, headings):
    assert {rain_kind_of(name, split_unit(name)[1]) for name in headings.split("; ")} == {kind}
