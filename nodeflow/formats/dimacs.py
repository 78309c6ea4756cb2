"""DIMACS: `p KIND nodes edges`, then `a from to weight` for an arc or `e one other` for an edge."""

import re

import numpy as np

from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.fields import WHITESPACE, BadLine, Fields, map_blocks
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges, check_declared_size, numbered_edges
from nodeflow_runtime.csr import NO_WEIGHTS
from nodeflow_runtime.errors import Flag, InputError, Message

_PROBLEM = re.compile(rb"\s*p\s+([a-z]+)\s+(\d+)\s+(\d+)\s*", re.I)
# Comments are removed before the lines are split, since a lone quote in one would be taken for an error.
_COMMENT = re.compile(rb"(?<![^\r\n])[ \t]*c\b[^\r\n]*")


def _without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(b"", text) if b"c" in text else text


def _problem(sample: Sample) -> re.Match[bytes] | None:
    lines = (line for line in sample.lines[sample.start :] if _without_comments(line).strip())
    return _PROBLEM.fullmatch(next(lines, b""))


def recognise(sample: Sample) -> bool:
    return _problem(sample) is not None


def read(source: Source, options: Reading) -> Edges:
    if (problem := _problem(Sample(source, options.encoding))) is None:
        raise InputError(
            Message(
                f"{source.name} does not start with a DIMACS problem line (p sp NODES EDGES): check ",
                Flag("format"),
                ".",
            )
        )
    nodes, declared = int(problem[2]), int(problem[3])
    check_declared_size(source.name, nodes, declared)
    parse_weights, notes, widths = values.WeightParser(options.decimal), list[str](), [0]
    weight_at = 5 if problem[1].lower() == b"min" else 3  # p min has `a from to lowest highest cost`
    notes += ["The weight of an arc in p min is its cost."] * (weight_at == 5 and options.weighted)

    def parse(fields: Fields) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rows = np.flatnonzero(fields.widths > 0)
        first = fields.first[rows]
        kinds = np.where(fields.ends[first] - fields.starts[first] == 1, fields.data[fields.starts[first]], 0)
        is_edge = np.isin(kinds, list(b"ae"))
        if (
            bad := np.where(
                is_edge, fields.widths[rows] <= (weight_at if options.weighted else 2), ~np.isin(kinds, list(b"pn"))
            )
        ).any():
            wanted = "a FROM TO WEIGHT" if options.weighted else "a FROM TO"
            raise BadLine(fields.lines[rows[bad.argmax()]], f"expected '{wanted}': correct the line")
        first = first[is_edge]
        widths.append(fields.widths[rows[is_edge]].max(initial=0))
        weights = parse_weights(fields, first + weight_at) if options.weighted else NO_WEIGHTS
        return values.integers(fields, first + 1), values.integers(fields, first + 2), weights

    blocks = map_blocks(source, options.encoding, WHITESPACE, parse, notes, clean=_without_comments)
    sources, targets, weights = map(np.concatenate, zip(*(part for _, part in blocks), strict=True))
    parse_weights.finish(source.name, notes)
    directed = problem[1].lower() not in (b"edge", b"edges", b"col")
    # Colouring benchmarks often declare each edge twice and list it once.
    if len(sources) != declared and (directed or 2 * len(sources) != declared):
        raise InputError(f"{source.name} declares {declared:,} edges, but lists {len(sources):,}: is it cut short?")
    edges = numbered_edges(source.name, nodes, 1, sources, targets)
    edges.weights, edges.directed, edges.notes, edges.has_weights = weights, directed, notes, max(widths) > 3
    return edges
