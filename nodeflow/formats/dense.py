"""An adjacency matrix as a table of text, with or without names across and down."""

from contextlib import suppress

import numpy as np

from nodeflow.formats.naming import as_labels
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import SAMPLE_LINES, TITLE_ROWS, Row, Sample, filled_columns, is_numeric
from nodeflow.graph.edges import Edges, object_labels
from nodeflow_runtime.errors import Flag, InputError, Message

_ROWS_TO_JUDGE_BY = 8


def _heading(rows: list[Row]) -> tuple[int, list[str]] | None:
    """The line that names the columns, and those names, if most of the rows below carry one of them too.

    The test is lenient on purpose: a flawed matrix should be refused as a matrix, and not be read as an edge list.
    """
    for at, (line, first) in enumerate(rows[:TITLE_ROWS]):
        below, across = [row for _, row in rows[at + 1 :]], {name.lower() for name in first}
        cells = [cell for row in below[:_ROWS_TO_JUDGE_BY] for cell in row[1:] if cell]
        if 2 * sum(map(is_numeric, cells)) <= len(cells):
            continue
        if any(map(is_numeric, first)):
            # A short header such as ",0,1" is more likely that of an edge list which pandas wrote with its index.
            are_names = 4 < len(first) == len(across) and not is_numeric(first[0])
            if are_names and len(below) > 1 and [row[0] for row in below] == first[1 : len(below) + 1]:
                return line, first[1:]
        elif any(max(1, len(below) // 2) < len(across & {row[side].lower() for row in below}) for side in (0, -1)):
            has_corner = first[0] != below[0][0]  # R writes no cell above the names of the rows
            return line, first[has_corner:]
    return None


def _without_margin(rows: list[Row]) -> tuple[list[Row], int]:
    """The rows without the empty columns to the left of the table, and the number of those."""
    margin = min(filled_columns(rows), default=0)
    return [(line, row[margin:]) for line, row in rows], margin


def recognise(sample: Sample) -> bool:
    """A table without names must be square, and either hold only 0 and 1, or have only 0 on its diagonal."""
    with suppress(InputError):
        start = sample.start
        rows, _ = _without_margin(sample.rows(find_delimiter(sample, None)))
        sample.start = start
        if _heading(rows):
            return True
        table = [row for _, row in rows]
        size, is_all = len(table[0]) if table else 0, sample.whole and len(sample.lines) <= SAMPLE_LINES
        if size < 3 or not (len(table) == size if is_all else len(table) <= size) or sample.comments.startswith("%"):
            return False
        with suppress(ValueError):
            numbers = np.array(table, float)
            return bool(np.isin(numbers, (0, 1)).all() or (size > 3 and not numbers.diagonal().any()))
    return False


def read(source: Source, options: Reading) -> Edges:
    sample = Sample(source, options.encoding)
    delimiter = find_delimiter(sample, options.delimiter)
    rows, margin = _without_margin(sample.rows(delimiter))
    heading, notes = _heading(rows), list[str]()
    line, names = heading or (sample.start - 1, [str(v) for v in range(len(rows[0][1]) if rows else 0)])
    first_column = margin + (heading is not None)  # of numbers
    parse_numbers = values.WeightParser(options.decimal)

    def parse(fields: Fields) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
        used = np.flatnonzero(fields.widths > 0)
        widths = fields.widths[used] - first_column
        if (odd := widths > len(names) if heading else widths != len(names)).any():
            raise BadLine(
                fields.lines[used[odd.argmax()]], f"this row of the matrix should have {len(names):,} numbers"
            )
        picks, row = fields.fields_of(used), np.repeat(np.arange(len(used)), fields.widths[used])
        column = picks - fields.first[used][row] - first_column
        filled = np.flatnonzero((column >= 0) & (fields.ends[picks] > fields.starts[picks]))
        weights = parse_numbers(fields, picks[filled])
        kept = filled[weights != 0]
        titles = fields.first[used] + np.minimum(margin, fields.widths[used] - 1)
        return [fields.text(field) for field in titles], row[kept], column[kept], weights[weights != 0]

    down, ends, weights = list[str](), [np.empty((0, 2), int)], [np.empty(0)]
    for _, (named, row, column, found) in map_blocks(source, options.encoding, delimiter, parse, notes, line + 1):
        ends.append(np.column_stack((row + len(down), column)))
        down += named
        weights.append(found)
    parse_numbers.finish(source.name, notes)
    if len(down) != len(names) or (heading and down != names):
        raise InputError(
            Message(
                f"{source.name} looks like an adjacency matrix, but its {len(down):,} rows do not match its "
                f"{len(names):,} columns, in number, names or order: correct it, or give ",
                Flag("format", "edgelist"),
                ".",
            )
        )
    labels, node_of = object_labels(as_labels(names))
    edges = Edges(labels, node_of[np.concatenate(ends)], notes=notes, has_weights=any((w != 1).any() for w in weights))
    if options.weighted:
        edges.weights = np.concatenate(weights)
    return edges
