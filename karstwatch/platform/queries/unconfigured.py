"""Stations that the database holds and the configuration no longer names."""

from dataclasses import dataclass

import sqlalchemy as sa

from karstwatch.platform.loading.files import find_files
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.storage import stations
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.series import Catalogue
from karstwatch.vocabulary.wording import counted


@dataclass(frozen=True)
class Unconfigured:
    """A stored station that is not configured. `renamed_to` is one that now has its files."""

    target: str
    values: int
    decisions: int
    renamed_to: str | None

    def __str__(self) -> str:
        held = counted(self.values, "value")
        if self.decisions:
            held += f" and {counted(self.decisions, 'decision')}, such as corrections"
        names = (self.target, self.renamed_to or "NEW")
        command = " ".join(f'"{name}"' if " " in name else name for name in names)
        hint = f" {self.renamed_to} now reads its files." * bool(self.renamed_to)
        return (
            f"{self.target} is no longer configured, but the database holds its {held}.{hint} "
            f"If it was renamed, run `karstwatch rename {command}`."
        )


def find_unconfigured(connection: sa.Connection, config: Config) -> list[Unconfigured]:
    stored = stations.stored_stations(connection)
    if not (gone := [target for target in stored if not config.has_station(target)]):
        return []
    col, catalogue = schema.sources.c, Catalogue(connection)
    paths: dict[Target, set[str]] = {}
    for site, station, path in connection.execute(sa.select(col.site, col.station, col.path)):
        paths.setdefault(Target(site, station), set()).add(path)
    now = {
        s.target: paths.get(s.target) or set(find_files(config, s).files) for s in config.stations
    }
    found = []
    for old in gone:
        values = sum(series.value_count for series in catalogue.at(old) if not series.derived)
        successors = [str(new) for new, files in now.items() if files & paths.get(old, set())]
        if (decisions := stations.count_decisions(connection, old)) or values:
            renamed_to = successors[0] if len(successors) == 1 else None
            found.append(Unconfigured(str(old), values, decisions, renamed_to))
    return found
