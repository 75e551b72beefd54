"""Reporting to the user what is being loaded and computed."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from karstwatch.cli.console import say
from karstwatch.platform.model.progress import (
    Event,
    FileReport,
    JobReport,
    Listener,
    Notice,
    Step,
    ignore,
)
from karstwatch.platform.queries.summaries import describe_rejections
from karstwatch.safe_text import printable
from karstwatch.vocabulary.wording import counted


@contextmanager
def watching(verbose: bool = True) -> Iterator[Listener]:
    """A listener that shows a bar on a terminal and, if `verbose`, each file and each result."""
    step, done = None, 0

    def listen(event: Event) -> None:
        nonlocal step, done
        if isinstance(event, Step):
            done = done if step and step.stage == event.stage else 0
            step = event
            show_step(event)
        elif isinstance(event, Notice) or (verbose and step is None):
            say(describe(event))
        elif verbose and step:
            done += 1
            say(f"[{done:>{len(str(step.total))}}/{step.total}] {describe(event)}")

    with _bar() if sys.stderr.isatty() else nullcontext(ignore) as show_step:
        yield listen


@contextmanager
def _bar() -> Iterator[Callable[[Step], None]]:
    from rich import console, markup, progress

    with progress.Progress(
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True, soft_wrap=True),
        transient=True,
    ) as bar:
        task = bar.add_task("Looking for new data", total=None)
        yield lambda step: bar.update(
            task,
            description=markup.escape(printable(f"{step.stage} {step.subject}")),
            completed=step.done,
            total=step.total,
        )


def describe(event: Event) -> str:
    """One line, and for a file its details, indented. A line break in any of them is escaped."""
    lines = _describe_file(event) if isinstance(event, FileReport) else [_describe_other(event)]
    return "\n    ".join(map(printable, lines))


def _describe_other(event: Step | Notice | JobReport) -> str:
    if isinstance(event, JobReport):
        text = f"{event.target} {event.analysis}: {event.status}"
        text += f" ({event.state.removeprefix('ok, ')})" * (event.state != event.status)
        if event.reason:
            return f"{text}: {event.reason}"
        return f"{text}, {counted(event.warning_count, 'warning')}" if event.warning_count else text
    return event.text if isinstance(event, Notice) else event.subject


def _describe_file(report: FileReport) -> list[str]:
    head = f"{report.station} <- {report.path}"
    if report.refusal:
        return [f"{head}: refused: {report.refusal}"]
    lines = [
        f"{column.column} ({column.variable}, {column.file_unit}): "
        + ", ".join(f"{count:,} {name}" for name, count in vars(column.counts).items())
        for column in report.columns
    ]
    return [f"{head} ({report.how_read})", *(lines + remarks_on(report) or ["no new rows"])]


def remarks_on(report: FileReport) -> list[str]:
    """What was left out of a file, or assumed about it."""
    lines = [f"left out '{column}': {reason}" for column, reason in report.left_out.items()]
    lines += describe_rejections(report.rejections, ", all in the database's table `rejections`")
    return lines + [f"note: {note}" for note in report.notes]
