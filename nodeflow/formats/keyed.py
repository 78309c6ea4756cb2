"""Small side files: nodes, each perhaps with a number (an ordering, a personalisation); and pairs of nodes."""

from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.files import PathLike
from nodeflow.formats import edgelist, parquet
from nodeflow.formats.naming import node_list
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect, values
from nodeflow.formats.text.fields import BadLine, Fields, map_blocks
from nodeflow.labels import Labels
from nodeflow.names import Names
from nodeflow.options import Reading
from nodeflow_runtime.errors import InputError


def read_keyed(path: PathLike, known: Labels) -> tuple[Any, np.ndarray | None]:
    """The labels of the first column, and the numbers of the second if there is one."""
    source = Source(path)
    if source.head.startswith(parquet.MAGIC) or Path(path).suffix == ".jsonl":
        return _read_with_arrow(source)
    sample = dialect.Sample(source, None)
    delimiter = dialect.find_delimiter(sample, None)
    rows = sample.rows(delimiter)
    names, numbers = Names(), None
    if rows and all(len(row) == 2 for _, row in rows) and dialect.is_numeric(rows[-1][1][1]):
        parse_numbers = values.WeightParser(None)

        def parse(fields: Fields) -> tuple[values.NameBatch, np.ndarray]:
            used = np.flatnonzero(fields.widths > 0)
            if (bad := fields.widths[used] != 2).any():
                raise BadLine(fields.lines[used[bad.argmax()]], "expected a node and a number")
            return values.names(fields, fields.first[used]), parse_numbers(fields, fields.first[used] + 1)

        skip = 0 if dialect.is_numeric(rows[0][1][1]) else rows[0][0] + 1
        batches, parts = zip(
            *(parsed for _, parsed in map_blocks(source, None, delimiter, parse, [], skip)), strict=True
        )
        parse_numbers.finish(source.name, [])
        numbers = np.concatenate(parts)
    else:
        batches = tuple(batch for _, batch in node_list(source, None, []))
    for batch in batches:
        names.add(batch.names)
    labels, nodes = names.finish()
    return _unescaped(labels.take(nodes), known), numbers


def _unescaped(labels: np.ndarray, known: Labels) -> Any:
    """Undo the apostrophe that our own CSV puts before a formula."""
    if labels.dtype != object:
        return labels
    return [label[1:] if label.startswith("'") and known.find(label) < 0 else label for label in labels]


def _read_with_arrow(source: Source) -> tuple[Any, np.ndarray | None]:
    import pyarrow as pa
    import pyarrow.json
    import pyarrow.parquet

    try:
        read = pyarrow.parquet.read_table if source.head.startswith(parquet.MAGIC) else pyarrow.json.read_json
        labels, *numbers = read(source.path).columns
        return labels.to_numpy(), numbers[0].cast(pa.float64()).to_numpy() if numbers else None
    except (pa.ArrowException, ValueError) as error:
        raise InputError(f"{source.name} is not a table of nodes and numbers ({error}).") from None


def read_pairs(path: PathLike) -> np.ndarray:
    """The labels of an edge list, row by row, with the shape (pairs, 2)."""
    source = Source(path)
    edges = (parquet if source.head.startswith(parquet.MAGIC) else edgelist).read(source, Reading())
    return edges.labels.take(edges.ends.ravel()).reshape(-1, 2)
