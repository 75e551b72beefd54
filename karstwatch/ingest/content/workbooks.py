"""The sheets of an Excel or OpenDocument workbook as lines of tab-separated text.

Cells are counted as they are read. python-calamine cannot do that: it builds a whole sheet first,
so a file of 5 kB can take 3 GB or abort the process. It also hides that a number is a percentage.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from karstwatch.errors import ReadError
from karstwatch.ingest.content.archives import ZIP
from karstwatch.ingest.content.opendocument import read_ods
from karstwatch.ingest.limits import SheetBudget, check_size, check_tables

Rows = list[Sequence[object]]

_DECIMAL_COMMA = re.compile(r"[-+]?\d+,(\d\d?|\d{4,})")
_TYPED_DATE = re.compile(r"\d\d?[./-]\d\d?[./-]\d{2,4}\b")
_DAY_ZERO = datetime(1899, 12, 31)


@dataclass(frozen=True)
class Workbook:
    """Each sheet's lines. `from_1904` is whether its dates count days from 1904, not 1900."""

    sheets: dict[str, list[str]]
    from_1904: bool


def read_workbook(content: bytes, decimal: str | None) -> Workbook:
    """Read an xls, xlsx or ods file. Formulas are never run: a cell gives its saved value."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets, from_1904 = _sheets(content)
    except ReadError:
        raise
    except Exception as error:  # the libraries raise dozens of kinds for a damaged file
        raise ReadError(
            f"it is no readable workbook ({str(error)[:100]}). Remove any password, and "
            "save it as xlsx or CSV."
        ) from None
    # One long text that is stored once can stand in any number of cells.
    cells = (cell for rows in sheets.values() for row in rows for cell in row)
    check_size(sum(len(cell) for cell in cells if isinstance(cell, str)), verb="expands to")
    return Workbook({name: _lines(name, rows, decimal) for name, rows in sheets.items()}, from_1904)


def _sheets(content: bytes) -> tuple[dict[str, Rows], bool]:
    if not content.startswith(ZIP):
        return _xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return read_ods(archive) if "mimetype" in archive.namelist() else _xlsx(content)


def _xlsx(content: bytes) -> tuple[dict[str, Rows], bool]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    check_tables(len(book.worksheets))
    sheets, budget = {}, SheetBudget()
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows: Rows = []
        for row in sheet.iter_rows():
            budget.add_rows(len(row))
            rows.append([_as_shown(cell.value, cell.number_format) for cell in row])
        sheets[sheet.title] = rows
    return sheets, book.epoch.year == 1904


def _xls(content: bytes) -> tuple[dict[str, Rows], bool]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        ragged_rows=True,
        formatting_info=True,
        on_demand=True,
    )
    check_tables(book.nsheets)

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            days = float(cell.value)
            return timedelta(days) if days <= 1 else xlrd.xldate_as_datetime(days, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return "#N/A"
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
        return _as_shown(
            cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        )

    sheets, budget = dict[str, Rows](), SheetBudget()
    for index in range(book.nsheets):
        sheet = book.sheet_by_index(index)
        for row in range(sheet.nrows):
            budget.add_rows(sheet.row_len(row))
        sheets[sheet.name] = [list(map(value, row)) for row in sheet.get_rows()]
        book.unload_sheet(index)
    return sheets, book.datemode == 1


def _as_shown(value: object, number_format: str | None) -> object:
    """A percentage as the sheet shows it: a cell that holds 0.85 and shows 85 % gives 85."""
    is_share = type(value) in (int, float) and re.search(r"[0#] ?%", number_format or "")
    return float(100 * Decimal(str(value))) if is_share else value


def _lines(sheet: str, rows: Rows, decimal: str | None) -> list[str]:
    """A sheet as text. Numbers get the same decimal mark as those that were typed as text."""
    _refuse_if_dates_are_swapped(sheet, rows)
    typed = (cell.strip() for row in rows for cell in row if isinstance(cell, str))
    mark = decimal or ("," if any(map(_DECIMAL_COMMA.fullmatch, typed)) else ".")
    return ["\t".join(_text(cell, mark) for cell in row).rstrip("\t") for row in rows]


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return _number(cell).replace(".", mark)
    if isinstance(cell, time):
        cell = datetime.combine(_DAY_ZERO, cell)
    if isinstance(cell, datetime) and cell.date() <= date(1900, 1, 1) and cell.year >= 1899:
        cell = max(cell - _DAY_ZERO, timedelta(0))  # a time of day, up to 24:00
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, datetime) and cell.year < 9999:
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return "" if cell is None else " ".join(str(cell).split())


def _number(value: float) -> str:
    """A number as text. Three decimals get a fourth, so that they cannot be taken for thousands."""
    if value.is_integer() or not 1e-20 < abs(value) < 1e20:
        return str(value).removesuffix(".0")
    text = f"{Decimal(repr(value)):f}"
    return text + "0" * (len(text.partition(".")[2]) == 3)


def _refuse_if_dates_are_swapped(sheet: str, rows: Iterable[Sequence[object]]) -> None:
    """Excel in another locale converts 03/01 as 1 March, and leaves 13/01 as text."""
    converted: dict[int, set[date]] = {}
    typed: dict[int, list[int]] = {}
    for number, row in enumerate(rows, start=1):
        for column, cell in enumerate(row):
            if isinstance(cell, datetime):
                converted.setdefault(column, set()).add(cell.date())
            elif isinstance(cell, str) and _TYPED_DATE.match(cell):
                typed.setdefault(column, []).append(number)
    for column in converted.keys() & typed.keys():
        days = converted[column]
        if all(day.day <= 12 for day in days) and any(day.day != day.month for day in days):
            raise ReadError(
                f"sheet '{sheet}' mixes dates with text that looks like dates (row "
                f"{typed[column][0]}), so Excel may have swapped days and months. Load the "
                "original file, or retype that column."
            )
