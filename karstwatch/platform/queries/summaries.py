"""What loading and analysing did, in a line each."""

from collections import Counter
from collections.abc import Sequence

from karstwatch.ingest.model import Rejection
from karstwatch.platform.model.progress import FileReport, JobReport
from karstwatch.vocabulary.wording import counted

_REJECTIONS_LISTED = 10


def summarise_files(reports: Sequence[FileReport]) -> str:
    if not reports:
        return "Nothing new to load."
    refused = sum(report.refusal is not None for report in reports)
    new = counted(sum(report.new for report in reports), "new value")
    text = f"Loaded {new} from {counted(len(reports) - refused, 'file')}."
    return f"{text} Refused {counted(refused, 'file')}." if refused else text


def summarise_jobs(reports: Sequence[JobReport]) -> str:
    if not reports:
        return "Nothing to compute: all results are up to date."
    states = Counter(report.state for report in reports)
    ok, weak = states["ok"] + states["ok, weak"], states["ok, weak"]
    counts = {
        f"{ok} ok" + f" ({weak} weak)" * bool(weak): ok,
        f"{states['needs more data']} in need of more data": states["needs more data"],
        f"{states['does not apply']} not applicable": states["does not apply"],
        f"{states['failed']} failed": states["failed"],
    }
    return f"Analyses: {', '.join(text for text, count in counts.items() if count)}."


def describe_rejections(rejections: Sequence[Rejection], rest: str = "") -> list[str]:
    lines = [
        f"line {r.line}" + (f", column '{r.column}'" if r.column else "") + f": {r.reason}"
        for r in rejections[:_REJECTIONS_LISTED]
    ]
    if more := len(rejections) - len(lines):
        lines.append(f"and {more:,} more{rest}")
    return lines
