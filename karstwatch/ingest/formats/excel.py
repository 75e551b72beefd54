"""Excel and OpenDocument workbooks.

Each sheet is read as the text that it would export, and counts as a site. The sheets of a rain
book that are named after their years are one site.
"""

from dataclasses import replace

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.workbooks import read_workbook
from karstwatch.ingest.formats import Format, detect_format
from karstwatch.ingest.formats.rain_book import are_yearly_sheets, with_shared_title
from karstwatch.ingest.model import ReadSettings, Table
from karstwatch.ingest.tables.layout import NoTableError


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    tables, problems, formats = [], [], set()
    book = read_workbook(document.content, settings.decimal)
    for name, lines in book.sheets.items():
        if not any(lines):
            continue
        sheet = Document("\n".join(lines).encode(errors="replace"), "utf-8")
        sheet.from_1904, sheet.sheet_name = book.from_1904, name
        try:
            found = (file_format := detect_format(sheet)).tables(sheet, settings, 1)
        except NoTableError as error:  # a sheet of notes
            problems.append(f"in sheet '{name}', {error}")
        except ReadError as error:
            raise ReadError(f"in sheet '{name}', {error}") from None
        else:
            is_chosen = settings.site_in_file and settings.wants_site(name)
            if is_chosen and len({table.site for table in found}) == 1:
                found = [replace(table, site=None) for table in found]
            tables += [(name, table) for table in found]
            formats.add(file_format.name)
    if not tables:
        raise ReadError(problems[0] if problems else "its sheets are empty. Export it again.")
    names = {name for name, _ in tables}
    if len(names) == 1:
        return [replace(table, site=table.site or name) for name, table in tables]
    sheets = [
        replace(table, site=name if table.site is None else f"{name}: {table.site}")
        for name, table in tables
    ]
    if formats == {"rain_book"} and are_yearly_sheets(names) and len(names) == len(sheets):
        sheets = with_shared_title(sheets)
        return sheets if settings.site_in_file else [replace(s, site=None) for s in sheets]
    return sheets


FORMAT = Format("excel", lambda doc: doc.is_workbook, _tables, rank=-1)
