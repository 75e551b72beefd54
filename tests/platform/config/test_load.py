import pytest
from support.observatories import ONE_REACH, ONE_STATION, rows

from karstwatch.errors import ConfigError
from karstwatch.platform.analyses.floods.job import FloodSettings
from karstwatch.platform.config.load import load_config
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.storage.database.urls import sqlite_path

REACH = ONE_REACH.format(length_m=100)
INJECTION = "[[sites.v.tracer.injections]]\ntime = 2024-03-01\ndistance_m = 900\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("databse = 'x'", "databse: unknown key. Did you mean 'database'"),
        ("[sites.v]\narea_km = 3", "sites.v.area_km: unknown key. Did you mean 'area_km2'"),
        ("[sites.v.flood]", "Did you mean 'floods'"),
        ("[sites.v.floods]\nmin_rise = 1", "sites.v.floods.min_rise: unknown key. Did you mean"),
        ("[sites.v]\nfloods = 3", "sites.v.floods: should be a table"),
        ("[sites.v]\narea_km2 = -3", "area_km2: should be greater than 0; found -3"),
        ("[sites.v]\narea_km2 = nan", "area_km2: should be a finite number"),
        ("[sites.v]\nlatitude = '47'", "latitude: should be a number, without quotes"),
        ("[sites.v]\ntimezone = 'Europe/Pariss'", 'Europe/Paris"'),
        ("[sites.v]\noutlet = 'sprng'\n[sites.v.stations.spring]", "Did you mean 'spring'"),
        ("[sites.'a/b']", "cannot be an identifier"),
        (ONE_STATION + "columns = { Q = 'dischage L/s' }", "Did you mean 'discharge'"),
        (ONE_STATION + "columns = { Q = 'discharge mm' }", "'mm' is no known unit.*L/s"),
        (ONE_STATION + "encoding = 'hex'", "unknown encoding"),
        (ONE_STATION + "[sites.v.stations.s.balance]", r"Move this table to \[sites.v.balance\]"),
        (ONE_STATION + "[sites.v.balance]\nanalogue = 'v/s'", "cannot explain itself"),
        (ONE_STATION + "[sites.v.balance]\nanalogue = 'w/s'", "no station 'w/s'"),
        (ONE_STATION + "[sites.v.stations.s.reconstruction]\npredictors = ['x']", "no station 'x'"),
        (REACH.replace("length_m", "lenght_m"), "Did you mean 'length_m'"),
        (REACH.replace('downstream = "down"', 'downstream = "up"'), "different stations"),
        (REACH.replace("reaches.r", "reaches.up"), "a station has this name too"),
        ("[sites.v.simulation]\nvalidation = [2001-01-01, 2000-01-01]", "Swap the dates"),
        ("[sites.v.simulation]\nvalidation = [2000, 2001]", "a first and a last day"),
        (
            "[sites.v.simulation]\ncalibration = [2000-01-01, 2005-01-01]\n"
            "validation = [2005-01-01, 2009-01-01]",
            "overlap",
        ),
        (REACH + "exchange.reference = 'q'", "no reach 'q'"),
        (REACH + "exchange.reference = 'r'", "has a reference itself"),
        ("[sites.v.floods]\nbounds = [2024-03-01T06:00:00, 2024-03-02T06:00:00]", "needs pairs"),
        ("[sites.v.floods]\nbounds = [[2024-03-02T06:00:00, 2024-03-01T06:00:00]]", "must follow"),
        ("[sites.v.recession]\nalphas_per_day = [0.1, 0.01]", "one more of `alphas_per_day`"),
        ("[sites.v.recession]\nalphas_per_day = [3, 2, 1]\njoins_m3s = [1, 2]", "highest flow to"),
        ("[sites.v.residence]\nday = 2003", "day: 2003 is no date"),
        (INJECTION + "mass = 1", r"injections\[1\].mass: unknown key. Did you mean 'mass_kg'"),
        (INJECTION + "mass_kg = 1\nstation = 'x'", r"injections\[1\].station: there is no"),
        (INJECTION + "mass_kg = 1\nend = 2020-01-01", "`end` must come after `time`"),
        ("[schedule]\nrecession = 'weekly'", "schedule.recession: 'weekly' is no duration"),
        ("database = 'mysql://h/d'", "neither an SQLite file nor PostgreSQL"),
        ("database = 'file.db'", "not given as a URL"),
        ("[sites.v", "not valid TOML.*line 1|end of document"),
        ('database = "C:\\data"', "Write paths with /"),
    ],
)
def test_a_mistake_is_named_with_its_cure(folder, text, message):
    with pytest.raises(ConfigError, match=message):
        load_config(folder.configure(text).path)


def test_a_station_overrides_its_sites_settings_key_by_key(folder):
    tables = "[sites.v.floods]\nmin_rise_ratio = 2\nmax_gap_hours = 9\n"
    tables += "[sites.v.stations.up.floods]\nmin_rise_ratio = 1\n"
    config = load_config(folder.configure(REACH + tables).path)
    up, down = (config.settings(Target("v", name), FloodSettings) for name in ("up", "down"))
    assert (up.min_rise_ratio, up.max_gap_hours, down.min_rise_ratio) == (1, 9, 2)


def test_the_database_lies_beside_the_file_unless_the_environment_says(
    folder, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KARSTWATCH_CONFIG", str(folder.configure("").path / "karstwatch.toml"))
    assert sqlite_path(load_config().database_url) == folder.path / "karstwatch.db"
    monkeypatch.setenv("KARSTWATCH_DATABASE_URL", "sqlite:///other.db")
    assert sqlite_path(load_config().database_url) == tmp_path / "other.db"


def test_users_may_declare_variables(folder):
    declared = "[variables.nitrate]\nunit = 'mg/L'\n"
    folder.configure(declared + ONE_STATION + "columns = { NO3 = 'nitrate ug/L' }")
    folder.write("in/a.csv", rows(1500, 2500, column="NO3"))
    folder.run()
    assert folder.values("nitrate") == [1.5, 2.5]
    with pytest.raises(ConfigError, match="stored in mg/L"):
        folder.configure(declared.replace("mg/L", "g/L") + ONE_STATION).run()
