"""Which character separates the columns of a table."""

import re
from contextlib import suppress

from nodeflow.formats.text.fields import TAB, WHITESPACE
from nodeflow.formats.text.sample import Sample, is_numeric
from nodeflow.formats.text.values import shown
from nodeflow_runtime.errors import Doubt, Flag, InputError, Message

_DELIMITERS = b"\t;,| "  # in order of preference, since labels often hold the later ones
_SPACED_INTEGERS = re.compile(rb"\s*-?\d+[ \t]+-?\d+(\s|$)")


def find_delimiter(sample: Sample, given: str | None) -> int:
    if sample.start < len(sample.lines) and (hint := re.fullmatch(rb'"?sep=(.)"?\s*', sample.lines[sample.start])):
        sample.start += 1  # past the line in which Excel states the delimiter
        sample.states_delimiter = True
        given = given or hint[1].decode()
    if given is not None:
        character = {"tab": "\t", "\\t": "\t", "space": " "}.get(given, given).encode()
        if len(character) != 1 or character in b'"#\r\n':
            raise InputError(f"delimiter must be one ASCII character, tab or space, not {given!r}.")
        return character[0]
    lines = sample.data_lines()
    spaced = [line for line in lines if _SPACED_INTEGERS.match(line)]
    if 2 * len(spaced) > len(lines):
        # If the rows have only tabs, split at tabs, so that a cell may be empty and a header may hold spaces.
        has_only_tabs = all(re.match(rb"-?\d+\t-?\d", line) and b" " not in line.strip() for line in spaced)
        is_table = has_only_tabs and b"\t" in lines[0]
        return TAB if is_table or _has_empty_cells(lines) or _has_spaced_thousands(sample) else WHITESPACE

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


def _has_empty_cells(lines: list[bytes]) -> bool:
    """Whether all rows have as many tabs, but not as many words. Two tabs together then enclose a cell."""
    if any(b" " in line.strip() for line in lines[1:]):
        return False
    return (
        len({line.count(b"\t") for line in lines}) == 1
        and b"\t" in lines[0]
        and len({len(line.split()) for line in lines}) > 1
    )


def _has_spaced_thousands(sample: Sample) -> bool:
    """Whether tabs separate the cells, and spaces only set off thousands, as in 1 200."""
    if not _splits_alike(sample, TAB):
        return False
    rows = [row for _, row in sample.rows(TAB)]
    spaced = [cell for row in rows[1:] or rows for cell in row if " " in cell]  # the first row may be a header
    # In "1<tab>2 100", the 100 may as well be a weight. It is not, if other rows lack it or there is a third column.
    return bool(spaced) and all(map(is_numeric, spaced)) and (len(rows[0]) > 2 or not _splits_alike(sample, WHITESPACE))


def settle_rivals(sample: Sample, delimiter: int, notes: list[str]) -> int:
    """`Lee,A Roy,B` splits as well at its commas as at its space. If every row is like that, the names decide."""
    if sample.states_delimiter or delimiter in (TAB, WHITESPACE) or not _splits_alike(sample, delimiter):
        return delimiter
    rows = [row for _, row in sample.rows(delimiter)]
    for rival in _DELIMITERS[1:]:
        is_in_names = all(chr(rival) in "".join(row[:2]) for row in rows)
        if rival == delimiter or not is_in_names or not _splits_alike(sample, rival):
            continue
        other_rows = [row for _, row in sample.rows(rival)]
        is_doubtful = _may_be_meant(other_rows, chr(delimiter)) and _coherence(other_rows) >= _coherence(rows)
        if is_doubtful and _is_clearly_better(other_rows, rows):
            delimiter, rows, other_rows = rival, other_rows, rows
            is_doubtful = False
        note = Message(
            f"Two delimiters fit. The first row is read as {_first_edge(rows)}, and not as {_first_edge(other_rows)} (",
            Flag("delimiter"),
            " changes that).",
        )
        notes.append(Doubt(note) if is_doubtful else note)
        break
    return delimiter


def _is_clearly_better(rows: list[list[str]], other_rows: list[list[str]]) -> bool:
    """Whether more of its sources are targets too. That names merely recur may be chance, as with a common surname."""
    return _coherence(rows)[0] > _coherence(other_rows)[0]


def _may_be_meant(rows: list[list[str]], mark: str) -> bool:
    """Whether `mark` lies inside both names of each row, or inside its weight. `Ann Lee,Bo Li` has it in neither."""

    def is_inside(cell: str) -> bool:
        return mark in cell and cell == cell.strip(mark)

    return all(
        all(map(is_inside, row[:2])) or (len(row) > 2 and is_inside(row[2]) and is_numeric(row[2])) for row in rows
    )


def _coherence(rows: list[list[str]]) -> tuple[bool, int]:
    """Split at the right place, some sources are targets too, and the same names come again. Higher is better."""
    sources = {row[0] for row in rows}
    targets = {row[1] for row in rows}
    return not sources.isdisjoint(targets), -len(sources | targets)


def _first_edge(rows: list[list[str]]) -> str:
    return f"{shown(rows[0][0])} to {shown(rows[0][1])}"
