"""A rating table in a file: a column of stage and one of discharge, each with its unit."""

import numpy as np

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.headings import split_unit, variable_of
from karstwatch.ingest.columns.numbers import decide_decimal, parse_numbers
from karstwatch.ingest.content.cells import cut_rows, split_line
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.workbooks import read_workbook
from karstwatch.ingest.model import Column, Table
from karstwatch.vocabulary.units import Unit, convert
from karstwatch.vocabulary.variables import VARIABLES

_WANTED = (VARIABLES["stage"], VARIABLES["discharge"])


def read_rating_table(content: bytes) -> list[tuple[float, float]]:
    """The table's pairs of stage (m) and discharge (m3/s).

    >>> read_rating_table(b"Stage (cm);Q (L/s)\\n10;0\\n50;120,5\\n")
    [(0.1, 0.0), (0.5, 0.1205)]
    """
    document = Document(content)
    if document.is_workbook:
        first_sheet = next(iter(read_workbook(content, None).sheets.values()), [])
        document = Document("\n".join(first_sheet).encode())
    for index, line in enumerate(document.head):
        for delimiter in "\t;,":
            names = split_line(line, delimiter)
            if len(found := _find_columns(names)) == len(_WANTED):
                span = range(index + 1, len(document.lines))
                cells = cut_rows(document.lines, span, 1, delimiter, len(names))
                columns = [Column(names[place], cells.columns[place]) for place, _ in found]
                table = Table(
                    cells.lines,
                    cells.columns[0],
                    columns,
                    cells.rejections,
                    comma_separated=delimiter == ",",
                )
                return _pairs(table, [unit for _, unit in found])
    raise ReadError('it needs two headings with units, such as "Stage (m)" and "Discharge (L/s)".')


def _find_columns(names: list[str]) -> list[tuple[int, Unit]]:
    return [
        (place, unit)
        for variable in _WANTED
        for place, name in enumerate(names)
        if (unit := variable.match_unit(split_unit(name)[1] or ""))
        and variable_of(name, unit.symbol) == variable.name
    ]


def _pairs(table: Table, units: list[Unit]) -> list[tuple[float, float]]:
    decimal = decide_decimal([(table, column) for column in table.columns]) or "."
    stages_m, flows_m3s = (
        convert(parse_numbers(column.cells, decimal)[0], unit, variable.stored_unit)
        for column, unit, variable in zip(table.columns, units, _WANTED, strict=True)
    )
    if bad := [*(r.line for r in table.rejections), *table.lines[np.isnan(stages_m + flows_m3s)]]:
        raise ReadError(f"line {min(bad)} is no pair of numbers. Correct it, or remove it.")
    return list(zip(stages_m.tolist(), flows_m3s.tolist(), strict=True))
