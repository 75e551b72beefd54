"""What `run` says at its end: what changed, and what needs attention."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from karstwatch.cli.reporting import describe, remarks_on
from karstwatch.platform.model.progress import FileReport, JobReport
from karstwatch.safe_text import printable
from karstwatch.vocabulary.wording import counted

_FINDINGS_SAID = 5
_LINES_SAID = 25


def describe_run(files: Sequence[FileReport], jobs: Sequence[JobReport]) -> list[str]:
    """Lines for the results that were computed, and then for what the user should look at."""
    done = [job for job in jobs if job.status == "ok"]
    changed = _by_site(done) if len(done) > _FINDINGS_SAID else list(map(_finding, done))
    problems = [describe(file) for file in files if file.refusal]
    problems += [describe(job) for job in jobs if job.status == "failed"]
    doubts = _remarks(files) + _lacking([job for job in jobs if job.state == "needs more data"])
    if weak := sum(job.support == "weak" for job in done):
        hint = "`karstwatch status` lists them, and `karstwatch results` says why"
        doubts.append(f"{counted(weak, 'weak finding')}: {hint}")
    return _section("Updated:", _cut(changed)) + _section(
        "Needs attention:", problems + _cut(doubts)
    )


def _section(title: str, lines: Sequence[str]) -> list[str]:
    return [title, *(f"  {printable(line)}" for line in lines)] if lines else []


def _cut(lines: list[str]) -> list[str]:
    more = len(lines) - _LINES_SAID
    return [*lines[:_LINES_SAID], f"and {more:,} more lines"] if more > 1 else lines


def _finding(job: JobReport) -> str:
    return f"{job.target} {job.analysis}: {job.finding}"


def _by_site(jobs: Iterable[JobReport]) -> list[str]:
    sites = defaultdict[str, Counter[str]](Counter)
    for job in jobs:
        sites[job.target.site][job.analysis] += 1
    return [
        f"{site}: {', '.join(name + f' ({n})' * (n > 1) for name, n in sorted(counts.items()))}"
        for site, counts in sites.items()
    ]


def _lacking(jobs: Sequence[JobReport]) -> list[str]:
    if len(jobs) <= _FINDINGS_SAID:
        return [f"{job.target} {job.analysis} {job.reason}" for job in jobs]
    return [f"{len(jobs):,} analyses need more data: `karstwatch status` says which, and what"]


def _remarks(files: Iterable[FileReport]) -> list[str]:
    """Each remark on a station's files once, with the count of the files that it is about."""
    paths = defaultdict[tuple[str, str], list[str]](list)
    for file in files:
        remarks = remarks_on(file)
        if any(column.counts.conflicting for column in file.columns):
            remarks.append("some values conflict with stored ones; see `karstwatch conflicts`")
        for remark in remarks:
            paths[str(file.station), remark].append(file.path)
    return [
        f"{station} <- {own[0] if len(own) == 1 else counted(len(own), 'file')}: {remark}"
        for (station, remark), own in paths.items()
    ]
