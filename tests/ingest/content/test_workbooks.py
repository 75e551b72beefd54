import io
import struct
from datetime import date, datetime, time

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from support.reading import deliver, stored

from karstwatch.errors import ReadError

HEADER = ["Time", "Q (L/s)"]
FIRST, SECOND = datetime(2024, 3, 13, 23, 45), datetime(2024, 3, 14)
EXPECTED = {"2024-03-13T22:45": 0.001125, "2024-03-13T23:00": 0.987}


def workbook(epoch=WINDOWS_EPOCH, **sheets):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, [FIRST, 1.125], [SECOND, 987]],
        [
            ["Spring log"],
            [],
            [None, "TIME", "q (l/s)"],
            [None, FIRST, 1.125],
            [],
            [None, SECOND, 987],
        ],
        [["Date", *HEADER], [FIRST.date(), time(23, 45), 1.125], [SECOND.date(), time(0), 987]],
        [HEADER, ["13.03.2024 23:45", 1.125], ["14.03.2024 00:00", "987,0"]],
        [HEADER, [45364.98958333333, "1.1250"], [45365, 987], ["Mean", "=AVERAGE(B2:B3)"]],
    ],
    ids=range(5),
)
def test_resavings_give_the_same_values(rows):
    assert stored(workbook(Notes=[["Read me"]], Data=rows)) == pytest.approx(EXPECTED)


def test_dates_are_days():
    rows = [["Date", "Q (m3/s)"], [date(1965, 3, 1), 1], [date(1965, 3, 2), 2]]
    assert stored(workbook(Data=rows)) == {"1965-03-01": 1, "1965-03-02": 2}


@pytest.mark.parametrize("day", [43890, date(2024, 3, 1)])
def test_a_workbook_may_count_its_days_from_1904(day):
    rows = [["Date", "Time", "Q (m3/s)"], [day, time(6), 1], [day, time(7), 2]]
    found = stored(workbook(MAC_EPOCH, Data=rows), timezone="UTC")
    assert found == {"2024-03-01T06:00": 1, "2024-03-01T07:00": 2}


@pytest.mark.parametrize(("from_1904", "day"), [(0, "2020-02-29"), (1, "2024-03-01")])
def test_so_may_one_in_the_old_format(from_1904, day):
    def record(code, content):
        return struct.pack("<HH", code, len(content)) + content

    def label(column, text):
        return record(0x204, struct.pack("<HHHH", 0, column, 0, len(text)) + text)

    # The least that makes an Excel 95 workbook: its start, epoch, one style and one sheet.
    start = record(0x809, struct.pack("<4H", 0x500, 5, 1, 1995))
    start += record(0x22, struct.pack("<H", from_1904)) + record(0x31, bytes(14) + b"\1A")
    start += record(0x41E, b"\0\0\7General") + record(0xE0, bytes(16))
    start += record(0x85, struct.pack("<IHB", len(start) + 16, 0, 1) + b"S") + record(0xA, b"")
    sheet = record(0x809, struct.pack("<4H", 0x500, 0x10, 1, 1995))
    sheet += label(0, b"Date") + label(1, b"Q (m3/s)")
    for column, number in enumerate((43890, 2)):
        sheet += record(0x203, struct.pack("<HHHd", 1, column, 0, number))
    assert stored(compound_file(start + sheet + record(0xA, b""))) == {day: 2}


def compound_file(stream):
    """The container of an xls file: a header, a table of sectors, a directory and one stream."""

    def entry(name, kind, child, first, size):
        named = name.encode("utf-16-le").ljust(64, b"\0")
        links = struct.pack("<HBBiii", 2 * len(name) + 2, kind, 1, -1, -1, child)
        return named + links + bytes(36) + struct.pack("<iii", first, size, 0)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(16)
    header += struct.pack("<5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Book", 2, -1, 2, 4096)
    padded = (header.ljust(512, b"\xff"), sectors.ljust(512, b"\xff"), directory.ljust(512, b"\0"))
    return b"".join(padded) + stream.ljust(4096, b"\0")


def test_the_user_picks_among_sheets():
    content = workbook(y1=[HEADER, [FIRST, 1.125]], y2=[HEADER, [SECOND, 987]])
    with pytest.raises(ReadError, match='site_in_file = "y1"'):
        deliver(content)
    assert stored(content, site_in_file="y*") == pytest.approx(EXPECTED)
    assert len(stored(content, site_in_file="y2")) == 1


def test_dates_that_excel_may_have_swapped_are_refused():
    rows = [HEADER, [date(2024, 11, 3), 1], [date(2024, 12, 3), 2], ["13/03/2024", 3]]
    with pytest.raises(ReadError, match=r"row 4.*swapped"):
        deliver(workbook(Data=rows))
