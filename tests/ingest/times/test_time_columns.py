"""Dates and clock times in one column or several, named or not."""

import io
from datetime import datetime

import openpyxl
import pytest
from support.reading import deliver
from support.timed_rows import DAY, HOUR, every, times_of, written

from karstwatch.errors import ReadError

DAYS = every(DAY, 70, datetime(2019, 12, 1))
QUARTERS = every(HOUR / 4, 120, datetime(2020, 12, 31))
HOURS = every(HOUR, 60, datetime(2020, 12, 30, 5))


def closing(time):
    """As Campbell's loggers write it: 100 to 2400."""
    before = time - HOUR
    return f"401,{before:%Y,%j},{before.hour + 1}00"


def named(months, form):
    return lambda time: time.strftime(form).replace("M", months.split()[time.month - 1])


FRENCH = "janvier février mars avril mai juin juillet août septembre octobre novembre décembre"
CROATIAN = "siječanj veljača - - - - - - - - - prosinac"


@pytest.mark.parametrize(
    ("header", "row", "times"),
    [
        ("Jahr,Monat,Tag", "%Y,%m,%d", DAYS),
        ("Jour,Mois,Année", "%d,%m,%Y", DAYS),
        ("JJ,MM,AAAA", "%d,%m,%Y", DAYS),
        ("JJ,MM,TT", "%y,%m,%d", DAYS),
        ("GG,MM,AA", "%d,%m,%y", DAYS),
        ("Leto,Mesec,Dan", "%Y.0,%m.0,%d.0", DAYS),
        ("Година,Месец,Дан", "%Y,%m,%d", DAYS),
        ("Ano,Mês,Dia,Hora", "%Y,%m,%d,%H", HOURS),
        ("Godina,Mjesec,Dan", named(CROATIAN, "%Y,M,%d"), DAYS),
        ("Rok,Miesiąc,Dzień", "%Y,%m,%d", DAYS),
        ("Year,Month,Day,Time", "%Y,%b,%d,%H:%M", QUARTERS),
        ("#YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M", QUARTERS),
        ("Anno,Mese,Giorno,Ora,Minuti,Secondi", "%Y,%m,%d,%H,%M,%S", QUARTERS),
        ("Y,M,D,H", "%Y,%m,%d,%H", HOURS),
        ("Y,M,D,H", "%Y,%m,%d,17", DAYS),
        ("Yr,Mo,Dy,HHMM", lambda t: f"{t:%Y,%m,%d},{t.hour * 100 + t.minute}", QUARTERS),
        ("Year,Month,Day,Hour,Min,Max", "%Y,%m,%d,%H,3,9", HOURS),
        ("Date,Hour,Minute", "%Y-%m-%d,%H,%M", QUARTERS),
        ("Date,Year,Month,Day,DOY", "%Y-%m-%d,%Y,%m,%d,%j", DAYS),
        ("Year,DOY,Date,Time", "%Y,%j,%d.%m.%Y,%H:%M", HOURS),
        ("Date,Hours", lambda t: f"{t:%Y-%m-%d},{t.day / 3:.1f}", DAYS),
        ("Jour julien,Année", "%j,%Y", DAYS),
        ("Year,Day", "%Y,%j", DAYS),
        ("ID,Year_RTM,Day_RTM,Hour_Minute_RTM", closing, HOURS),
        ("Year,DOY", lambda t: f"{t.year},{int(f'{t:%j}') + t.hour / 24:.4f}", HOURS),
        ("Year,DOY,Hour", lambda t: f"{t:%Y,%j},{t.hour + t.minute / 60}", QUARTERS),
        ("YYYYDDD", "%Y%j", DAYS),
        ("JJJJMMTT", "%Y%m%d", DAYS),
        ("AAAAMMJJHH", "%Y%m%d%H", HOURS),
        ("LLLLMMDD,HHMM", "%Y%m%d,%H%M", QUARTERS),
        ("YYYYMMDDHHMM", "%Y%m%d%H%M", QUARTERS),
        ("yyyymmdd,hhmmss", "%Y%m%d,%H%M%S", QUARTERS),
        ("DDMMYYYY", lambda t: f"{t.day}{t:%m%Y}", DAYS),
        ("MMDDYYYY", "%m%d%Y", DAYS),
        ("YYMMDD", "%y%m%d", DAYS),
        ("TTMMJJ", "%d%m%y", DAYS),
        ("TT.MM.JJJJ,hh:mm", "%d.%m.%Y,%H:%M", QUARTERS),
        ("Päivä", "%Y%m%d", DAYS),
        ("Data,Ora", "%d/%m/%Y,%H.%M", QUARTERS),
        ("Datum,Čas", "%d. %m. %Y,%H:%M", QUARTERS),
        ("Datum i vrijeme", "%d.%m.%Y. %H:%M", QUARTERS),
        ("Date", named(FRENCH, "%d M %Y à %Hh%M"), QUARTERS),
        ("Time", "%H:%M %d/%m/%Y", QUARTERS),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d},{t.hour / 24:.6f}", HOURS),
    ],
)
def test_each_layout_gives_the_true_times(header, row, times):
    assert times_of(written(header, row, times)) == times
    assert times_of(written(header, row, times[::-1]).replace(",", ";")) == times[::-1]


@pytest.mark.parametrize(
    ("row", "times"),
    [
        ("01547700,%Y,%m,%d", DAYS),
        ("2001,%d,%m,%Y", DAYS),
        ("%m,%d,%Y,7", DAYS),
        ("%Y,%m,%d,%H", HOURS),
        ("%d,%m,%Y,%H,%M", QUARTERS),
        ("%Y,%m,%d,%H:%M", QUARTERS),
        ("%Y,%j", DAYS),
        (closing, HOURS),
        ("20100101,%Y%m%d", DAYS),
        ("%Y%m%d,%H%M", QUARTERS),
    ],
)
@pytest.mark.parametrize("delimiter", [",", "  "])
def test_bare_numbers_without_a_header(row, times, delimiter):
    content = written(None, row, times)
    last = content.splitlines()[0].count(",") + 1
    assert times_of(content.replace(",", delimiter), column=last) == times


def test_parts_in_a_workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Día", "Mes", "Año", "Hora", "Q (m3/s)"])
    for time in QUARTERS:
        book.active.append([time.day, time.month, time.year, time.time(), 1.5])
    book.save(content)
    assert times_of(content.getvalue()) == QUARTERS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (written("Year,Kuu,Day", "%Y,%m,%d", DAYS), "no month was found"),
        (written("Year,DOY", lambda t: f"{t.year},{int(f'{t:%j}') - 1}", DAYS), "begin at 0"),
        (written(None, "%d,%m,%Y", DAYS[:12]), "date_order"),
        (written(None, lambda t: f"2000,{t.day % 7 + 1},{t.day % 5 + 1}", DAYS), "no table"),
        (written("Year,Month", "%Y,%m", every(31 * DAY, 14)), "monthly"),
        (written("Mois", "%m/%Y", every(31 * DAY, 14)), "monthly"),
    ],
    ids=range(6),
)
def test_numbers_that_are_no_dates_of_days_are_refused(content, cause):
    with pytest.raises(ReadError, match=cause):
        deliver(content)
