"""A file's bytes, decoded into lines when a format asks for them."""

import codecs
import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from karstwatch.errors import ReadError
from karstwatch.ingest.content.archives import ZIP, unpack
from karstwatch.ingest.limits import MAX_LINE_BYTES, MB, check_size

HEAD_LINES = 400

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
_TEXT_BYTES = bytes([*range(9, 14), *range(26, 256)])
_FULL_WIDTH = {chr(code + 0xFEE0): chr(code) for code in range(33, 127)} | {"\u3000": " "}
_ANY_FULL_WIDTH = re.compile("[\uff01-\uff5e\u3000]")
_DATED = re.compile(r'"?\d{1,4}[-/.]\d{1,2}[-/.]\d')


class Document:
    """A file's content, unpacked and decoded on demand.

    `finished` is False while the file is still being written. A last line without a line end is
    then held back, since it may be incomplete.
    """

    from_1904 = False
    """Whether it is a sheet of a workbook that counts its dates from 1904."""
    sheet_name = ""
    """Its name, if it is a sheet of a workbook."""

    def __init__(self, content: bytes, encoding: str | None = None, finished: bool = True) -> None:
        check_size(len(content))
        self.content = unpack(content)
        self._was_packed = self.content is not content
        self._encoding = encoding
        self._finished = finished or self._was_packed

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(_WORKBOOKS)

    @cached_property
    def is_markup(self) -> bool:
        """Whether it is XML or HTML. OTT's MIS files begin with a tag too, but are lines."""
        return not self.is_workbook and bool(re.match(r"\s*<(?!STATION>)[?!\w]", self._start))

    @cached_property
    def is_json(self) -> bool:
        return not self.is_workbook and bool(re.match(r'\s*\{\s*"', self._start))

    @property
    def grows(self) -> bool:
        """Whether it is lines of text, to which a logger can add."""
        return not (self._was_packed or self.is_workbook or self.is_markup or self.is_json)

    @property
    def is_empty(self) -> bool:
        if self.is_workbook or self.is_markup or self.is_json:
            return False
        return not any(line.strip() for line in self.head)

    @property
    def lacks_final_newline(self) -> bool:
        """Whether the last line of a text file lacks its line end."""
        return self.grows and self._utf8[-1:] not in (b"", b"\n")

    @property
    def text(self) -> str:
        return self._utf8.decode()

    @cached_property
    def lines(self) -> pa.Array:
        """The lines to read, without their ends. Line number n is element n - 1."""
        ends = pa.py_buffer(np.array([0, len(self._utf8)], np.int32))
        whole = pa.Array.from_buffers(pa.string(), 1, [None, ends, pa.py_buffer(self._utf8)])
        lines = pc.split_pattern(whole, "\n").flatten()
        lines = lines if self._finished and lines[-1].as_py() else lines[:-1]
        lengths = pc.binary_length(lines).to_numpy()
        if (lengths > MAX_LINE_BYTES).any():
            raise ReadError(
                f"line {lengths.argmax() + 1} is over {MAX_LINE_BYTES:,} bytes long, so this is "
                "no table. Export it again as CSV."
            )
        return lines

    @cached_property
    def head(self) -> list[str]:
        """The first lines; none in a file that is not made of lines."""
        if "lines" not in vars(self) and (self.is_workbook or self.is_markup or self.is_json):
            return []
        return list(self.lines[:HEAD_LINES].to_pylist())

    @cached_property
    def _undated(self) -> list[tuple[int, str]]:
        return [(n, line[:2000]) for n, line in enumerate(self.head) if not _DATED.match(line)]

    def titles(self, within: int = HEAD_LINES) -> list[str]:
        """The first lines that do not begin with a date. Formats are recognised by these."""
        return [line for index, line in self._undated if index < within]

    def release_lines(self) -> None:
        """Free the memory of a large file's lines. They are split again if they are needed."""
        if len(self.content) > MB:
            vars(self).pop("lines", None)
            pa.default_memory_pool().release_unused()

    def with_lines(self, lines: pa.Array) -> "Document":
        """A document of these lines, for a format that tidies them before the table is read."""
        tidied = Document(b"")
        tidied.lines, tidied.from_1904 = lines, self.from_1904
        return tidied

    @cached_property
    def _start(self) -> str:
        return self._utf8[:2000].decode(errors="ignore")

    @cached_property
    def _utf8(self) -> bytes:
        """The content as UTF-8 with LF line ends. Most logs already are, and are not copied."""
        if self.content.startswith(b"%PDF"):
            raise ReadError("it is a PDF document, not a table. Export the data as CSV.")
        content = self.content
        if self._encoding or not content.isascii() or b"\0" in content:
            text = _decode(content, self._encoding, self._finished)
            # A power cut leaves a run of NULs before the next line that the logger writes.
            text = re.sub(r"(?m)^\0+", "", text) if "\0" in text and "\n" in text[:2000] else text
            content = _narrowed(text.replace("\ufeff", "")).encode(errors="replace")
        if len(content[:2000].rstrip(b"\0").translate(None, _TEXT_BYTES)) > 20:
            raise ReadError("it is a binary file. Export it from the logger's software as CSV.")
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return content.rstrip(b"\x1a")


def _decode(content: bytes, encoding: str | None, finished: bool) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    stated = marked or encoding or _unmarked_utf16(content)
    try:
        return codecs.getincrementaldecoder(stated or "utf-8")().decode(content, final=finished)
    except UnicodeError as error:
        if stated in (None, "utf-8") and encoding is None:
            return _decode_legacy(content.removeprefix(codecs.BOM_UTF8))
        raise ReadError(
            f"it is not valid {stated} text ({error}). Check the file and the `encoding` setting."
        ) from None


def _narrowed(text: str) -> str:
    """The text with the full-width characters of East Asian keyboards as ASCII.

    A full-width comma or semicolon stays in a line that also has the plain one: it is then part of
    a cell, and the plain one is the delimiter.
    """
    if not _ANY_FULL_WIDTH.search(text):
        return text
    for wide, plain in _FULL_WIDTH.items():
        if plain in ",;" and wide in text and plain in text:
            lines = text.splitlines(keepends=True)
            text = "".join(line if plain in line else line.replace(wide, plain) for line in lines)
        else:
            text = text.replace(wide, plain)
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """Detect UTF-16 without a byte order mark: digits and Latin letters have one zero byte each."""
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
