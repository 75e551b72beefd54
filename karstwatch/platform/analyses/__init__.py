"""One job for each analysis: its inputs, its settings and its tables."""

import importlib
from collections.abc import Iterator, Mapping

from karstwatch.platform.model.tasks import Job

_NAMES = (
    *("compensation", "rating", "tds", "floods", "recession", "signature", "reconstruction"),
    *(
        "exchange",
        "residence",
        "tracer",
        "balance",
        "simulation",
        "forecast",
        "statistics",
        "conduit",
    ),
)


class _Jobs(Mapping[str, Job]):
    """Each is the `JOB` of the module of its name, imported only once it is wanted."""

    def __getitem__(self, name: str) -> Job:
        if name not in _NAMES:
            raise KeyError(name)
        job: Job = importlib.import_module(f"{__name__}.{name}").JOB
        return job

    def __iter__(self) -> Iterator[str]:
        return iter(_NAMES)

    def __len__(self) -> int:
        return len(_NAMES)


JOBS: Mapping[str, Job] = _Jobs()
