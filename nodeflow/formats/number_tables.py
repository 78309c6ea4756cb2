"""Files with a row of numbers for each node, such as its features or its position."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from nodeflow.attributes import intake
from nodeflow.formats import columns, parquet_files
from nodeflow.formats.files import PathLike
from nodeflow.formats.node_tables import node_column
from nodeflow.formats.source import Source
from nodeflow.formats.text import cells, values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import BadLine, Fields, map_blocks
from nodeflow.formats.text.headers import MISSING
from nodeflow.formats.text.sample import TITLE_ROWS, Row, Sample, filled_columns, is_numeric
from nodeflow.graph import arrow
from nodeflow.graph.labels import Labels
from nodeflow.graph.names import Names
from nodeflow_runtime.errors import InputError

_FIRST_ROWS = 3 * TITLE_ROWS  # which show the layout. They are few, since each may have thousands of cells
_FIT_SINGLE = ("float", "halffloat", "bool", "int8", "uint8", "int16", "uint16")  # Arrow's types that float32 holds
_WORDS = {"true": "1", "false": "0", **dict.fromkeys(("", "#n/a", *MISSING), "nan")}


def read(path: PathLike, known: Labels, wanted: Sequence[str] = ()) -> tuple[Any, np.ndarray]:
    """The labels of the rows; and the columns that are `wanted`, or else all others, with NaN for an empty cell."""
    import pyarrow.json

    source = Source(path)
    if source.head.startswith(parquet_files.MAGIC):
        with parquet_files.explaining(source.name):
            table = parquet_files.opened(source).read()
    elif source.plain_name.suffix.lower() == ".jsonl":
        try:
            table = pyarrow.json.read_json(source.unpacked().path)
        except pyarrow.ArrowException as error:
            raise InputError(f"{source.name} is not a table in JSON Lines ({error}).") from None
    elif not wanted and _is_word2vec(source):
        table = _word2vec_table(source)
    else:
        return _read_text(source, known, wanted)
    return from_table(table, source.name, wanted)


def from_table(table: Any, where: str, wanted: Sequence[str] = ()) -> tuple[Any, np.ndarray]:
    """As `read`, of a table of Arrow or Polars."""
    import pyarrow as pa

    table = pa.table(table)
    header = table.column_names
    index = (table.schema.pandas_metadata or {}).get("index_columns", ())  # pandas stores its index last
    node, chosen = _columns(header, where, wanted, next((header.index(name) for name in index if name in header), 0))
    is_single = all(str(table.column(i).type) in _FIT_SINGLE for i in chosen)
    matrix = np.empty((table.num_rows, len(chosen)), np.float32 if is_single else np.float64)
    for place, i in enumerate(chosen):
        try:
            matrix[:, place] = table.column(i).cast(pa.float64(), safe=False).to_numpy()
        except pa.ArrowException:
            raise InputError(
                f"The column {header[i]!r} of {where} does not hold numbers: encode it, or drop it."
            ) from None
    return intake.without_views(table.column(node)).to_numpy(), matrix


def _columns(header: Sequence[str], where: str, wanted: Sequence[str], otherwise: int = 0) -> tuple[int, list[int]]:
    """That of the nodes, which is the one so named or else `otherwise`; and those of the numbers."""
    titles = [columns.plain(title) for title in header]
    node = titles.index("node") if "node" in titles else node_column(header)
    node = otherwise if node is None else node
    others = [i for i, title in enumerate(header) if i != node and not _is_index(title, i)]
    chosen = [i for name in wanted for i in others if titles[i] == name] if wanted else others
    if not chosen or (wanted and [titles[i] for i in chosen] != list(wanted)):
        needs = f"one each called {' and '.join(wanted)}" if wanted else "at least one of numbers"
        raise InputError(f"{where} must be a table with a column of nodes, and {needs}.")
    return node, chosen


def _is_index(title: str, place: int) -> bool:
    """Whether a column numbers the rows. One without a title does so only if it is the first."""
    return columns.is_index(title) and (place == 0 or bool(columns.plain(title)))


def _is_word2vec(source: Source) -> bool:
    """Its first line has the numbers of rows and of dimensions."""
    counts, first, *_ = [line.split() for line in source.head.split(b"\n", 2)[:2]] + [[]]
    if source.plain_name.suffix.lower() not in (".txt", ".vec") or len(counts) != 2:
        return False
    counts[0] = counts[0].removeprefix(b"\xef\xbb\xbf")
    return all(map(bytes.isdigit, counts)) and (len(first) != 2 or counts[1] == b"1")


def _word2vec_table(source: Source) -> Any:
    """Arrow reads it, as a word may start with a quote or a #."""
    import pyarrow as pa
    from pyarrow import csv

    reading = csv.ReadOptions(skip_rows=1, autogenerate_column_names=True)
    parsing = csv.ParseOptions(delimiter=" ", quote_char=False)
    try:
        table = csv.read_csv(
            source.unpacked().path, reading, parsing, csv.ConvertOptions(column_types={"f0": "string"})
        )
    except pa.ArrowException as error:
        raise InputError(f"{source.name} is not in word2vec's text format ({error}).") from None
    # fastText and word2vec itself end each line with a space.
    return table.remove_column(table.num_columns - 1) if table.schema.types[-1] == pa.null() else table


class _Layout(NamedTuple):
    node: int
    chosen: list[int]
    header: list[str] | None
    width: int  # the most fields that a row may have
    skip: int  # lines before the first node


def _layout(rows: list[Row], where: str, known: Labels, wanted: Sequence[str]) -> _Layout:
    """Shorter rows above a header are titles. A file that starts with a node and its numbers needs no header."""
    if not rows:
        raise InputError(f"{where} has no rows.")
    [(usual_width, _)] = Counter(len(row) for _, row in reversed(rows)).most_common(1)
    margin = min(filled_columns(rows))
    line, header = next((line, row) for line, row in rows if len(row) >= usual_width)
    if _is_data(header[margin:], known):
        line, header = rows[0]
    filled = filled_columns([row for row in rows if row[0] >= line])
    if not wanted and _is_data(header[margin:], known):
        return _Layout(margin, filled[1:], None, usual_width, line)
    filled = [i for i in filled if i < len(header)]
    node, chosen = _columns([header[i] for i in filled], where, wanted)
    return _Layout(filled[node], [filled[i] for i in chosen], header, len(header), line + 1)


def _is_data(row: list[str], known: Labels) -> bool:
    return len(row) > 1 and all(map(is_numeric, row[1:])) and known.find(row[0]) >= 0


def _read_text(source: Source, known: Labels, wanted: Sequence[str]) -> tuple[Any, np.ndarray]:
    sample = Sample(source, None)
    del sample.lines[sample.start + _FIRST_ROWS :]
    delimiter = find_delimiter(sample, None)
    layout = _layout(sample.rows(delimiter), source.name, known, wanted)
    parser, chosen = values.WeightParser(None), np.array(layout.chosen)

    def parse(fields: Fields) -> tuple[values.NameBatch, np.ndarray]:
        rows = np.flatnonzero(fields.widths > 0)
        widths, first = fields.widths[rows], fields.first[rows]
        if (bad := (widths <= layout.node) | (widths > layout.width)).any():
            problem = f"the row has {widths[bad][0]} fields, where {layout.width} are expected: correct it"
            raise BadLine(fields.lines[rows[bad][0]], problem)
        is_there = chosen < widths[:, None]  # a row that ends early has empty cells
        picks = (first[:, None] + chosen * is_there).ravel()
        starts = fields.starts[picks]
        text = values.strings(fields.data, starts, np.where(is_there.ravel(), fields.ends[picks], starts))
        numbers = _as_numbers(parser.cleaned(text))
        if isinstance(numbers, int):
            title = cells.title_of(layout.chosen[numbers % len(chosen)], layout.header)
            problem = f"{values.shown(text[numbers].as_py())} in the column {title!r} is not a number: correct it"
            raise BadLine(fields.line_of(picks[numbers]), f"{problem}, or encode or drop the column")
        return values.names(fields, first + layout.node), numbers.reshape(is_there.shape)

    names, blocks = Names(), [np.empty((0, len(chosen)))]
    for _, (batch, block) in map_blocks(source, None, delimiter, parse, [], layout.skip):
        names.add(batch.names)
        blocks.append(block)
    finish_numbers(parser, source.name)
    labels, nodes = names.finish()
    return unescaped(labels.take(nodes), known), np.concatenate(blocks)


def _as_numbers(text: Any) -> np.ndarray | int:
    """Or else the place of the first cell that is no number."""
    import pyarrow as pa
    import pyarrow.compute as pc

    with suppress(pa.ArrowInvalid):
        return arrow.to_numpy(text.cast(pa.float64()))
    meanings = arrow.from_strings(_WORDS.values()).take(pc.index_in(pc.ascii_lower(text), arrow.from_strings(_WORDS)))
    text = pc.coalesce(meanings, text)
    with suppress(pa.ArrowInvalid):
        return arrow.to_numpy(text.cast(pa.float64()))
    return int(pc.match_substring_regex(text, f"{values.NUMBER}|^nan$|^[-+]?inf$").index(False).as_py())


def finish_numbers(parser: values.WeightParser, where: str) -> None:
    """The parser's own message advises --decimal, which does not apply to a side file."""
    try:
        parser.finish(where, [])
    except InputError:
        raise InputError(f"The commas in the numbers of {where} may mark thousands: write plain numbers.") from None


def unescaped(labels: np.ndarray, known: Labels) -> Any:
    """Undo the apostrophe that our own CSV puts before a formula."""
    if labels.dtype != object:
        return labels

    def is_escaped(label: Any) -> bool:
        return isinstance(label, str) and label.startswith("'") and known.find(label) < 0

    return [label[1:] if is_escaped(label) else label for label in labels]
