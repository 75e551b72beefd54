"""A file's bytes, decoded into lines when a format asks for them."""

import codecs
import re
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError

HEAD_LINES = 400

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "an Excel workbook or a zip archive", "Save the sheet as CSV, or unzip it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "Save the sheet as CSV"),
    (b"\x1f\x8b", "a gzip archive", "Unpack it"),
    (b"%PDF", "a PDF document", "Export the data as CSV"),
)


class Document:
    """`finished` is False for a file still being written, whose unended last line must wait."""

    def __init__(self, content: bytes, encoding: str | None = None, finished: bool = True) -> None:
        self.content = content
        self._encoding = encoding
        self._finished = finished

    @cached_property
    def _text(self) -> str:
        for signature, kind, cure in _NOT_TEXT:
            if self.content.startswith(signature):
                raise ReadError(f"it is {kind}, not a text table. {cure}.")
        text = _decode(self.content, self._encoding, self._finished)
        # A power cut leaves a run of NULs before the next line that the logger writes.
        text = re.sub(r"(?m)^\0+", "", text) if "\0" in text and "\n" in text[:2000] else text
        if sum(char < "\t" or "\x0e" <= char < "\x1a" for char in text[:2000].rstrip("\0")) > 20:
            raise ReadError("it is a binary file. Export it from the logger's software as CSV.")
        return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")

    @property
    def last_line_is_open(self) -> bool:
        return bool(self._text) and not self._text.endswith("\n")

    @cached_property
    def lines(self) -> pa.Array:
        """The lines to read, without their ends. Line number n is element n - 1."""
        lines = pc.split_pattern(pa.array([self._text], pa.large_string()), "\n").flatten()
        keep_last = self._finished and self.last_line_is_open
        return (lines if keep_last else lines[:-1]).cast(pa.string())

    @cached_property
    def head(self) -> list[str]:
        return list(self.lines[:HEAD_LINES].to_pylist())


def _decode(content: bytes, encoding: str | None, finished: bool) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    try:
        return codecs.getincrementaldecoder(stated or "utf-8")().decode(content, final=finished)
    except UnicodeError as error:
        if stated in (None, "utf-8") and encoding is None:
            return _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
        raise ReadError(
            f"it is not valid {stated} text ({error}). Check the file and the `encoding` setting."
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and Latin letters have a zero in every other byte."""
    even, odd = content[:2000:2], content[1:2000:2]
    for zeros, others, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and others.count(0) < 0.1 * len(others):
            return name
    return None


def _decode_legacy(content: bytes) -> str:
    """Windows or DOS text, told apart by where each keeps the degree and micro signs of units.

    Statistical detectors have nothing to go on in a file that is nearly all digits.
    """
    dos = sum(content.count(unit) for unit in (b"\xf8C", b"\xf8F", b"\xe6S", b"\xe6g/"))
    windows = sum(content.count(sign) for sign in (b"\xb0", b"\xb5", b"\xb3"))
    return content.decode("cp437" if dos > windows else "cp1252", errors="replace")
