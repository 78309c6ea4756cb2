"""Split a block of text into rows and fields.

Written by hand because Arrow's reader knows neither runs of spaces nor comments, and cannot name the
line of a bad row.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import Decoder
from nodeflow_runtime import threads
from nodeflow_runtime.errors import InputError, Message
from nodeflow_runtime.native.jit import jit, kernel

T = TypeVar("T")

TAB, LF, CR, SPACE, QUOTE, HASH, PERCENT, ZERO, NINE = b'\t\n\r "#%09'
WHITESPACE = SPACE  # as a delimiter: any run of spaces and tabs
COMMENT = -1  # the width of a comment line


class BadLine(Exception):
    """Raised with a line number within one block; `map_blocks` makes it the file's."""

    def __init__(self, line: int, problem: str) -> None:
        self.line, self.problem = line, problem


class Fields(NamedTuple):
    """A block of text, split. Every line is a row, even an empty one or a comment."""

    data: np.ndarray  # the bytes of the block
    starts: np.ndarray  # for each field, where it starts in `data`
    ends: np.ndarray
    first: np.ndarray  # for each row, the index of its first field
    widths: np.ndarray  # for each row, its number of fields without any empty ones at its end; or COMMENT
    lines: np.ndarray  # for each row, its line in the block, from 0; one more entry has the number of lines

    def text(self, field: int) -> str:
        return self.data[self.starts[field] : self.ends[field]].tobytes().decode(errors="replace")

    def row(self, row: int) -> list[str]:
        return [self.text(self.first[row] + i) for i in range(self.widths[row])]

    def line_of(self, field: int) -> int:
        return int(self.lines[np.searchsorted(self.first, field, "right") - 1])

    def fields_of(self, rows: np.ndarray) -> np.ndarray:
        """All the fields of these rows, in order."""
        widths = self.widths[rows].clip(0)
        return np.arange(widths.sum()) + np.repeat(self.first[rows] - (widths.cumsum() - widths), widths)


@kernel
def _is_padding(byte: int, delimiter: int) -> bool:
    return byte == SPACE or (byte == TAB and delimiter != TAB)


@kernel
def _ends_field(byte: int, delimiter: int) -> bool:
    return byte == delimiter or byte == LF or byte == CR or (byte == TAB and delimiter == WHITESPACE)


@kernel
def _unquote(data: np.ndarray, at: np.uint64) -> tuple[np.uint64, np.uint64, int]:
    """Rewrite a quoted field in place. Returns its end, where to go on, and the line breaks in it."""
    one, end, breaks = np.uint64(1), at, 0
    while at + one < len(data):
        if data[at] == QUOTE:
            at += one
            if data[at] != QUOTE:
                return end, at, breaks
        breaks += data[at] == LF
        data[end], end, at = data[at], end + one, at + one
    return end, at, -1


@kernel
def _plain_field(data: np.ndarray, start: np.uint64, delimiter: int) -> tuple[np.uint64, np.uint64]:
    """Returns the end of the field without padding, and where to go on."""
    one, at = np.uint64(1), start
    while ZERO <= data[at] <= NINE:
        at += one
    end, numeric = at, True
    while not _ends_field(data[at], delimiter):
        if data[at] == HASH and numeric and at > end:  # "7 # why", but not "Room #7"
            break
        if not _is_padding(data[at], delimiter):
            end, numeric = at + one, numeric and ord("+") <= data[at] <= NINE
        at += one
    return end, at


@jit
def _split(fields: Fields, delimiter: int) -> tuple[int, int]:
    """`data` ends with a line feed. Returns the rows and the fields, or -1 and the line of a bad quote."""
    data, one, at = fields.data, np.uint64(1), np.uint64(0)
    row = count = line = 0
    while at < len(data):
        first, comment = count, False
        fields.first[row], fields.lines[row], width = first, line, 0
        while True:
            padded = _is_padding(data[at], delimiter) or delimiter == WHITESPACE
            while _is_padding(data[at], delimiter):
                at += one
            byte = data[at]
            if byte == LF or byte == CR:
                break
            if (byte == HASH and (count == first or (padded and width >= 2) or delimiter == WHITESPACE)) or (
                byte == PERCENT and count == first
            ):
                comment = count == first
                break
            start = at + np.uint64(byte == QUOTE)
            if byte == QUOTE:
                end, at, breaks = _unquote(data, start)
                while delimiter != WHITESPACE and _is_padding(data[at], delimiter):
                    at += one
                if breaks < 0 or not _ends_field(data[at], delimiter):
                    return -1, line
                line += breaks
            else:
                end, at = _plain_field(data, start, delimiter)
            fields.starts[count], fields.ends[count], count = start, end, count + 1
            width = count - first if end > start else width
            if delimiter != WHITESPACE:
                if data[at] != delimiter:
                    break
                at += one
        while data[at] != LF and data[at] != CR:
            at += one
        at += one + np.uint64(data[at] == CR and data[at + one] == LF)
        fields.widths[row], row, line = COMMENT if comment else width, row + 1, line + 1
    fields.lines[row] = line
    return row, count


@jit
def _most_rows_and_fields(data: np.ndarray, delimiter: int) -> tuple[int, int]:
    rows = gaps = np.int32(0)
    for i in range(len(data)):
        rows = np.int32(rows + ((data[i] == LF) | (data[i] == CR)))
        gaps = np.int32(gaps + ((data[i] == np.uint8(delimiter)) | (data[i] == TAB)))
    return int(rows), int(rows + gaps)


def split(block: bytes, delimiter: int) -> Fields:
    data = np.empty(len(block) + (not block.endswith(b"\n")), np.uint8)
    data[: len(block)], data[-1] = np.frombuffer(block, np.uint8), LF
    rows, count = _most_rows_and_fields(data, delimiter)
    room = Fields(data, *(np.empty(size, np.int32) for size in (count, count, rows, rows, rows + 1)))
    rows, count = _split(room, delimiter)
    if rows < 0:
        raise BadLine(count, 'a quote is not closed, or text follows it: double any " inside a quoted label')
    return Fields(
        data, room.starts[:count], room.ends[:count], room.first[:rows], room.widths[:rows], room.lines[: rows + 1]
    )


def located(source: Source, first_line: int, error: BadLine) -> InputError:
    return InputError(Message(f"{source.name}, line {first_line + error.line}: ", error.problem, "."))


def map_blocks(
    source: Source,
    encoding: str | None,
    delimiter: int,
    parse: Callable[[Fields], T],
    notes: list[str],
    skip: int = 0,
    clean: Callable[[bytes], bytes] = bytes,
) -> Iterator[tuple[int, T]]:
    """Yield the number of each block's first line, and `parse` of it.

    The first `skip` lines are left out, and `clean` may blank parts of lines before they are split.
    """

    def blocks() -> Iterator[bytes]:
        left = skip
        for block in Decoder(source, encoding, notes).blocks():
            if left:
                lines = block.splitlines(keepends=True)
                block, left = b"".join(lines[left:]), max(left - len(lines), 0)
            if block:
                yield block

    def work(block: bytes) -> tuple[int, T]:
        fields = split(clean(block), delimiter)
        return int(fields.lines[-1]), parse(fields)

    line = skip + 1
    try:
        for lines, parsed in threads.stream(work, blocks()):
            yield line, parsed
            line += lines
    except BadLine as error:
        raise located(source, line, error) from None
