"""Cutting delimited lines into columns of text."""

import csv
import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from karstwatch.ingest.content.short_rows import judge_short_rows
from karstwatch.ingest.limits import check_shape
from karstwatch.ingest.model import Rejection
from karstwatch.ingest.threads import thread_map
from karstwatch.vocabulary.arrays import Bools, Ints

SPACES = " "
"""The delimiter of a table aligned with runs of spaces."""

_PADDING = " \t\"'\N{NO-BREAK SPACE}"
_BLOCK_ROWS = 30_000


@dataclass(frozen=True)
class Cells:
    """The rows that have the right number of fields, column by column."""

    lines: Ints
    columns: list[pa.Array]
    rejections: list[Rejection]
    needs_whole_file: bool = False
    """Whether short rows were judged by the rows around them."""

    def take(self, rows: Ints) -> "Cells":
        """Only these rows, with all the rejections."""
        return replace(self, lines=self.lines[rows], columns=[c.take(rows) for c in self.columns])


def matches(texts: pa.Array, pattern: str) -> Bools:
    """Which texts contain a match of the regular expression."""
    found = pc.match_substring_regex(texts, pattern)
    return np.asarray(found.to_numpy(zero_copy_only=False), dtype=bool)


def bytes_of(texts: pa.Array) -> bytes:
    """All the texts, run together."""
    if not len(texts):
        return b""
    ends, content = _buffers(texts)
    return content[ends[0] : ends[-1]].tobytes()


def begin_with_a_digit(texts: pa.Array) -> Bools:
    return np.asarray(_first_bytes(texts) - ord("0") <= 9)


def _first_bytes(texts: pa.Array) -> NDArray[np.uint8]:
    """The first byte of each text, or zero for an empty one."""
    if not len(texts) or not texts.buffers()[2]:
        return np.zeros(len(texts), np.uint8)
    ends, content = _buffers(texts)
    return np.asarray(content.take(ends[:-1], mode="clip") * (ends[1:] > ends[:-1]))


def _buffers(texts: pa.Array) -> tuple[Ints, NDArray[np.uint8]]:
    """Arrow's offsets and bytes: text n is `content[offsets[n] : offsets[n + 1]]`."""
    _, ends, content = texts.buffers()
    return np.frombuffer(ends, np.int32, len(texts) + 1, 4 * texts.offset), np.frombuffer(
        content, np.uint8
    )


def split_line(line: str, delimiter: str) -> list[str]:
    """The trimmed fields of one line, honouring quotes."""
    plain = line.strip().replace("\t", " ") if delimiter == SPACES else line
    if plain and delimiter != SPACES and '"' not in plain:
        return [text.strip(_PADDING) for text in plain.split(delimiter)]
    try:
        fields = next(csv.reader([plain], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = plain.split(delimiter)
    return [text.strip(_PADDING) for text in fields]


def cut_rows(lines: pa.Array, span: range, from_line: int, delimiter: str, width: int) -> Cells:
    """Cut `lines[span]`, from line number `from_line` on, into `width` columns.

    Blank rows and comments are passed over. A row with surplus fields is rejected, and so is a
    short row whose values may stand under the wrong headings.
    """
    check_shape(len(span), width)
    start = min(max(span.start, from_line - 1), span.stop)
    texts = lines[start : span.stop]
    if (columns := _cut_plain(texts, delimiter, width)) is not None:
        return Cells(np.arange(start + 1, span.stop + 1), columns, [])
    wanted = ~matches(texts, f'^[\\s"{re.escape(delimiter)}]*(#.*)?$')
    texts, numbers = texts.filter(pa.array(wanted)), np.flatnonzero(wanted) + start + 1
    fields = _split(texts, delimiter)
    flat = pc.utf8_trim(fields.flatten(), _PADDING)
    counts = pc.list_value_length(fields).to_numpy().astype(np.int64)
    firsts = np.cumsum(counts) - counts
    padded = pa.concat_arrays([flat, pa.array([""])])
    columns = [
        padded.take(np.where(index < counts, firsts + index, len(flat))) for index in range(width)
    ]
    # Editors strip trailing tabs, and some loggers write their event columns only when needed.
    least = 1 if delimiter == "\t" else min(width, int(np.bincount(counts, minlength=1).argmax()))
    is_long = _has_surplus(flat, firsts, counts, width)
    short_rows = judge_short_rows(columns, np.minimum(counts, width), counts >= least, ~is_long)
    good = short_rows.usable
    rejections = [
        Rejection(int(line), f"has {count} field{'s' * (count != 1)} where the header has {width}")
        for line, count in zip(numbers[~good], counts[~good].tolist(), strict=True)
    ]
    return Cells(numbers, columns, rejections, short_rows.compared).take(np.flatnonzero(good))


def _cut_plain(texts: pa.Array, delimiter: str, width: int) -> list[pa.Array] | None:
    """Fast path. None if any row is blank, a comment or malformed, or quotes a delimiter."""
    if delimiter == SPACES or not len(texts):
        return None

    def cut_block(first: int) -> list[pa.Array] | None:
        block = texts[first : first + _BLOCK_ROWS]
        content, fields = bytes_of(block), pc.split_pattern(block, delimiter)
        if not content.isascii() or (np.diff(fields.offsets.to_numpy()) != width).any():
            return None
        flat = fields.flatten()
        if b'"' in content and (pc.count_substring(flat, '"').to_numpy() % 2).any():
            return None
        flat = pc.ascii_trim(flat, " \t'\"")
        columns = [flat.take(np.arange(index, len(flat), width)) for index in range(width)]
        return columns if _first_bytes(columns[0]).min() > ord("#") else None

    blocks = thread_map(cut_block, range(0, len(texts), _BLOCK_ROWS), len(texts))
    if not all(blocks):
        return None
    if len(blocks) == 1:
        return blocks[0]
    # Column by column, so that each one's pieces are freed before the next is joined.
    return [pa.concat_arrays([block.pop(0) for block in blocks if block]) for _ in range(width)]


def _split(texts: pa.Array, delimiter: str) -> pa.Array:
    """Split in bulk, and line by line only where quotes hide a delimiter."""
    if delimiter == SPACES:
        fields = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(texts))
    else:
        fields = pc.split_pattern(texts, delimiter)
    mark = re.escape(delimiter)
    hidden = matches(texts, f'(^|{mark}) *"([^"{mark}]|"")*{mark}')
    if not hidden.any():
        return fields
    rows = [split_line(text, delimiter) for text in texts.filter(pa.array(hidden)).to_pylist()]
    source = np.where(hidden, len(texts) + np.cumsum(hidden) - 1, np.arange(len(texts)))
    return pa.concat_arrays([fields, pa.array(rows, fields.type)]).take(source)


def _has_surplus(flat: pa.Array, firsts: Ints, counts: Ints, width: int) -> Bools:
    """Which rows have a field beyond the last column that is not empty."""
    filled = np.concatenate(([0], np.cumsum(pc.binary_length(flat).to_numpy() > 0)))
    return np.asarray(filled[firsts + counts] > filled[firsts + np.minimum(counts, width)])
