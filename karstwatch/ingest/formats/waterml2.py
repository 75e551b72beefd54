"""OGC WaterML 2: observations, each with a time series, in any envelope."""

import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from karstwatch.errors import ReadError
from karstwatch.ingest.columns.aggregates import (
    MONTHS,
    OTHER,
    as_statistic,
    names_a_mean,
    statistic_of_series,
)
from karstwatch.ingest.columns.headings import TEMPERATURE, variable_by_unit, variable_of
from karstwatch.ingest.columns.usgs_codes import decode_usgs
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.content.markup import parse_xml
from karstwatch.ingest.formats import Format
from karstwatch.ingest.limits import check_tables
from karstwatch.ingest.model import Column, Conventions, ReadSettings, Table
from karstwatch.ingest.tables.dialects import record_numbers, text_array
from karstwatch.vocabulary.units import find_unit

_CODES = (
    (r"bom\.gov\.au/waterdata/services/qualifiers/10$", "good"),
    (r"bom\.gov\.au/waterdata/services/qualifiers/210$", "failed"),
    (r"(?i)opengis\.net/.*/good$", "good"),
    (r"(?i)opengis\.net/.*/estimate$", "estimated"),
    (r"(?i)opengis\.net/.*/missing$", "missing"),
)
_LONGER_THAN_A_DAY = re.compile(r"P(0+[YMWD])*(0*[1-9]\d*[YMW]|0*([2-9]|[1-9]\d+)D)")


def _tables(document: Document, settings: ReadSettings, from_line: int) -> list[Table]:
    observations = list(parse_xml(document).iter("OM_Observation"))
    check_tables(len(observations))
    pairs = [(o, s) for o in observations for s in o.iterfind("result/MeasurementTimeseries")]
    if not pairs:
        raise ReadError("it holds no WaterML 2 time series. Check the request, and download again.")
    tables, before = [], 0
    for observation, series in pairs:
        points = [
            point
            for point in series.iterfind("point/MeasurementTVP")
            if point.findtext("time") or point.findtext("value")
        ]
        default = _qualifiers(series.find("defaultPointMetadata"))
        column = _column(observation, series, points, is_alone=len(pairs) == 1)
        column = replace(column, qualifiers=text_array([_qualifiers(p) or default for p in points]))
        tables.append(
            Table(
                record_numbers(len(points), before),
                text_array([point.findtext("time") for point in points]),
                [column],
                site=_label(observation.find("featureOfInterest")) or None,
                conventions=Conventions(decimal="."),
            )
        )
        before += len(points)
    return tables


def _column(observation: Element, series: Element, points: list[Element], is_alone: bool) -> Column:
    title, identity = _label(observation.find("observedProperty")), series.get("id", "")
    unit = _label(series.find("defaultPointMetadata//uom")) or None
    kind = _term(series.find(".//interpolationType"))
    variable = variable_of(title, unit) or variable_by_unit(unit)
    column = Column(
        "value" if is_alone else f"{title} {identity}".strip(),
        text_array([point.findtext("value") for point in points]),
        unit,
        None if variable == TEMPERATURE else variable,
        stamped_at_end="prec" in kind.lower(),
        averaged=names_a_mean(kind),
    )
    if usgs := re.search(r"USGS\.\d+\.(\d{5})\.\d+(?:\.(\d{5}))?", identity):
        column = replace(decode_usgs(column, usgs[1], usgs[2] or ""), unit=unit)
    column = as_statistic(column, _statistic(observation, series))
    one, other = find_unit(unit or ""), find_unit(identity.rpartition(".")[2])
    if one and other and one.dimension == other.dimension and one != other:
        reason = f"its unit is given as {one.symbol} and as {other.symbol}; say which in `columns`"
        return replace(column, unit=None, left_out=reason)
    return column


def _statistic(observation: Element, series: Element) -> str | None:
    """The statistic that a series holds, which may be stated on it or on any of its points."""
    periods = ((node.text or "").strip() for node in series.iter("aggregationDuration"))
    if any(map(_LONGER_THAN_A_DAY.match, periods)):
        return MONTHS
    if series.findtext(".//cumulative", "").strip() in ("true", "1"):
        return OTHER
    titles = [
        node.get("title") for node in observation if node.tag in ("procedure", "observedProperty")
    ]
    return statistic_of_series(*titles, *{_term(node) for node in series.iter("interpolationType")})


def _term(element: Element | None) -> str:
    """The end of an element's address, such as MaxSucc, with its title."""
    given = {} if element is None else element.attrib
    return f"{given.get('href', '').rpartition('/')[2]} {given.get('title', '')}"


def _label(element: Element | None) -> str:
    given = {} if element is None else element.attrib
    return next((given[key] for key in ("code", "uom", "title", "href") if given.get(key)), "")


def _qualifiers(parent: Element | None) -> str:
    elements = [] if parent is None else parent.iter()
    return ",".join(_code(node) for node in elements if node.tag in ("qualifier", "quality"))


def _code(element: Element) -> str:
    known = (word for address, word in _CODES if re.search(address, element.get("href", "")))
    return next(known, None) or element.findtext(".//value") or _label(element)


def _recognises(document: Document) -> bool:
    return document.is_markup and "opengis.net/waterml/2" in document.text[:20_000]


FORMAT = Format("waterml2", _recognises, _tables)
