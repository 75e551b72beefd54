"""`ingest` and `run`. Each returns its exit status."""

from collections.abc import Sequence
from pathlib import Path

from karstwatch.cli.console import say
from karstwatch.cli.reporting import watching
from karstwatch.cli.run_summary import describe_run
from karstwatch.errors import UsageError, suggest
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.loading.loader import load_configured, load_files
from karstwatch.platform.queries.summaries import summarise_files, summarise_jobs


def ingest(config: Path | None, files: Sequence[Path], target: str | None, replace: bool) -> int:
    with Workspace.open(config, create=True) as workspace, watching() as listener:
        station = workspace.config.find_station(target) if target else None
        if not files:
            only = {station.target} if station else None
            reports = load_configured(workspace, only, replace, listener=listener)
        elif station:
            reports = load_files(workspace, files, station, replace, listener)
        else:
            names = [str(each.target) for each in workspace.config.stations]
            raise UsageError(f"say where the files belong, with --station. {suggest('', names)}")
    say(summarise_files(reports))
    return int(any(report.refusal for report in reports))


def run(
    config: Path | None, target: str | None, analysis: str | None, force: bool, verbose: bool
) -> int:
    with Workspace.open(config, create=True) as workspace:
        return update(workspace, target, analysis, force, verbose)


def update(
    workspace: Workspace,
    target: str | None = None,
    analysis: str | None = None,
    force: bool = False,
    verbose: bool = False,
) -> int:
    """Run once in an open workspace, with progress and a summary."""
    from karstwatch.platform.service.updating import run_once

    if not workspace.config.sites:
        say(f"{workspace.config.path.name} has no site yet. Add a [sites.NAME] table.")
    with watching(verbose) as listener:
        report = run_once(workspace, target, analysis, force, listener)
    for line in [] if verbose else describe_run(report.files, report.jobs):
        say(line)
    say(f"{summarise_files(report.files)} {summarise_jobs(report.jobs)}")
    return int(report.has_failures)
