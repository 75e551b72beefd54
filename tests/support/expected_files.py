"""Loading a file as a user would, and comparing what is exported with its `expected.json`."""

import json
import re

import pandas as pd
import pytest

from karstwatch import KarstwatchError


def listed(folder):
    """One test parameter for each file that the folder's `expected.json` describes."""
    path = folder / "expected.json"
    entries = json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
    return [pytest.param(folder / entry["file"], entry, id=entry["file"]) for entry in entries]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def configure_for(folder, path, entry):
    settings = dict(entry["settings"])
    site = f"[sites.v]\ntimezone = {_toml(settings.pop('timezone', 'UTC'))}\n[sites.v.stations.s]\n"
    folder.write(path.name, path.read_bytes())
    return folder.configure(site + "".join(f"{k} = {_toml(v)}\n" for k, v in settings.items()))


def refusal_of(folder):
    report = folder.ingest()
    return "".join(report.loc[report["status"] == "refused", "reason"])


def usable(folder, variable, daily):
    try:
        table = folder.export("v/s", variable, daily=daily)
    except KarstwatchError:
        return pd.Series([], dtype=float)
    table = table[~table["flag"].str.contains("out_of_range|spike|out_of_water")]
    values = table["value"].dropna()
    times = values.index if daily else values.index.tz_convert("UTC")
    return values.set_axis(times.strftime("%Y-%m-%d" if daily else "%Y-%m-%dT%H:%M:%SZ"))


def check_series(folder, entry):
    for variable in entry.get("absent", []):
        assert usable(folder, variable, False).empty
        assert usable(folder, variable, True).empty
    for expected in entry["series"]:
        values = usable(folder, expected["variable"], expected.get("daily", False))
        assert len(values) >= expected.get("least_count", 1), expected["variable"]
        found = {"count": len(values), "first": values.index[0], "last": values.index[-1]}
        assert found == {key: expected.get(key, value) for key, value in found.items()}
        figures = {"mean": values.mean(), "total": values.sum(), **values.to_dict()}
        wanted = {k: expected[k] for k in ("mean", "total") if k in expected}
        for key, value in (wanted | expected.get("at", {})).items():
            allowed = 1e-5 * abs(value) + expected.get("tolerance", 1e-12)
            assert figures.get(key) == pytest.approx(value, abs=allowed), key
        assert values.min() >= expected.get("lowest", -1e99) - 1e-9
        assert values.max() <= expected.get("highest", 1e99) + 1e-9


def check_refusal(refusal, entry):
    unquoted = re.sub(r"'[^']*'", "", refusal).lower()
    assert any(word in unquoted for word in entry["cause_words"]), refusal
