"""Writing results: CSV, TSV, JSON Lines and Parquet, a batch at a time."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nodeflow.attributes import spelling
from nodeflow.formats import matrices
from nodeflow.formats.files import STDIO, PathLike, atomic_write, check_output
from nodeflow.formats.text import printing
from nodeflow.graph import arrow
from nodeflow.graph.matrices import EmbeddingTable, WalkTable
from nodeflow.graph.table import Table
from nodeflow_runtime import threads
from nodeflow_runtime.errors import Flag, InputError, Message
from nodeflow_runtime.thresholds import ROWS_PER_PIECE

SCHEMA = 1
ENDINGS = (".csv", ".tsv", ".jsonl", ".parquet")
# By what an app gives, where that can also be written as a matrix.
ENDINGS_FOR = {"embedding": (*ENDINGS, *matrices.ENDINGS), "walks": (*ENDINGS, ".npy", ".txt")}
_CELLS_AT_ONCE = 1 << 22  # of a matrix, on their way to a table
_FEW_COLUMNS = 16  # a table of more is printed in pieces of fewer rows
_FORMULA = r"^[ \t\r\n]*[=+\-@]|^[\t\r]"
_PLAIN_NUMBER = r"^[-+]?\d+(\.\d+)?$"


def kind_of(path: PathLike, endings: tuple[str, ...] = ENDINGS) -> str:
    ending = Path(path).suffix.lower()
    if str(path) == STDIO or (str(path).startswith("/dev/") and not ending):
        return ".csv"
    if ending not in endings:
        raise InputError(
            f"Cannot tell the format of {path}: end it with {', '.join(endings)}, or give - for standard output."
        )
    return ending


class TableWriter:
    """Takes Arrow tables that all have the same columns."""

    def __init__(self, file: BinaryIO, kind: str, raw_labels: bool) -> None:
        self._file, self._kind, self._escape = file, kind, kind == ".csv" and not raw_labels
        self._delimiter = "\t" if kind == ".tsv" else ","
        self._started = False
        self._parquet: Any = None
        self._words: Any = None
        self._names: list[str] | None = None  # of the columns
        self.escaped: list[int] = []

    def write(self, table: Any) -> None:
        self._names = self._names or table.column_names
        if table.column_names != self._names:
            raise InputError(
                f"The results cannot be one table, as one has the columns {', '.join(self._names)}, and another "
                f"{', '.join(table.column_names)}: write each to a file of its own."
            )
        if self._kind == ".parquet":
            import pyarrow.parquet as pq

            schema = table.schema.with_metadata({"nodeflow.schema": str(SCHEMA)})
            self._parquet = self._parquet or pq.ParquetWriter(
                self._file, schema, use_dictionary=False, write_page_checksum=True
            )
            # A period without edges has no weights, and so its degrees are integers where the others' are floats.
            self._parquet.write_table(table.cast(self._parquet.schema))
            return
        if not self._started and self._kind != ".jsonl":
            self._file.write(printing.header(list(map(self._title, table.column_names)), self._delimiter))
        self._started = True
        render = self._json_lines if self._kind == ".jsonl" else self._delimited
        pieces = table.to_batches(ROWS_PER_PIECE // (1 + table.num_columns // _FEW_COLUMNS))
        for text in threads.stream(render, pieces):
            self._file.write(text)

    def write_table(self, table: Table) -> None:
        """A whole result."""
        if isinstance(table, WalkTable):
            self.write_walks(table, len(table.paths))
        elif not isinstance(table, EmbeddingTable):
            self.write(table.to_arrow())
        elif self._kind in matrices.ENDINGS:
            matrices.write_embedding(self._file, self._kind, table.labels, table.matrix)
        else:
            for piece in _pieces(table.matrix):
                self.write(table.rows(piece).to_arrow())

    def write_walks(self, walks: WalkTable, sources: int) -> None:
        """The next of the walks from so many `sources`."""
        if self._kind == ".npy":
            if not self._started:
                _, each, length = walks.paths.shape
                matrices.write_npy_header(self._file, (sources * each, length), walks.paths.dtype)
            self._file.write(walks.paths.ravel().data)
            self._started = True
        elif self._kind == ".txt":
            self._words = matrices.words_of(walks.labels) if self._words is None else self._words
            matrices.write_walks(self._file, self._words, walks.matrix)
        else:
            for piece in _pieces(walks.paths):
                self.write(WalkTable(walks.labels, walks.paths[piece]).to_arrow())

    def close(self) -> None:
        if self._parquet:
            self._parquet.close()

    def note_escapes(self, note: Callable[[str], None]) -> None:
        if self.escaped:
            note(
                Message(
                    f"{sum(self.escaped):,} labels that a spreadsheet would run as formulas got an apostrophe in front "
                    "(",
                    Flag("raw_labels", True),
                    " keeps them exact).",
                )
            )

    def _title(self, name: str) -> str:
        """An attribute's name is a user's text too."""
        if not self._escape or not re.search(_FORMULA, name) or re.search(_PLAIN_NUMBER, name):
            return name
        self.escaped.append(1)
        return f"'{name}"

    def _delimited(self, piece: Any) -> Any:
        columns = map(_printable, piece.columns)
        return printing.delimited([self._cell(each) if _is_text(each) else each for each in columns], self._delimiter)

    def _cell(self, labels: Any) -> Any:
        import pyarrow.compute as pc

        if self._escape:
            risky = pc.and_not(
                pc.match_substring_regex(labels, _FORMULA), pc.match_substring_regex(labels, _PLAIN_NUMBER)
            )
            if count := pc.sum(risky).as_py():
                self.escaped.append(count)
                labels = pc.if_else(risky, printing.join(["'", labels]), labels)
        return printing.quoted(labels, self._delimiter)

    def _json_lines(self, piece: Any) -> Any:
        parts = [part for name in piece.schema.names for part in (f",{json.dumps(name)}:", as_json(piece[name]))]
        return printing.content(printing.join(["{" + parts[0][1:], *parts[1:], "}\n"]))


def _pieces(array: np.ndarray) -> list[slice]:
    """At least one, so that an empty table gets its header."""
    return threads.pieces(len(array), _CELLS_AT_ONCE // max(array[:1].size, 1) + 1) or [slice(0)]


def _is_text(column: Any) -> bool:
    import pyarrow as pa

    return bool(pa.types.is_large_string(column.type))


def _printable(column: Any) -> Any:
    """Numbers and booleans as they are, and an attribute of any other type as text."""
    import pyarrow as pa

    column = spelling.plain(column)
    is_number = pa.types.is_integer(column.type) or column.type in (pa.float32(), pa.float64(), pa.bool_())
    return column if is_number else spelling.as_text(column)


def as_json(column: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    column = _printable(column)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_finite(column), column, None)
    if not _is_text(column):
        return printing.as_text(column).fill_null("null")
    if column.null_count or pc.any(pc.match_substring_regex(column, r'["\\\x00-\x1f\x{85}\x{2028}\x{2029}]')).as_py():
        return arrow.from_strings(map(json.dumps, column.to_pylist()))
    return printing.join(['"', column, '"'])


@contextmanager
def table_writer(
    path: PathLike, raw_labels: bool, note: Callable[[str], None], endings: tuple[str, ...] = ENDINGS
) -> Iterator[TableWriter]:
    kind = kind_of(path, endings)
    with atomic_write(path) as file:
        writer = TableWriter(file, kind, raw_labels)
        try:
            yield writer
        finally:
            writer.close()
    writer.note_escapes(note)


def save_table(table: Table, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
    check_output(path)
    gives = "embedding" if isinstance(table, EmbeddingTable) else "walks" if isinstance(table, WalkTable) else "table"
    with table_writer(path, raw_labels, note, ENDINGS_FOR.get(gives, ENDINGS)) as writer:
        writer.write_table(table)


def save_rows(table: Any, path: PathLike, raw_labels: bool, note: Callable[[str], None]) -> None:
    """Of an Arrow table."""
    check_output(path)
    with table_writer(path, raw_labels, note) as writer:
        writer.write(table)


def check_beside(graph_path: Path, beside: Path, names: list[str]) -> None:
    """A table whose name the user did not choose may replace only one that an earlier save of this graph wrote.

    Such a table starts with the column `node`. If it is newer than its graph and has other columns than `names`,
    somebody has added to it.
    """
    if not beside.exists():
        return
    try:
        with beside.open(encoding="utf-8", errors="replace", newline="") as file:
            header = next(csv.reader(file), [])
    except (OSError, csv.Error):
        header = []
    is_newer = not graph_path.exists() or beside.stat().st_mtime_ns > graph_path.stat().st_mtime_ns
    if header[:1] != ["node"] or (is_newer and not set(header) <= set(names)):
        raise InputError(
            f"Will not write over {beside}, which was not saved with {graph_path.name}, or was changed since: "
            "move it, or choose another name."
        )
