"""Uploading a logger's file: how it will be read, what its columns mean, and loading it."""

from collections.abc import Mapping, Sequence

import pandas as pd
import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.queries.file_summary import summarise_series
from karstwatch.platform.queries.inspection import ChannelSummary
from karstwatch.platform.queries.plot_series import traces_of
from karstwatch.platform.queries.preview import Preview
from karstwatch.platform.queries.summaries import describe_rejections, summarise_files
from karstwatch.ui.drawing.markup import table_of, tag
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.fieldwork import access, actions
from karstwatch.ui.figures.common import mark_simulated
from karstwatch.ui.figures.series import series_figure
from karstwatch.vocabulary.variables import Variable
from karstwatch.vocabulary.wording import counted, number, sentence

_MAX_COLUMNS = 60
_CHOICES: Mapping[str, tuple[str, Mapping[object, str]]] = {
    "date_order": ("Dates", {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}),
    "decimal": ("Decimal mark", {".": "Point", ",": "Comma"}),
    "daily": ("Rows are", {False: "Instants", True: "Days"}),
    "stamps": ("A day is stamped at its", {"start": "Start", "end": "End"}),
    "rain": (
        "Rain is logged as",
        {"amounts": "Amounts", "counter": "A counter", "tips": "Tips", "rate": "A rate"},
    ),
}
_TEXTS = {
    "timezone": ("Zone of its clock", "+01:00, or Europe/Paris"),
    "time_column": ("Time column", "Its heading"),
    "site_in_file": ("Site or sheet", "If it holds several"),
    "encoding": ("Encoding", "cp1250"),
}


def show(screen: Screen, editor: Editor, station: Target) -> None:
    """Draw a station's Upload page."""
    if not access.may_write(screen, editor):
        return
    file = st.file_uploader(
        "A logger's or an agency's file", key=f"{station}-{actions.change_count()}"
    )
    if file is None:
        screen.caption("You will see how it is read before anything is stored.")
        return
    content, lines = file.getvalue(), st.container()
    if (earlier := editor.uploaded_with(station, file.name, content)) is not None:
        screen.notice(
            "info",
            "This file was uploaded before, with the settings below. If you change them, what it "
            "gave then is taken back, and it is read anew.",
        )
    overrides = _ask_settings(screen, file.file_id, earlier or {})
    preview = editor.preview(station, content, overrides)
    if preview.first_lines:
        with lines:
            screen.html(tag("pre", "\n".join(preview.first_lines), kind="lines"))
    if preview.inspection:
        channels = preview.inspection.channels
        columns = _map_columns(screen, channels, editor.workspace.config.variables, file.file_id)
        if not columns:
            screen.notice("info", "Choose the variable and the unit of at least one column.")
            return
        if columns != _detected_columns(channels, editor.workspace.config.variables):
            overrides["columns"] = columns
            preview = editor.preview(station, content, overrides)
    _show_preview(screen, editor, station, preview)
    if st.button("Load this file", type="primary", disabled=preview.delivery is None):
        actions.apply_change(screen, lambda: _load(editor, station, file.name, content, overrides))


def _ask_settings(screen: Screen, key: str, earlier: Mapping[str, object]) -> dict[str, object]:
    given = dict(earlier)
    screen.heading("Settings of this file")
    screen.caption("Where one is empty, the file or the station decides.")
    for column, (name, (title, hint)) in zip(st.columns(4), _TEXTS.items(), strict=True):
        text = str(earlier.get(name, ""))
        given[name] = column.text_input(title, text, key=f"{name}-{key}", placeholder=hint).strip()
    columns = st.columns(len(_CHOICES))
    for column, (name, (title, options)) in zip(columns, _CHOICES.items(), strict=True):
        index = list(options).index(earlier[name]) if earlier.get(name) in options else None
        given[name] = column.selectbox(
            title, options, index, options.__getitem__, f"{name}-{key}", placeholder=""
        )
    return {name: value for name, value in given.items() if value not in (None, "")}


def _meaning(channel: ChannelSummary, variables: Mapping[str, Variable]) -> tuple[str, str] | None:
    variable = None if channel.left_out else variables.get(channel.variable or "")
    unit = variable.match_unit(channel.unit or "") if variable else None
    return (variable.name, unit.symbol) if variable and unit else None


def _detected_columns(
    channels: Sequence[ChannelSummary], variables: Mapping[str, Variable]
) -> dict[str, str]:
    return {c.column: " ".join(meant) for c in channels if (meant := _meaning(c, variables))}


def _map_columns(
    screen: Screen, channels: Sequence[ChannelSummary], variables: Mapping[str, Variable], key: str
) -> dict[str, str]:
    screen.heading("Columns")
    ranked = sorted(channels, key=lambda c: (bool(c.left_out), not c.count))
    by_name = {c.column: c for c in reversed(ranked)}
    columns = _detected_columns(channels, variables)
    for name in list(dict.fromkeys(c.column for c in ranked))[:_MAX_COLUMNS]:
        channel, meant = by_name[name], _meaning(by_name[name], variables)
        about, what, unit = st.columns([5, 3, 2], vertical_alignment="center")
        with about:
            facts = f"{counted(channel.count, 'value')}, mean {number(channel.mean)}"
            if channel.left_out and channel.variable:
                facts += f". Left out: {channel.left_out}"
            screen.html(tag("div", tag("b", name), tag("p", facts, kind="caption")))
        chosen = what.selectbox(
            "Variable",
            [None, *variables],
            list(variables).index(meant[0]) + 1 if meant else 0,
            lambda option: variables[option].label if option else "Leave out",
            f"variable-{key}-{name}-{meant}",
            label_visibility="collapsed",
        )
        columns.pop(name, None)
        if chosen:
            units = variables[chosen].accepted_units
            stated = variables[chosen].match_unit(channel.unit or "")
            index = units.index(stated.symbol) if stated else None
            unit_key = f"unit-{key}-{name}-{chosen}"
            symbol = unit.selectbox(
                "Unit", units, index, key=unit_key, placeholder="Unit", label_visibility="collapsed"
            )
            columns[name] = f"{chosen} {symbol or ''}".strip()
    return columns


def _show_preview(screen: Screen, editor: Editor, station: Target, preview: Preview) -> None:
    if (delivery := preview.delivery) is None:
        screen.notice("error", f"It cannot be loaded yet: {preview.refusal}")
        screen.caption(
            "Choose any setting that this names above. It then holds for this file alone."
        )
        return
    site = editor.workspace.config.sites[station.site]
    screen.heading("What will be loaded")
    total = sum(len(column.values) for column in delivery.measurements)
    screen.text(f"{counted(total, 'value')}; {delivery.how_read}.")
    if summaries := [series.cells() for series in summarise_series(delivery)]:
        screen.html(table_of(pd.DataFrame(summaries).drop(columns="Over time")))
    if editor.workspace.config.station(station).replaces:
        screen.notice("warning", "At this station, a new value replaces a stored one that differs.")
    if site.simulated:
        screen.notice("warning", "This site is simulated, and so these values will be labelled.")
    if remarks := [*delivery.notes, *describe_rejections(delivery.rejections)]:
        screen.notice("warning", *map(sentence, remarks))
    if traces := [t for t in traces_of(delivery, station, site.zone) if len(t.values)]:
        screen.figure(mark_simulated(series_figure(traces, site.zone), site.simulated))


def _load(
    editor: Editor, station: Target, name: str, content: bytes, overrides: Mapping[str, object]
) -> actions.Outcome:
    earlier = editor.uploaded_with(station, name, content)
    reports = editor.upload(station, name, content, overrides)[-1:]
    lines = [f"{summarise_files(reports)} {actions.RUN_NEXT}"]
    lines += [sentence(report.refusal) for report in reports if report.refusal]
    if earlier not in (None, overrides):
        lines.append("What it gave under its earlier settings was taken back.")
    if conflicts := sum(c.counts.conflicting for report in reports for c in report.columns):
        replaces = editor.workspace.config.station(station).replaces
        effect = "replace those, which are kept aside" if replaces else "wait under Conflicts"
        lines.append(f"{counted(conflicts, 'value')} differ from stored ones, and {effect}.")
    return "good" if len(lines) == 1 else "warning", lines
