"""Writing tables as CSV, Parquet or Excel."""

import io
import re
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from karstwatch.errors import KarstwatchError, UsageError
from karstwatch.platform.storage.atomic_write import atomic_write
from karstwatch.safe_text import printable
from karstwatch.vocabulary.times import as_text

_EXCEL_ROWS = 1_048_575
_WIDTHS, _ROWS_MEASURED = (12, 60), 50


def with_text_times(table: pd.DataFrame) -> pd.DataFrame:
    """Instants in ISO 8601 with their offset, and dates as dates."""
    names = [str(name) for name in table if table[name].dtype.kind == "M"]
    return table.assign(**{name: as_text(pd.DatetimeIndex(table[name])) for name in names})


def with_texts(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """The table with `change` made to each cell that holds text."""
    texts = {
        str(name): table[name].map(lambda cell: change(cell) if isinstance(cell, str) else cell)
        for name in table
        if table[name].dtype.kind == "O"
        and any(isinstance(cell, str) and change(cell) != cell for cell in table[name].unique())
    }
    return table.assign(**texts)


def _inert(table: pd.DataFrame) -> pd.DataFrame:
    return with_text_times(with_texts(table, _inert_text))


def _inert_text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula, so that gets an apostrophe."""
    return "'" * bool(re.match(r"\s*[-=+@]", text)) + printable(text)


def as_csv(table: pd.DataFrame) -> str:
    """The table as CSV text, with no cell that a spreadsheet would run as a formula."""
    return _inert(table).to_csv(index=False, lineterminator="\n")


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An Excel file with a sheet for each table. Dates are Excel's own, and instants are text."""
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as writer:
        for name, table in sheets.items():
            if len(table) > _EXCEL_ROWS:
                raise UsageError(
                    f"the table {name} does not fit on an Excel sheet. Write it as CSV."
                )
            shown = _inert(_with_dates(table))
            shown.to_excel(writer, sheet_name=name, index=False, freeze_panes=(1, 0))
            for heading, *cells in writer.sheets[name].iter_cols(
                max_row=min(len(table) + 1, _ROWS_MEASURED)
            ):
                texts = [cell.value for cell in (heading, *cells) if isinstance(cell.value, str)]
                width = min(max([_WIDTHS[0], *map(len, texts)]), _WIDTHS[1]) + 2
                writer.sheets[name].column_dimensions[heading.column_letter].width = width
    return file.getvalue()


def _with_dates(table: pd.DataFrame) -> pd.DataFrame:
    dates = [str(name) for name in table if pd.api.types.is_datetime64_dtype(table[name])]
    return table.assign(**{name: table[name].dt.date for name in dates})


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a table in the format that the path's extension names."""
    if (write := _WRITERS.get(path.suffix.lower())) is None:
        raise UsageError(f"cannot tell the format of {path}. End it in {', '.join(_WRITERS)}.")
    write_whole(path, lambda temp: write(table, temp))


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Have `write` fill a file that appears whole or not at all."""
    try:
        with atomic_write(path) as temp:
            temp.touch()
            write(temp)
    except OSError as error:
        raise KarstwatchError(
            f"cannot write {path}: {error.strerror or error}. Check the folder, and close any "
            "program that has the file open."
        ) from None


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    path.write_text(as_csv(table), encoding="utf-8", newline="")


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    _with_dates(table).to_parquet(path, index=False)


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    """Excel's own times have no zone, so these stay text."""
    if len(table) > _EXCEL_ROWS:
        raise UsageError(
            f"{len(table):,} rows do not fit on an Excel sheet. Shorten the period with --start "
            "and --end, or write CSV or Parquet."
        )
    _inert(table).to_excel(path, index=False, engine="openpyxl")


_WRITERS: Mapping[str, Callable[[pd.DataFrame, Path], None]] = {
    ".csv": _write_csv,
    ".parquet": _write_parquet,
    ".xlsx": _write_excel,
}
