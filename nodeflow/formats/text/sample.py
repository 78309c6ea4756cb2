"""The first lines of a text, from which its format and its layout are judged."""

import re

from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import opening
from nodeflow.formats.text.fields import BadLine, located, split
from nodeflow.formats.text.values import SPACED_THOUSANDS

SAMPLE_LINES = 200
TITLE_ROWS = 8  # how far down a header may be
CELL_ERROR = re.compile(rb"^#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!)", re.M)  # a spreadsheet's, not a comment
_NUMBER = re.compile(rf"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?|{SPACED_THOUSANDS}")
_COMMENT = (b"#", b"%")

Row = tuple[int, list[str]]  # its line, from 0, and its fields


class Sample:
    """The start of a text, with comments set apart."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        text, whole = opening(source, encoding)
        self.lines = text.splitlines(keepends=True)
        self.start = next((i for i, line in enumerate(self.lines) if _has_data(line)), len(self.lines))
        self.whole = whole
        self._rows: dict[tuple[int, int, int], list[Row]] = {}
        self.states_delimiter = False  # in a line of its own, as Excel may
        self.comments = b"".join(self.lines[: self.start]).decode(errors="replace")

    def data_lines(self) -> list[bytes]:
        return list(filter(_has_data, self.lines[self.start : self.start + SAMPLE_LINES]))

    def rows(self, delimiter: int, lines: int = SAMPLE_LINES) -> list[Row]:
        """The rows that are neither empty nor comments. They are kept, as many tests ask for the same ones."""
        key = delimiter, self.start, lines
        if key not in self._rows:
            self._rows[key] = self._split(delimiter, lines)
        return self._rows[key]

    def _split(self, delimiter: int, lines: int) -> list[Row]:
        text = b"".join(self.lines[self.start : self.start + lines])
        try:
            fields = split(text, delimiter)
        except BadLine as error:  # perhaps only because the sample ends inside quotes
            if error.line == 0:
                raise located(self.source, self.start + 1, error) from None
            return self.rows(delimiter, error.line)
        return [
            (self.start + int(fields.lines[r]), fields.row(r)) for r, width in enumerate(fields.widths) if width > 0
        ]


def _has_data(line: bytes) -> bool:
    return bool(line.strip()) and (not line.lstrip().startswith(_COMMENT) or bool(CELL_ERROR.match(line)))


def is_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def filled_columns(rows: list[Row]) -> list[int]:
    """Those that are not wholly empty. A spreadsheet writes empty ones for a margin, or for a gap in a table."""
    return sorted({column for _, row in rows for column, cell in enumerate(row) if cell})
