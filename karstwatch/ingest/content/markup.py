"""XML without entities, and the cells of an HTML table."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError

from karstwatch.errors import ReadError
from karstwatch.ingest.content.document import Document
from karstwatch.ingest.limits import MAX_MARKUP_BYTES, check_size


def parse_xml(document: Document) -> Element:
    """The root element, with the namespaces removed from all tags and attributes."""
    from defusedxml import DefusedXmlException, ElementTree

    check_size(len(document.content), MAX_MARKUP_BYTES, "is XML of")
    # Loggers' software copies a location's "&" into the file as it is.
    text = re.sub(r"&(?!#?\w{1,20};)", "&amp;", document.text.lstrip())
    try:
        root: Element = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise ReadError("it is XML with a DOCTYPE or entities. Remove those lines.") from None
    except (ParseError, ValueError) as error:
        raise ReadError(f"it is damaged or unfinished XML ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        if element.attrib:
            element.attrib = {key.rpartition("}")[2]: v for key, v in element.attrib.items()}
    return root


def html_rows(document: Document) -> Iterator[list[tuple[str, dict[str, str | None]]]]:
    """The text and the attributes of each cell of each row."""
    check_size(len(document.content), MAX_MARKUP_BYTES, "is HTML of")
    parser = _Rows()
    try:
        parser.feed(document.text)
    except AssertionError as error:
        raise ReadError(f"it is damaged HTML ({error}). Export it again.") from None
    # A row that the file breaks off in may end in half a number.
    for row in parser.rows[: -1 if parser.row_is_open else None]:
        yield [(" ".join("".join(parts).split()), attributes) for parts, attributes in row]


class _Rows(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[tuple[list[str], dict[str, str | None]]]] = []
        self.row_is_open = self._cell_is_open = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
            self.row_is_open, self._cell_is_open = True, False
        elif tag in ("td", "th") and self.row_is_open:
            self.rows[-1].append(([], dict(attrs)))
            self._cell_is_open = True

    def handle_endtag(self, tag: str) -> None:
        self._cell_is_open &= tag not in ("td", "th", "tr", "table")
        self.row_is_open &= tag not in ("tr", "table")

    def handle_data(self, data: str) -> None:
        if self._cell_is_open:
            self.rows[-1][-1][0].append(data)
