"""A stored series: one variable at one station."""

from dataclasses import dataclass

from karstwatch.platform.model.configuration import Target


@dataclass(frozen=True)
class Series:
    """A row of the table `series`. `days_*` describe the daily aggregates of a logged series."""

    id: int
    site: str
    station: str
    variable: str
    daily: bool
    derived: bool
    unit: str
    value_count: int
    first_s: int
    last_s: int
    digest: str
    adjusted_digest: str
    checks_basis: str
    days_digest: str
    days_basis: str

    @property
    def target(self) -> Target:
        return Target(self.site, self.station)

    @property
    def key(self) -> tuple[Target, str, bool, bool]:
        return self.target, self.variable, self.daily, self.derived
