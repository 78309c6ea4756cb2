"""A side file whose groups have names, such as `node,kind` with the kinds red and blue."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from nodeflow.formats.files import PathLike
from nodeflow.formats.node_tables import node_column
from nodeflow.formats.number_tables import unescaped
from nodeflow.formats.source import Source
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.sample import Sample, is_numeric
from nodeflow.graph.labels import Labels
from nodeflow_runtime.errors import InputError

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def with_group_names(read: Callable[[Any], np.ndarray], value: Any, name: str, labels: Labels) -> np.ndarray:
    """`read(value)`. If that refuses a file whose groups have names, it is given those as a dict."""
    try:
        return read(value)
    except InputError:
        if not isinstance(value, str | os.PathLike) or (names := _read_names(value, name, labels)) is None:
            raise
    return read(names)


def _read_names(path: PathLike, name: str, labels: Labels) -> dict[Any, Any] | None:
    """By label, with NaN for an empty cell. None unless it is a table of nodes and one more column, without numbers.

    So a file of numbers with a mistake in it is still refused for that mistake.
    """
    table = _two_columns(Path(path))
    if table is None or (node := node_column(table.column_names)) is None:
        return None
    import pyarrow as pa

    groups = table.column(1 - node)
    if not pa.types.is_dictionary(groups.type) and groups.type not in (pa.string(), pa.large_string()):
        return None
    names = groups.to_pylist()
    if any(not isinstance(group, str) or is_numeric(group) for group in set(names) - {None, ""}):
        return None
    nodes = unescaped(np.fromiter(table.column(node).to_pylist(), object, len(names)), labels)
    by_label = {label: group or math.nan for label, group in zip(nodes, names, strict=True)}
    if len(by_label) < len(names):
        raise InputError(f"{name} must list a node at most once, but {path} repeats some.")
    return by_label


def _two_columns(path: Path) -> Any:
    """None for any other file. The reader of numbers then says what is wrong with it."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    ending = path.suffix.lower()
    if not path.is_file() or ending not in (*_DELIMITERS, ".parquet"):
        return None
    try:
        if ending == ".parquet":
            table = pyarrow.parquet.read_table(path, page_checksum_verification=True)
        else:
            has_semicolons = find_delimiter(Sample(Source(path), None), None) == ord(";")
            parsing = pyarrow.csv.ParseOptions(delimiter=";" if has_semicolons else _DELIMITERS[ending])
            with pyarrow.csv.open_csv(path, parse_options=parsing) as first_block:
                as_text = dict.fromkeys(first_block.schema.names, pa.string())  # or 007 would become 7
            table = pyarrow.csv.read_csv(path, None, parsing, pyarrow.csv.ConvertOptions(column_types=as_text))
    except (pa.ArrowException, InputError, OSError, UnicodeError):
        return None
    return table if table.num_columns == 2 else None
