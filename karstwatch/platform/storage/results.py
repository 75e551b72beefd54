"""The current result of each analysis for each target."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from datetime import tzinfo
from typing import Any

import pandas as pd
import sqlalchemy as sa

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.findings import NOT_JUDGED, Finding, Support
from karstwatch.platform.model.tasks import Metric
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import insert_rows
from karstwatch.platform.storage.table_codec import PAGE_ROWS, EncodedTable, decode_table

ResultKey = tuple[Target, str]


@dataclass(frozen=True)
class ResultHeader:
    """The state of a result: its last finished computation, and the failures since."""

    id: int
    fingerprint: str | None
    computed_s: int | None
    skip_reason: str | None
    failure_count: int
    failure: str | None
    failed_fingerprint: str | None
    failed_s: int | None
    finding: str | None
    support: Support | None

    @property
    def judged(self) -> Finding | None:
        """The finding of the last good result, if there is one."""
        if self.finding and self.support:
            return Finding(self.finding, self.support)
        return NOT_JUDGED if self.fingerprint and not self.skip_reason else None


@dataclass(frozen=True)
class Content:
    """What a computation leaves to be stored."""

    skip_reason: str | None = None
    metrics: Mapping[str, Metric] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    tables: Mapping[str, EncodedTable] = field(default_factory=dict)
    steps: Mapping[str, str] = field(default_factory=dict)
    finding: Finding | None = None


def read_headers(connection: sa.Connection, site: str) -> dict[ResultKey, ResultHeader]:
    col = schema.results.c
    query = sa.select(col.part, col.analysis, *(col[f.name] for f in fields(ResultHeader)))
    return {
        (Target(site, part), analysis): ResultHeader(*head)
        for part, analysis, *head in connection.execute(query.filter_by(site=site))
    }


def read_notes(connection: sa.Connection, result_id: int) -> tuple[list[str], dict[str, Any]]:
    """A result's warnings and provenance."""
    col = schema.results.c
    row = connection.execute(sa.select(col.warnings, col.provenance).filter_by(id=result_id)).one()
    return json.loads(row.warnings or "[]"), json.loads(row.provenance or "{}")


def read_metrics(connection: sa.Connection, result_id: int) -> dict[str, Metric]:
    query = sa.select(schema.result_metrics).filter_by(result_id=result_id).order_by("position")
    return {row.name: json.loads(row.value) for row in connection.execute(query)}


def read_tables(
    connection: sa.Connection, result_id: int, zone: tzinfo, only: str | None = None
) -> dict[str, pd.DataFrame]:
    """A result's tables by name: all, or `only` one."""
    query = sa.select(schema.result_tables).filter_by(result_id=result_id).order_by("position")
    tables = {}
    for table in connection.execute(query.filter_by(name=only) if only else query).all():
        rows = connection.scalars(
            sa.select(schema.result_rows.c.cells)
            .filter_by(result_id=result_id, table_name=table.name)
            .order_by(schema.result_rows.c.position)
        )
        tables[table.name] = decode_table(json.loads(table.column_kinds), rows.all(), zone)
    return tables


def read_steps(connection: sa.Connection, result_id: int) -> dict[str, str]:
    """A result's cached steps, as `model.steps.Steps` takes them."""
    rows = connection.execute(sa.select(schema.result_steps).filter_by(result_id=result_id))
    return {row.digest: row.value for row in rows}


def save_result(
    connection: sa.Connection,
    key: ResultKey,
    fingerprint: str,
    content: Content,
    provenance: Mapping[str, object],
    now_s: int,
) -> None:
    """Replace the stored result, and clear its failures."""
    result_id = _update(
        connection,
        key,
        fingerprint=fingerprint,
        computed_s=now_s,
        skip_reason=content.skip_reason,
        warnings=json.dumps(content.warnings),
        provenance=json.dumps(provenance),
        finding=content.finding.text if content.finding else None,
        support=content.finding.support if content.finding else None,
        failure_count=0,
        failure=None,
        failed_fingerprint=None,
        failed_s=None,
    )
    connection.execute(schema.result_metrics.delete().filter_by(result_id=result_id))
    insert_rows(
        connection,
        schema.result_metrics,
        {
            "result_id": result_id,
            "name": list(content.metrics),
            "position": range(len(content.metrics)),
            "value": [json.dumps(value) for value in content.metrics.values()],
        },
    )
    _save_tables(connection, result_id, content.tables)
    _save_steps(connection, result_id, content.steps)


def save_failure(
    connection: sa.Connection, key: ResultKey, fingerprint: str, failure: str, now_s: int
) -> None:
    """Record a failure. The last good result stays as it is."""
    _update(
        connection,
        key,
        failure_count=schema.results.c.failure_count + 1,
        failure=failure,
        failed_fingerprint=fingerprint,
        failed_s=now_s,
    )


def delete_others(connection: sa.Connection, kept: Collection[ResultKey]) -> int:
    """Delete every result that is not in `kept`, and return their number."""
    col = schema.results.c
    rows = connection.execute(sa.select(col.id, col.site, col.part, col.analysis)).all()
    others = [row.id for row in rows if (Target(row.site, row.part), row.analysis) not in kept]
    _delete(connection, others)
    return len(others)


def move_results(connection: sa.Connection, old: Target, new: Target) -> None:
    """Move a target's results to a new name, replacing any that are there."""
    table, name = schema.results, {"site": new.site, "part": new.part}
    _delete(connection, connection.scalars(sa.select(table.c.id).filter_by(**name)).all())
    connection.execute(table.update().filter_by(site=old.site, part=old.part).values(name))


def _delete(connection: sa.Connection, result_ids: Collection[int]) -> None:
    for result_id in result_ids:
        for table in (
            schema.result_metrics,
            schema.result_tables,
            schema.result_rows,
            schema.result_steps,
        ):
            connection.execute(table.delete().filter_by(result_id=result_id))
        connection.execute(schema.results.delete().filter_by(id=result_id))


def _update(connection: sa.Connection, key: ResultKey, **values: object) -> int:
    names = {"site": key[0].site, "part": key[0].part, "analysis": key[1]}
    query = sa.select(schema.results.c.id).filter_by(**names)
    if connection.scalar(query) is None:
        connection.execute(schema.results.insert().values(**names, failure_count=0))
    connection.execute(schema.results.update().filter_by(**names).values(**values))
    return int(connection.execute(query).scalar_one())


def _save_tables(
    connection: sa.Connection, result_id: int, tables: Mapping[str, EncodedTable]
) -> None:
    stored = connection.execute(sa.select(schema.result_tables).filter_by(result_id=result_id))
    old_pages = {row.name: json.loads(row.page_digests) for row in stored}
    connection.execute(schema.result_tables.delete().filter_by(result_id=result_id))
    rows = schema.result_rows.delete().filter_by(result_id=result_id)
    for name in old_pages.keys() - tables.keys():
        connection.execute(rows.filter_by(table_name=name))
    for position, (name, table) in enumerate(tables.items()):
        pairs = zip(old_pages.get(name, []), table.page_digests, strict=False)
        kept = PAGE_ROWS * [*(old == new for old, new in pairs), False].index(False)
        connection.execute(
            rows.filter_by(table_name=name).where(schema.result_rows.c.position >= kept)
        )
        insert_rows(
            connection,
            schema.result_rows,
            {
                "result_id": result_id,
                "table_name": name,
                "position": range(kept, len(table.rows)),
                "cells": table.rows[kept:],
            },
        )
        connection.execute(
            schema.result_tables.insert().values(
                result_id=result_id,
                name=name,
                position=position,
                column_kinds=json.dumps(table.column_kinds),
                row_count=len(table.rows),
                page_digests=json.dumps(table.page_digests),
            )
        )


def _save_steps(connection: sa.Connection, result_id: int, steps: Mapping[str, str]) -> None:
    stored = read_steps(connection, result_id)
    for digest, value in stored.items():
        if steps.get(digest) != value:
            connection.execute(
                schema.result_steps.delete().filter_by(result_id=result_id, digest=digest)
            )
    new = {digest: value for digest, value in steps.items() if stored.get(digest) != value}
    insert_rows(
        connection,
        schema.result_steps,
        {"result_id": result_id, "digest": list(new), "value": list(new.values())},
    )
