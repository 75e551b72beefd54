"""What the titles of a rain book's page say: its year, its variable and its unit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.heading_words import meanings_in
from karstwatch.ingest.columns.headings import TEMPERATURE, split_unit, variable_of
from karstwatch.ingest.formats.rain_book.pages import Page
from karstwatch.ingest.words import plain_words, words_for
from karstwatch.vocabulary.units import find_unit
from karstwatch.vocabulary.variables import VARIABLES

_YEAR = r"(?:1[789]|20)\d\d"
YEARS = re.compile(rf"(?<![\d.])({_YEAR})(?: *[-/–] *({_YEAR}|\d\d))?(?!\d|[.,]\d\b| ?m\b)")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
_PERIOD = re.compile(rf"\b\d\d?[-/.]\d\d?[-/.]({_YEAR})\D{{1,7}}\d\d?[-/.]\d\d?[-/.]({_YEAR})")
_WORD = re.compile(r"[^\W\d_]+")
_NOT_THE_AMOUNT = frozenset({"other_quantity", "evaporation", "pet", "sunshine"})
_RAIN_UNITS = ("mm", "cm", "in")
_FRACTIONS = {
    "0.1": ("tenths", r"\b(0[.,]1|1/10)(?![\d.,])"),
    "0.01": ("hundredths", r"\b(0[.,]01|1/100)(?![\d.,])"),
}


@dataclass(frozen=True)
class Subject:
    """What a page holds. `name` is the word of its title that `columns` can list."""

    name: str = "value"
    variable: str | None = None
    unit: str | None = None


def own_titles(page: Page, is_first: bool) -> list[str]:
    """A page's titles, less the notes that a blank line sets off as the end of the page before."""
    titles = page.titles
    below = titles[titles.index("") :] if "" in titles and not is_first else titles
    return list(filter(None, below if any(map(YEARS.search, below)) else titles))


def years_of(page: Page, titles: Sequence[str], sheet_name: str) -> list[int] | None:
    """The year of each month, or None if nothing states it. Raises where it is in doubt."""
    turns = [0, *accumulate(int(b.number <= a.number) for a, b in pairwise(page.months))]
    firm, weak = _first_years(titles, turns[-1])
    firm |= {m.year - turn for m, turn in zip(page.months, turns, strict=True) if m.year}
    firm |= set.union(*_first_years([sheet_name], turns[-1]))
    if len(found := sorted(firm or weak)) == 1:
        return [found[0] + turn for turn in turns]
    where = f"the days from line {page.days[0].line} on"
    if found:
        raise ReadError(
            f"{where} may be of the year {' or '.join(map(str, found[:5]))}. Leave only the right "
            'year in the titles and the sheet\'s name, as in "Year 2021".'
        )
    if turns[-1]:
        raise ReadError(
            f"{where} are under months of more than one year, or out of order. "
            'Write the first and the last year above them, as in "2020/2021".'
        )
    return None


def _first_years(titles: Sequence[str], turns: int) -> tuple[set[int], set[int]]:
    """The years in which a page with that many New Years may begin: firm ones, and others.

    A year is firm if it is called a year or stands alone, or else if it is beside the variable.
    """
    labelled, beside, others = set[int](), set[int](), set[int]()
    for title in titles:
        text = _DATE.sub(" ", _PERIOD.sub(r"\1-\2", title))
        spans = list(_year_spans(text))
        if (
            turns
            and [first for first, _, _ in spans[1:]] == [f + 1 for f, _, _ in spans[:-1]] != []
        ):
            spans = [(spans[0][0], spans[-1][1], "")]  # each year stands above its months
        for first, last, label in spans:
            if last - first == turns:
                is_called_so = len(label) > 2 and label in words_for("times")["year"]
                is_firm = is_called_so or not _WORD.search(text)
                (labelled if is_firm else beside if _named_in(text) else others).add(first)
    return labelled or beside, others


def _year_spans(text: str) -> Iterator[tuple[int, int, str]]:
    """The first and last year of each "2021" or "2020/21", and the word before it."""
    for match in YEARS.finditer(text):
        phrase = re.split(r", | [-–] |[()\[\]]", text[: match.start()])[-1]
        first, label = int(match[1]), plain_words(phrase).rpartition(" ")[2]
        last = first + (int(match[2]) - first) % 100 if match[2] else first
        if label not in words_for("rain_books")["other_number"]:
            yield first, last, label


def title_words(titles: Sequence[str]) -> set[str]:
    """The words and numbers of titles, apart from the year, the unit and the headings."""
    words, times = plain_words(YEARS.sub("", " ".join(titles))).split(), words_for("times")
    return set(words) - times["year"] - times["day"] - times["month"] - {*_RAIN_UNITS}


def subject_of(titles: Sequence[str], has_decimals: bool) -> Subject:
    """Rain and discharge are found among other words. Any other variable must stand alone."""
    named = {
        variable: name for title in titles[::-1] for variable, name in _named_in(title).items()
    }
    # Under "Snow depth (cm)" and "Rain gauge 4", the unit is not that of the rain.
    plain = [title for title in titles if _named_in(title) or not names_something_else(title)]
    units = {variable: _unit_of(plain, variable, has_decimals) for variable in named}
    if len(found := [variable for variable in named if units[variable]] or list(named)) == 1:
        return Subject(named[found[0]], found[0], units[found[0]])
    return Subject(unit=_unit_of(titles, "precipitation", has_decimals))


def names_something_else(title: str) -> bool:
    """Whether a title speaks of snow, of a temperature or the like."""
    return bool(meanings_in(title) & {*_NOT_THE_AMOUNT, "other_thing", "temperature", "level"})


def _named_in(title: str) -> dict[str, str]:
    """The variables that a title names, each with the words that do so."""
    heading = " ".join(YEARS.sub("", title).split()).strip(" ,:-")
    found, stems = {}, tuple(words_for("rain_books")["rain_stem"])
    for word in [] if meanings_in(heading) & _NOT_THE_AMOUNT else _WORD.findall(heading)[::-1]:
        if "precipitation" in meanings_in(word) or plain_words(word).startswith(stems):
            found["precipitation"] = word
        elif "discharge" in meanings_in(word):
            found["discharge"] = word
    name, unit = split_unit(heading)
    if not found and unit and (variable := variable_of(heading, unit)) and variable != TEMPERATURE:
        found[variable] = name
    return found


def _unit_of(titles: Sequence[str], variable: str, has_decimals: bool) -> str | None:
    """The one unit in the titles that suits the variable, if there is just one."""
    stated = {title: units for title in titles if (units := _units_in(title, variable))}
    if len(units := set[str]().union(*stated.values())) != 1:
        return None
    unit = units.pop()
    sizes = {title: size for title in titles if (size := _fraction_in(title))}
    if has_decimals or not sizes:  # with decimals, "to 0.1 mm" is only how finely it was read
        return unit
    size = sizes.get(next(iter(stated)))
    return f"{size}{unit}" if size and find_unit(f"{size}{unit}") else None


def _units_in(title: str, variable: str) -> set[str]:
    """The units that suit the variable, but not those of a quantity, as in "altitude 850 m"."""
    text = re.sub("|".join(form for _, form in _FRACTIONS.values()), "", title)
    # "in" is a unit in "Rain (in)", but not in "Rain in 2021".
    text = re.sub(r"(?i)[(\[:=] *in\.? *([)\]]|$)", " inch ", text)
    text = re.sub(r"(?i)\bin\b|(?<![\w^-])\d[\d.,]* ?[^\W\d]+", " ", YEARS.sub("", text))
    words = {word.strip(".-") for word in re.split(r"[\s()\[\],;:=_]+", text)}
    units = {
        unit.symbol for word in words if word and (unit := VARIABLES[variable].match_unit(word))
    }
    if variable == "precipitation":
        return {unit.removesuffix("/d") for unit in units} & {*_RAIN_UNITS}
    return units


def _fraction_in(title: str) -> str | None:
    """The part of a unit that a title speaks of: 0.1 for tenths, or 0.01 for hundredths."""
    words = set(plain_words(title).split())
    for size, (name, form) in _FRACTIONS.items():
        if words & words_for("rain_books")[name] or re.search(form, title):
            return size
    return None
