"""Series long enough to be remembered between reads."""

import numpy as np
import pytest
from support.freshness import contents, differences
from support.observatories import ONE_STATION, Folder, rows

from karstwatch.platform.storage import series
from karstwatch.platform.storage.series_cache import SERIES_CACHE

LOG = rows(*(400 + 50 * np.sin(np.arange(30_000) / 300)).round(1), column="SpCond (uS/cm)")
CONFIG = ONE_STATION + "on_conflict = 'replace'"


def test_a_grown_series_is_read_from_near_its_end(folder, monkeypatch):
    folder.configure(CONFIG).write("in/a.csv", LOG[:-96])
    folder.run()
    counts, select = [], series.select_array

    def counting(*arguments):
        counts.append(len(found := select(*arguments)))
        return found

    monkeypatch.setattr(series, "select_array", counting)
    folder.write("in/a.csv", LOG[-96:], append=True)
    assert folder.computed("v/s", "tds").metrics["value_count"] == len(LOG)
    assert max(counts) < len(LOG) / 5


@pytest.mark.thorough
def test_a_change_long_ago_is_not_missed(folder, tmp_path, monkeypatch):
    changed = LOG.copy()
    changed[100:200] += 1
    folder.configure(CONFIG).write("in/a.csv", LOG)
    folder.run()
    folder.write("in/b.csv", changed[100:200])
    folder.run()
    ours = contents(folder)
    monkeypatch.setattr(SERIES_CACHE, "_held", {})
    (fresh := Folder(tmp_path / "fresh").configure(CONFIG)).write("in/a.csv", changed)
    fresh.run()
    assert differences(ours, contents(fresh)) == []
