"""What the first lines of a table say: its delimiter, its header, and which columns are which."""

import re
from contextlib import suppress
from dataclasses import dataclass

from nodeflow.formats import columns
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.decoding import opening
from nodeflow.formats.text.fields import TAB, WHITESPACE, BadLine, located, split
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import no_weights
from nodeflow.graph.labels import INTEGER
from nodeflow_runtime.errors import InputError

SAMPLE_LINES = 200
TITLE_ROWS = 8  # how far down a header may be
_DELIMITERS = b"\t;,| "  # in order of preference, since labels often hold the later ones
_SPACED_INTEGERS = re.compile(rb"\s*-?\d+[ \t]+-?\d+(\s|$)")
_NUMBER = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
CELL_ERROR = re.compile(rb"^#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!)", re.M)  # a spreadsheet's, not a comment
_COMMENT = (b"#", b"%")

Row = tuple[int, list[str]]  # its line, from 0, and its fields


@dataclass
class Dialect:
    delimiter: int
    skip: int  # lines before the first edge
    header: list[str] | None
    ends: tuple[int, int]
    weight: int | None
    kind: int | None  # Gephi's column that says Directed or Undirected
    width: int | None  # the most fields that a row may have
    directed: bool | None
    sides: tuple[str, str] | None  # prefixes for sources and for targets, if equal ids in them are different nodes


class Sample:
    """The start of a text, with comments set apart."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source = source
        text, whole = opening(source, encoding)
        self.lines = text.splitlines(keepends=True)
        self.start = next((i for i, line in enumerate(self.lines) if _has_data(line)), len(self.lines))
        self.whole = whole
        self.comments = b"".join(self.lines[: self.start]).decode(errors="replace")

    def data_lines(self) -> list[bytes]:
        return list(filter(_has_data, self.lines[self.start : self.start + SAMPLE_LINES]))

    def rows(self, delimiter: int, lines: int = SAMPLE_LINES) -> list[Row]:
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


def find_delimiter(sample: Sample, given: str | None) -> int:
    if sample.start < len(sample.lines) and (hint := re.fullmatch(rb'"?sep=(.)"?\s*', sample.lines[sample.start])):
        sample.start, given = sample.start + 1, given or hint[1].decode()  # Excel's way to state the delimiter
    if given is not None:
        character = {"tab": "\t", "\\t": "\t", "space": " "}.get(given, given).encode()
        if len(character) != 1 or character in b'"#\r\n':
            raise InputError(f"delimiter must be one ASCII character, tab or space, not {given!r}.")
        return character[0]
    lines = sample.data_lines()
    spaced = [line for line in lines if _SPACED_INTEGERS.match(line)]
    if 2 * len(spaced) > len(lines):
        # If the rows have only tabs, split at tabs, so that a cell may be empty and a header may hold spaces.
        return (
            TAB
            if all(re.match(rb"-?\d+\t-?\d", line) and b" " not in line.strip() for line in spaced)
            and b"\t" in lines[0]
            else WHITESPACE
        )

    for mark in b";,":  # a spreadsheet may end each row of a single column with its delimiter
        if lines and all(line.rstrip().endswith(bytes([mark])) for line in lines) and _widest(sample, mark) == 1:
            return mark

    def splits(delimiter: int) -> float:
        with suppress(InputError):
            rows = sample.rows(delimiter)
            return sum(len(row) >= 2 for _, row in rows) / max(len(rows), 1)
        return 0.0

    shares = {delimiter: splits(delimiter) for delimiter in _DELIMITERS}
    best = max(shares.values())
    # Spaces split a title too, so they win only if nothing else splits half of the rows.
    marks = [delimiter for delimiter in _DELIMITERS[:-1] if shares[delimiter] >= 0.5 * best > 0]
    mark = max(marks, key=shares.__getitem__, default=WHITESPACE)
    # Commas may lie inside names, as in URLs. A tab or a gap that splits all rows alike then wins.
    alike = (gap for gap in (TAB, WHITESPACE) if mark != TAB and _splits_alike(sample, gap))
    return mark if _splits_alike(sample, mark) or any(b", " in line for line in lines) else next(alike, mark)


def _splits_alike(sample: Sample, delimiter: int) -> bool:
    with suppress(InputError):
        widths = {len(row) for _, row in sample.rows(delimiter)}
        return len(widths) == 1 and min(widths) > 1
    return False


def _widest(sample: Sample, delimiter: int) -> int:
    with suppress(InputError):
        return max((len(row) for _, row in sample.rows(delimiter)), default=0)
    return 0


def is_numeric(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _find_header(rows: list[Row], options: Reading) -> tuple[int | None, int]:
    """The index of the header among the rows, and that of the first edge."""
    if options.header is False or not rows:
        return None, 0
    named = {columns.plain(name) for name in options.column_list if not name.isdecimal()}
    for i, (_, row) in enumerate(rows[:TITLE_ROWS]):
        if named <= set(map(columns.plain, row)) if named else columns.named_ends(row):
            return i, i + 1
        if sum(bool(INTEGER.fullmatch(cell)) for cell in row[:2]) == 2:
            break
    width = len(rows[-1][1])
    # A title fills one cell, where the rows below fill several.
    top = next((i for i, (_, row) in enumerate(rows[:TITLE_ROWS]) if sum(map(bool, row)) > 1 or is_numeric(row[-1])), 0)
    first, below = rows[top][1], [row for _, row in rows[top + 1 :]]
    if options.header or (first[0] == "" and len(first) > 2):  # pandas leaves its index unnamed
        return top, top + 1
    are_numbered = all(len(row) == len(first) + 1 and row[0] == str(i) for i, row in enumerate(below, 1))
    if below and are_numbered and len(first) > 1 and not any(map(is_numeric, first)):  # as R writes its row names
        return top, top + 1
    # Words above columns of numbers are no edge.
    filled = ([row[c] for row in below if c < len(row) and row[c]] for c in range(width))
    numeric = any(cells and all(map(is_numeric, cells)) for cells in filled)
    if numeric and len(first) > 1 and not any(map(is_numeric, first)):
        return (top if len(first) == width else None), top + 1
    if top and len(below) and all(map(is_numeric, first[:2])):
        return None, top
    return None, 0


def _declared_direction(comments: str) -> bool | None:
    """Whether the comments at the top call the graph directed, as SNAP and KONECT do. None if they do not say."""
    if found := re.search(
        r"^\W*(undirected|directed)\b|\b(undirected|directed) graph|^%\s*(a?sym|bip)\b", comments, re.I | re.M
    ):
        return next(filter(None, found.groups())).lower() in ("directed", "asym")
    return None


def _find_columns(
    header: list[str] | None, width: int, options: Reading, name: str, notes: list[str]
) -> tuple[tuple[int, int], int | None]:
    """The columns of the two ends, and that of the weight."""
    if header:
        return columns.find(header, options.column_list, name, notes)
    source, target, *rest = columns.chosen(options.column_list, None, name) if options.columns else (0, 1)
    return (source, target), rest[0] if rest else 2 if width > 2 and max(source, target) < 2 else None


def _usual_width(sample: Sample, delimiter: int, widths: list[int]) -> int:
    """If every line has as many delimiters, the shorter rows merely end in empty fields."""
    counts = {line.count(delimiter) for line in sample.data_lines()}
    if delimiter != WHITESPACE and widths and counts == {max(widths) - 1}:
        return max(widths)
    return max(widths, key=widths.count, default=2)


def _header_in_comment(
    sample: Sample, delimiter: int, width: int, options: Reading, notes: list[str]
) -> list[str] | None:
    """The last comment, if it names the columns, as NumPy's does. It is ignored if it only gives the usual order."""
    last = "".join(sample.comments.strip().splitlines()[-1:]).lstrip("#% ")
    names = [name.strip() for name in last.split(None if delimiter == WHITESPACE else chr(delimiter))]
    if options.header is False or len(names) != width or not (ends := columns.named_ends(names)):
        return None
    if ends == (0, 1) and width <= 3 and all(map(str.isdecimal, options.column_list)):
        return None
    notes.append(f"The comment {shown(last)} is taken as a header (--no-header ignores it).")
    return names


def _are_triples(rows: list[list[str]]) -> bool:
    """Whether rows read as `ann likes bo`: the outer columns share names, and the middle repeats words of its own."""
    if not rows or any(len(row) < 3 or row[3:] not in ([], ["."]) for row in rows):
        return False
    first, middle, last = ({row[column] for row in rows} for column in range(3))
    are_relations = len(middle) < len(rows) and middle.isdisjoint(first | last) and not any(map(is_numeric, middle))
    return (
        are_relations and not first.isdisjoint(last) and not (all(map(is_numeric, last)) and len(last) <= len(middle))
    )


def detect(source: Source, options: Reading, notes: list[str]) -> Dialect:
    sample = Sample(source, options.encoding)
    delimiter = find_delimiter(sample, options.delimiter)
    rows = sample.rows(delimiter)
    at, body = _find_header(rows, options)
    header = None if at is None else rows[at][1]
    skip = rows[body - 1][0] + 1 if body else sample.start
    for line, title in rows[: body if at is None else at]:
        notes.append(
            f"Line {line + 1}, {shown(' '.join(title))}, is taken as a title (--no-header reads it as an edge)."
        )
    widths = [len(row) for _, row in rows[body:]]
    if at is not None:
        notes.append(f"Line {rows[at][0] + 1} is taken as a header (--no-header reads it as an edge).")
    elif rows and options.header is None and not any(map(is_numeric, rows[body][1][:2])):
        notes.append(f"The first row, {shown(' '.join(rows[body][1]))}, is read as an edge (--header skips it).")
    if header and widths and min(widths) == len(header) + 1 and not options.columns:
        header = ["", *header]  # R names no column for its row names

    width = max(len(header) if header else _usual_width(sample, delimiter, widths), 2)
    header = header or _header_in_comment(sample, delimiter, width, options, notes)
    ends, weight = _find_columns(header, width, options, source.name, notes)
    if not header and not options.columns and _are_triples([row for _, row in rows[body:]]):
        notes.append("The middle column is taken as the relation of a triple (--columns 1,2 makes it the target).")
        ends, weight = (0, 2), None
    kind = next((i for i, name in enumerate(header or ()) if columns.plain(name) == "type"), None)
    kinds = {row[kind].lower() for _, row in rows[body:] if kind is not None and kind < len(row)}
    if not kinds or not kinds <= {"directed", "undirected"}:
        kind = None
    elif weight == kind:
        weight = None
    if options.weighted and weight is None and widths:
        raise no_weights(source.name, "name their column with --columns")
    konect = re.match(r"%\s*(a?sym|bip)\b", sample.comments)
    # KONECT's last columns are optional, and NetworkX writes a dict of attributes.
    ragged = options.columns or konect or any(row[2:3] and row[2].startswith("{") for _, row in rows)
    directed = _declared_direction(sample.comments) if kind is None else "directed" in kinds
    sides = ("L", "R") if konect and konect[1] == "bip" else columns.id_spaces(header, ends) if header else None
    return Dialect(delimiter, skip, header, ends, weight, kind, None if ragged else width, directed, sides)
