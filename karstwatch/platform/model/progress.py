"""The events that loading and analysing report to a listener."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from karstwatch.ingest.model import Rejection
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.findings import Support


@dataclass(frozen=True)
class Step:
    """Work on `subject` begins, after `done` of the stage's `total` items."""

    stage: Literal["Loading", "Analysing"]
    subject: str
    done: int
    total: int


@dataclass(frozen=True)
class Notice:
    """A message for the user that is not an error."""

    text: str


@dataclass(frozen=True)
class Counts:
    """What became of the rows of one column."""

    new: int = 0
    identical: int = 0
    conflicting: int = 0
    missing: int = 0
    rejected: int = 0


@dataclass(frozen=True)
class ColumnReport:
    """What one column of a file gave."""

    column: str
    variable: str
    file_unit: str
    counts: Counts


@dataclass(frozen=True)
class FileReport:
    """What one file gave, or why it was refused."""

    station: Target
    path: str
    refusal: str | None = None
    how_read: str = ""
    columns: tuple[ColumnReport, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    rejections: tuple[Rejection, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def new(self) -> int:
        return sum(column.counts.new for column in self.columns)


@dataclass(frozen=True)
class JobReport:
    """How one analysis of one target ended."""

    target: Target
    analysis: str
    status: Literal["ok", "skipped", "failed"]
    reason: str | None
    warning_count: int = 0
    seconds: float = 0.0
    applies: bool = True
    finding: str | None = None
    support: Support | None = None

    @property
    def state(self) -> str:
        return describe_status(self.status, self.applies, self.support)


def describe_status(status: str, applies: bool, support: Support | None) -> str:
    """A status for people to read, which says why a result is skipped and whether it is weak."""
    if status == "skipped":
        return "needs more data" if applies else "does not apply"
    return "ok, weak" if (status, support) == ("ok", "weak") else status


Event = Step | Notice | FileReport | JobReport
Listener = Callable[[Event], None]


def ignore(event: Event) -> None:
    """A listener that does nothing."""
