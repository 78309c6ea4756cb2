"""Matrix Market, through SciPy. Nodes keep the file's numbers, from 1."""

import io
import re
from typing import BinaryIO

from nodeflow.formats import interop
from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect, printing
from nodeflow.formats.text.decoding import Decoder
from nodeflow.graph.edges import Edges, check_declared_size, no_weights
from nodeflow_runtime.errors import InputError


def recognise(sample: dialect.Sample) -> bool:
    return sample.comments.lstrip().lower().startswith(("%%matrixmarket", "%matrixmarket"))


def _clean_text(source: Source, options: Reading, notes: list[str]) -> io.BytesIO:
    """SciPy takes only ASCII-compatible text with its banner first and line feeds at line ends."""
    text = io.BytesIO()
    for block in Decoder(source, options.encoding, notes).blocks():
        block = block if text.tell() else re.sub(rb"(?i)^\s*%+matrixmarket", b"%%MatrixMarket", block)
        if b"D" in block or b"d" in block or b" +" in block or b"\t+" in block:  # Fortran writes +2.5D-1
            block = re.sub(rb"(?<=\s)\+", b"", re.sub(rb"(?<=[\d.])[dD](?=[-+]?\d)", b"E", block))
        text.write(block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block)
    text.write(b"\n")
    text.seek(0)
    return text


def read(source: Source, options: Reading) -> Edges:
    import scipy.io
    from scipy.sparse import coo_array

    sample = dialect.Sample(source, options.encoding)
    banner, sizes = sample.comments.lower().split()[:5], next(iter(sample.data_lines()), b"").split()
    if not recognise(sample) or len(banner) < 5 or len(sizes) < 2 or not all(size.isdigit() for size in sizes):
        raise InputError(
            f"{source.name} does not start with a Matrix Market banner and the matrix's size: check --format."
        )
    rows, columns, *entries = map(int, sizes)
    interop.check_square(source.name, (rows, columns))
    check_declared_size(source.name, rows, entries[0] if entries else rows * columns)
    if options.weighted and banner[3] == "pattern":
        raise no_weights(source.name)
    notes: list[str] = []
    try:
        matrix = coo_array(scipy.io.mmread(_clean_text(source, options, notes), spmatrix=False))
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{source.name} is not valid Matrix Market: {str(error).replace('Line', 'line').rstrip('.')}."
        ) from None
    symmetric = banner[4] == "symmetric"
    if symmetric:  # SciPy has added the mirror images
        stored = matrix.row >= matrix.col
        matrix = coo_array((matrix.data[stored], (matrix.row[stored], matrix.col[stored])), matrix.shape)
    edges = interop.from_scipy(matrix, options.weighted, first=1, what=source.name)
    edges.directed, edges.notes = not symmetric, notes + edges.notes
    return edges


def write(what: Export, file: BinaryIO) -> None:
    graph = what.graph
    kind = f"{'real' if graph.weighted else 'pattern'} {'general' if graph.directed else 'symmetric'}"
    file.write(f"%%MatrixMarket matrix coordinate {kind}\n{graph.nodes} {graph.nodes} {graph.edges}\n".encode())
    printing.write_columns(file, what.positions(first=1))
