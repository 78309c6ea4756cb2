"""A row of numbers for each node, in a file: NumPy's .npy, word2vec's text format, or a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from nodeflow.formats import number_tables
from nodeflow.formats.files import PathLike
from nodeflow.formats.text import printing
from nodeflow.graph.arrow import from_numpy, from_strings
from nodeflow.graph.labels import Labels
from nodeflow_runtime import threads
from nodeflow_runtime.errors import InputError

ENDINGS = (".npy", ".txt", ".vec")
_CELLS_PER_PIECE = 1 << 17  # whose text stays in the cache while it is printed


def words_of(labels: Labels) -> Any:
    """The labels as Arrow text, for a format that ends a word at a space and has no quotes."""
    import pyarrow.compute as pc

    words = printing.as_text(labels.arrow())
    if len(unfit := words.filter(pc.match_substring_regex(words, r"^$|[\s\pZ\x0b\x1c-\x1f\x{85}]"))):
        raise InputError(f"The label {unfit[0].as_py()!r} is not one word, as this format needs: write .parquet.")
    return words


def write_lines(file: BinaryIO, matrix: np.ndarray, cells_of: Callable[[np.ndarray], Any], heads: Any = None) -> None:
    """A line for each row. `cells_of(rows)` gives their cells as Arrow text, end to end, and how many each row has."""
    import pyarrow as pa
    import pyarrow.compute as pc

    def render(piece: slice) -> Any:
        cells, counts = cells_of(matrix[piece])
        rows = pa.LargeListArray.from_arrays(from_numpy(np.append(0, counts.cumsum())), cells)
        lines = pc.binary_join(rows, from_strings([" "])[0])
        return printing.content(printing.join([lines, "\n"] if heads is None else [heads[piece], " ", lines, "\n"]))

    for text in threads.stream(render, threads.pieces(len(matrix), _CELLS_PER_PIECE // matrix.shape[1] + 1)):
        file.write(text)


def write_npy_header(file: BinaryIO, shape: tuple[int, ...], dtype: np.dtype) -> None:
    np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})


def write_embedding(file: BinaryIO, kind: str, labels: Labels, matrix: np.ndarray) -> None:
    if kind == ".npy":
        write_npy_header(file, matrix.shape, matrix.dtype)
        file.write(np.ascontiguousarray(matrix).ravel().data)
        return
    words = words_of(labels)
    file.write(f"{len(matrix)} {matrix.shape[1]}\n".encode())
    write_lines(file, matrix, lambda rows: (printing.as_text(rows.ravel()), np.full(len(rows), rows.shape[1])), words)


def write_walks(file: BinaryIO, words: Any, paths: np.ndarray) -> None:
    """A line of labels for each walk, which gensim reads as a `corpus_file`."""
    write_lines(file, paths, lambda rows: (words.take(from_numpy(rows[rows >= 0])), (rows >= 0).sum(axis=1)))


def read_features(path: PathLike, known: Labels) -> tuple[Any, np.ndarray]:
    """The labels of the rows, or None if the file has none; and the matrix, with NaN for an empty cell."""
    if Path(path).suffix.lower() != ".npy":
        return number_tables.read(path, known)
    if not Path(path).is_file():
        raise InputError(f"No such file: {path}. Check the path.")
    try:
        return None, np.lib.format.open_memmap(path, "r")
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read features from {path}: {error}.") from None
