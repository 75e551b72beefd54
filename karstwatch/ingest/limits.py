"""How large a file may be. Each limit is far above what loggers and agencies write."""

from karstwatch.errors import ReadError

MB = 1_000_000
MAX_BYTES = 500 * MB
"""The size of a file, and of what an archive or a workbook expands to."""
MAX_MARKUP_BYTES = 100 * MB
"""XML, HTML and JSON take many times their size to parse."""
MAX_LINE_BYTES = 100_000
MAX_COLUMNS = 2000
MAX_CELLS = 100_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_TABLES = 5000


def check_size(size: int, max_bytes: int = MAX_BYTES, verb: str = "is") -> None:
    """Raise `ReadError` if there are too many bytes. `verb` goes into its message."""
    if size > max_bytes:
        raise ReadError(f"it {verb} over {max_bytes // MB:,} MB. Split it into shorter periods.")


def check_shape(rows: int, columns: int, max_cells: int = MAX_CELLS) -> None:
    """Raise `ReadError` if a table has too many columns or cells."""
    if columns > MAX_COLUMNS:
        raise ReadError(
            f"it has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export only the columns that you need."
        )
    if rows * columns > max_cells:
        raise ReadError(f"it has over {max_cells:,} cells. Split it into shorter periods.")


def check_tables(count: int) -> None:
    """Raise `ReadError` if a file has too many headers or series."""
    if count > MAX_TABLES:
        raise ReadError(f"it holds over {MAX_TABLES:,} headers or series. Split it into parts.")


class SheetBudget:
    """Counts a workbook's cells before they are built, since a small file can claim billions."""

    def __init__(self) -> None:
        self._cells = 0

    def add_rows(self, width: int, count: int = 1) -> None:
        """Raise `ReadError` if these rows are too many. Even an empty row takes memory."""
        self._cells += (width + 10) * count
        check_shape(self._cells, 1, MAX_SHEET_CELLS)
