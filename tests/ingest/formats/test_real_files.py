"""Files from real loggers and agencies, against figures that were worked out independently."""

import json
import tomllib

import numpy as np
import pytest
from support.observatories import ONE_STATION, REAL_DATA

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.measurements import to_measurements
from karstwatch.ingest.model import ReadSettings
from karstwatch.ingest.reader import read
from karstwatch.platform.queries.inspection import inspect_file
from karstwatch.vocabulary.units import find_unit
from karstwatch.vocabulary.variables import VARIABLES

pytestmark = pytest.mark.realdata

FOLDER = REAL_DATA / "formats"
LISTED = (
    json.loads((FOLDER / "expected.json").read_text(encoding="utf-8")) if FOLDER.is_dir() else []
)
AMBIGUOUS = {"ysi_exo_kor/korexo2017_handheld_layout.csv": ReadSettings(date_order="mdy")}
NEEDS_COLUMNS = (
    "groundwater_temp",
    "old_no_layout",
    "multi_series",
    "wrong_unit",
    "cdo_",
    "karstid",
)
each_file = pytest.mark.parametrize("file", LISTED, ids=[own["file"] for own in LISTED])


@each_file
def test_counts_means_times_and_variables(file):
    if settings := AMBIGUOUS.get(file["file"]):
        with pytest.raises(ReadError, match="date_order"):
            inspect_file(FOLDER / file["file"])
    found = inspect_file(FOLDER / file["file"], settings).channels
    for expected in (own for own in file["channels"] if own["quantity"] != "other"):
        channel = next(
            own
            for own in sorted(found, key=lambda own: own.column != expected["column"])
            if own.count == expected["n_values"] and own.mean == pytest.approx(expected["mean"])
        )
        assert expected["first_time"].startswith(channel.first_time)
        assert expected["last_time"].startswith(channel.last_time)
        if file["format"] != "campbell_toa5":  # whose names are each programmer's own
            assert expected["quantity"] in channel.variable
        if channel.unit and (unit := find_unit(expected["unit"] or "")):
            assert (
                channel.unit.removesuffix("H2O") == unit.symbol.removesuffix("H2O")
                or find_unit(channel.unit) == unit
            )


@pytest.mark.thorough
@each_file
def test_it_loads_with_the_lines_that_inspect_prints(folder, file):
    path, needs_columns = FOLDER / file["file"], any(own in file["file"] for own in NEEDS_COLUMNS)
    inspection = inspect_file(path, AMBIGUOUS.get(file["file"]))
    assert needs_columns == all(channel.left_out for channel in inspection.channels)
    lines = "\n".join(inspection.settings()).replace("OFFSET", "Europe/Berlin")
    assert ("UNIT" in lines) <= (needs_columns or file["format"] == "campbell_toa5")
    if "UNIT" not in lines:
        lines = lines.replace(
            "Europe/Berlin", "Europe/Berlin" if "german" in file["file"] else "UTC"
        )
        order = '\ndate_order = "mdy"' * (file["file"] in AMBIGUOUS)
        report = folder.configure(ONE_STATION + lines + order).ingest(path, "v/s")
        loaded = report[report["status"] == "loaded"].groupby("column")
        counts = loaded[["new", "identical", "conflicting"]].sum().sum(axis=1)
        site = tomllib.loads(lines).get("site_in_file")
        own = {c.column: c.count for c in inspection.channels if site in (None, c.site)}
        assert counts.to_dict() == {name: own[name] for name in tomllib.loads(lines)["columns"]}


@pytest.mark.thorough
@each_file
def test_a_mangled_copy_raises_only_the_readers_error(file):
    content, random = (FOLDER / file["file"]).read_bytes(), np.random.default_rng(1)
    if not content.startswith((b"<", b"{", b"\xd0")):
        content = content[:12_000]
    for _ in range(6 if len(content) < 100_000 else 1):
        mangled = bytearray(content)
        for place in random.integers(0, min(len(content), 6000), random.integers(1, 6)):
            mangled[place : place + random.integers(40)] = random.bytes(random.integers(3))
        try:
            settings = ReadSettings(timezone="UTC")
            to_measurements(
                read(Document(bytes(mangled)), settings, 2026), settings, VARIABLES, 1_800_000_000
            )
        except ReadError as error:
            assert str(error)  # noqa: PT017
