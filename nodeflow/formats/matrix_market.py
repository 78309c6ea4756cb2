"""Matrix Market, through SciPy. Nodes keep the file's numbers, from 1."""

import io
import re
from typing import BinaryIO

from nodeflow.formats import interop
from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import printing
from nodeflow.formats.text.decoding import Decoder
from nodeflow.formats.text.sample import Sample
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import Edges, check_declared_size, no_weights
from nodeflow_runtime.errors import Doubt, Flag, InputError, Message

_HEADING = re.compile(rb"(?:\s*+%.*+)*+\s*+.*+\n")  # the banner, comments, and the line of sizes
_NUMBER = rb"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"


def recognise(sample: Sample) -> bool:
    return sample.comments.lstrip().lower().startswith(("%%matrixmarket", "%matrixmarket"))


def _clean_text(source: Source, options: Reading, notes: list[str]) -> bytes:
    """SciPy takes only ASCII-compatible text with its banner first and line feeds at line ends."""
    blocks: list[bytes] = []
    for block in Decoder(source, options.encoding, notes).blocks():
        if not blocks:
            block = re.sub(rb"(?i)^\s*%+matrixmarket", b"%%MatrixMarket", block)
            # Where the banner promises integers, SciPy would read 1.5 as 1.
            block = re.sub(rb"(?i)^(\S+\s+\S+\s+\S+\s+)integer", rb"\1real", block)
        if b"D" in block or b"d" in block or b" +" in block or b"\t+" in block:  # Fortran writes +2.5D-1
            block = re.sub(rb"(?<=\s)\+", b"", re.sub(rb"(?<=[\d.])[dD](?=[-+]?\d)", b"E", block))
        if options.decimal == "comma":
            block = block.replace(b",", b".")
        blocks.append(block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block)
    return b"".join([*blocks, b"\n"])


def _is_plain(rows: bytes, spaces_per_row: int) -> bool:
    """A quick test that spares most files the slow one: apart from numbers, each row has only its single spaces."""
    rest = rows.rstrip().translate(None, b"0123456789+-eE") + b"\n"
    return b".." not in rest and not rest.replace(b".", b"").replace(b" " * spaces_per_row + b"\n", b"")


def _check_values(text: bytes, is_dense: bool, where: str, notes: list[str]) -> None:
    """SciPy ignores the rest of a line after the number that it can read, so it takes 1,5 and 1 500 for 1."""
    heading = _HEADING.match(text)
    if not heading or _is_plain(text[heading.end() :], 0 if is_dense else 2):
        return
    ends = b"" if is_dense else rb"\d++[ \t]++\d++[ \t]++"
    # A further column, such as a time, does no harm, unless its three digits may belong to the value.
    plain = _NUMBER if is_dense else rb"%s(?:[ \t]++(?!\d{3}\b).*+)?+" % _NUMBER
    if not (odd := _first_row_unlike(ends + plain, text, heading.end(), where)):
        return
    # Where digits follow a comma or the like directly, SciPy would surely cut the number short.
    if wrong := _first_row_unlike(rb"%s%s(?![^\s%%#]*\d).*+" % (ends, _NUMBER), text, heading.end(), where):
        remedy = Message(", or give ", Flag("decimal", "comma"), " if the comma marks decimals")
        place, row = wrong
        raise InputError(
            Message(
                f"{place}: {shown(row)} does not end in one plain number: correct it", remedy if "," in row else "", "."
            )
        )
    place, row = odd
    notes.append(
        Doubt(f"{place}: what follows the value in {shown(row)} is ignored: correct the row if it belongs to it.")
    )


def _first_row_unlike(entry: bytes, text: bytes, start: int, where: str) -> tuple[str, str] | None:
    """Its place and its text."""
    good = re.compile(rb"(?:[ \t]*+(?:%s[ \t]*+)?+(?:%%.*+)?+\n)*+" % entry).match(text, start)
    if not good or good.end() == len(text):
        return None
    line = text.count(b"\n", 0, good.end()) + 1
    return f"{where}, line {line}", text[good.end() : text.index(b"\n", good.end())].decode(errors="replace")


def read(source: Source, options: Reading) -> Edges:
    import scipy.io
    from scipy.sparse import coo_array

    sample = Sample(source, options.encoding)
    banner, sizes = sample.comments.lower().split()[:5], next(iter(sample.data_lines()), b"").split()
    if not recognise(sample) or len(banner) < 5 or len(sizes) < 2 or not all(size.isdigit() for size in sizes):
        raise InputError(
            Message(
                f"{source.name} does not start with a Matrix Market banner and the matrix's size: check ",
                Flag("format"),
                ".",
            )
        )
    rows, columns, *entries = map(int, sizes)
    interop.check_square(source.name, (rows, columns))
    check_declared_size(source.name, rows, entries[0] if entries else rows * columns)
    if options.weighted and banner[3] == "pattern":
        raise no_weights(source.name)
    notes: list[str] = []
    text = _clean_text(source, options, notes)
    is_dense = banner[2] == "array"  # then the values also say where the edges are
    if (options.weighted or is_dense) and banner[3] != "complex":
        _check_values(text, is_dense, source.name, notes)
    try:
        matrix = coo_array(scipy.io.mmread(io.BytesIO(text), spmatrix=False))
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{source.name} is not valid Matrix Market: {str(error).replace('Line', 'line').rstrip('.')}."
        ) from None
    del text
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
