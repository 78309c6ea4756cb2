"""METIS: a header `nodes edges [fmt [ncon]]`, then line i lists the neighbours of node i, from 1."""

import numpy as np

from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.fields import COMMENT, WHITESPACE, BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import SAMPLE_LINES, Sample
from nodeflow.graph.edges import Edges, check_declared_size, no_weights, numbered_edges
from nodeflow_runtime.csr import NO_WEIGHTS
from nodeflow_runtime.errors import Flag, InputError, Message


def _header(sample: Sample) -> tuple[int, int, int, bool] | None:
    """The numbers of nodes, of edges and of fields before a line's neighbours, and whether edges have weights."""
    words = next(iter(sample.data_lines()), b"").split()
    if not 2 <= len(words) <= 4 or not all(word.isdigit() for word in words):
        return None
    flags = (words[2] if len(words) > 2 else b"").zfill(3)
    if len(flags) > 3 or flags.strip(b"01"):
        return None
    sizes, node_weights, edge_weights = (flag == ord("1") for flag in flags)
    return (int(words[0]), int(words[1]), sizes + node_weights * (int(words[3]) if len(words) > 3 else 1), edge_weights)


def recognise(sample: Sample) -> bool:
    """The sample must agree with its header and list each edge at both ends, and must not look like an edge list."""
    if (header := _header(sample)) is None:
        return False
    nodes, edges, leading, weighted = header

    def words_of(lines: list[bytes]) -> list[list[bytes]]:
        return [line.split() for line in lines if not line.startswith(b"%")]

    def neighbours(lines: list[list[bytes]]) -> list[list[int]]:
        return [[int(word) for word in words[leading :: 1 + weighted] if word.isdigit()] for words in lines]

    # The first lines rule out most edge lists, which then need not wait for the whole sample to be split.
    first = words_of(sample.lines[sample.start + 1 : sample.start + 1 + SAMPLE_LINES])
    if not all(word.isdigit() for words in first for word in words) or not _are_mutual(neighbours(first), nodes):
        return False
    lines = words_of(sample.lines[sample.start + 1 :])
    if len({len(words) for words in lines if words}) == 1 and len(lines[0]) <= 3:
        return False
    rows = neighbours(lines)
    if sample.whole and (len(rows) < nodes or sum(map(len, rows)) != 2 * edges):
        return False
    return any(rows[:SAMPLE_LINES]) and _are_mutual(rows, nodes)


def _are_mutual(rows: list[list[int]], nodes: int) -> bool:
    """Whether each neighbour of the first nodes exists, and lists that node in turn if its own row is at hand."""
    arcs = ((v, u) for v, row in enumerate(rows[:SAMPLE_LINES], 1) for u in row)
    return all(1 <= u <= nodes and (u > len(rows) or v in rows[u - 1]) for v, u in arcs)


def read(source: Source, options: Reading) -> Edges:
    sample = Sample(source, options.encoding)
    if (header := _header(sample)) is None:
        raise InputError(
            Message(
                f"{source.name}, line {sample.start + 1}: this is no METIS header (nodes edges [fmt [ncon]]): check ",
                Flag("format"),
                ".",
            )
        )
    nodes, declared, leading, has_weights = header
    check_declared_size(source.name, nodes, declared)
    if options.weighted and not has_weights:
        raise no_weights(source.name)
    parse_weights = values.WeightParser(options.decimal)

    def parse(fields: Fields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.flatnonzero(fields.widths != COMMENT)
        widths = (fields.widths[rows] - leading).clip(0)
        if has_weights and (widths % 2).any():
            raise BadLine(fields.lines[rows[(widths % 2).argmax()]], "a neighbour has no weight: correct the line")
        picks = fields._replace(first=fields.first + leading, widths=fields.widths - leading).fields_of(rows)
        weights = parse_weights(fields, picks[1::2]) if options.weighted else NO_WEIGHTS
        return widths // (1 + has_weights), values.integers(fields, picks[:: 1 + has_weights]), weights

    notes: list[str] = []
    parts = [part for _, part in map_blocks(source, options.encoding, WHITESPACE, parse, notes, sample.start + 1)]
    parse_weights.finish(source.name, notes)
    nothing = np.empty(0, np.int64)
    degrees, targets, weights = map(np.concatenate, zip((nothing, nothing, NO_WEIGHTS), *parts, strict=True))
    sources = np.repeat(np.arange(1, len(degrees) + 1), degrees)
    if len(targets) not in (2 * declared, 2 * declared - (sources == targets).sum()):
        raise InputError(
            Message(
                f"{source.name} declares {declared:,} edges, but lists {len(targets) / 2:,.0f}: "
                "is it cut short, or not METIS (see ",
                Flag("format"),
                ")?",
            )
        )
    edges = numbered_edges(source.name, nodes, 1, sources, targets)
    edges.weights, edges.directed, edges.notes, edges.has_weights = weights, False, notes, has_weights
    if leading:
        notes.append("The weights on the nodes are not used.")
    return edges
