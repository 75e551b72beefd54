"""A configuration together with its open database."""

import os
from dataclasses import dataclass
from typing import Self

from karstwatch.platform.config.load import load_config
from karstwatch.platform.model.configuration import Config
from karstwatch.platform.storage.database.connection import Database
from karstwatch.platform.storage.series import Catalogue


@dataclass(frozen=True)
class Workspace:
    """What every operation works on. Leaving a `with` block closes the database."""

    config: Config
    database: Database

    @classmethod
    def open(cls, config_path: str | os.PathLike[str] | None = None, create: bool = False) -> Self:
        """Load a configuration and open its database, which must exist unless `create` is set."""
        config = load_config(config_path)
        database = Database(config.database_url)
        try:
            database.create() if create else database.require()
        except BaseException:
            database.close()
            raise
        return cls(config, database)

    def holds_other_sites(self) -> bool:
        """Whether the database has values of a site that the configuration does not name."""
        with self.database.reading() as connection:
            return any(s.site not in self.config.sites for s in Catalogue(connection).stations)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.database.close()
