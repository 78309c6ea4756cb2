"""Ligra's adjacency format: a keyword, then nodes, edges, offsets, targets and perhaps weights."""

from typing import BinaryIO

import numpy as np

from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import printing, values
from nodeflow.formats.text.fields import WHITESPACE, Fields, map_blocks
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges, check_declared_size, no_weights, numbered_edges
from nodeflow_runtime.errors import Flag, InputError, Message

_PLAIN, _WEIGHTED = b"AdjacencyGraph", b"WeightedAdjacencyGraph"


def recognise(sample: Sample) -> bool:
    return next(iter(sample.data_lines()), b"").split()[:1] in ([_PLAIN], [_WEIGHTED])


def read(source: Source, options: Reading) -> Edges:
    sample = Sample(source, options.encoding)
    keyword, *sizes = b" ".join(sample.data_lines()[:3]).split()[:3] or [b""]
    if not recognise(sample) or len(sizes) < 2 or not all(size.isdigit() for size in sizes):
        raise InputError(
            Message(
                f"{source.name} does not start with AdjacencyGraph and the numbers of nodes and edges: check ",
                Flag("format"),
                ".",
            )
        )
    (nodes, arcs), has_weights = map(int, sizes), keyword == _WEIGHTED
    check_declared_size(source.name, nodes, arcs)
    if options.weighted and not has_weights:
        raise no_weights(source.name)
    parse_numbers = values.WeightParser(options.decimal)
    notes: list[str] = []

    def parse(fields: Fields) -> np.ndarray:
        return parse_numbers(fields, np.arange(len(fields.starts)))

    blocks = map_blocks(
        source, options.encoding, WHITESPACE, parse, notes, sample.start, lambda text: text.replace(keyword, b"")
    )
    numbers = np.concatenate([part for _, part in blocks])[2:]
    parse_numbers.finish(source.name, notes)
    if len(numbers) != (expected := nodes + arcs * (1 + has_weights)):
        raise InputError(
            f"{source.name} should hold {expected:,} numbers after its header, but has {len(numbers):,}: "
            "is it cut short?"
        )
    structure = numbers[: nodes + arcs].astype(np.int64)
    degrees = np.diff(structure[:nodes], append=arcs)
    if (structure != numbers[: nodes + arcs]).any() or (degrees < 0).any() or degrees.sum() != arcs:
        raise InputError(f"{source.name} is damaged: its offsets must be integers that rise from 0 to {arcs:,}.")
    edges = numbered_edges(source.name, nodes, 0, np.repeat(np.arange(nodes), degrees), structure[nodes:])
    edges.has_weights = has_weights
    edges.notes = notes
    if options.weighted:
        edges.weights = numbers[nodes + arcs :]
    return edges


def write(what: Export, file: BinaryIO) -> None:
    graph = what.graph
    what.note_both_ways()
    offsets, targets, weights = graph.out
    if (weights != weights.round()).any():
        what.note("Some weights are not integers, which Ligra itself expects.")
    file.write(b"%s\n%d\n%d\n" % (_WEIGHTED if graph.weighted else _PLAIN, graph.nodes, len(targets)))
    for numbers in (offsets[:-1], targets, weights):
        printing.write_columns(file, [numbers])
