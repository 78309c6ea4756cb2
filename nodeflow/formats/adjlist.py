"""Adjacency lists: a node, then its neighbours."""

import numpy as np

from nodeflow.formats.naming import Naming
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import WHITESPACE, Fields, map_blocks
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges, no_weights
from nodeflow.graph.labels import INTEGER


def recognise(sample: Sample) -> bool:
    """Unlike an edge list, it has rows of many lengths (three will do), and no two start with the same node."""
    lines = [line.decode(errors="replace").split() for line in sample.data_lines()]
    if not all(INTEGER.fullmatch(word) for words in lines for word in words):
        return False
    return len({len(words) for words in lines}) >= 3 and len({words[0] for words in lines}) == len(lines)


def read(source: Source, options: Reading) -> Edges:
    if options.weighted:
        raise no_weights(source.name)

    def parse(fields: Fields) -> tuple[values.NameBatch, np.ndarray]:
        rows = np.flatnonzero(fields.widths > 0)
        return values.names(fields, fields.fields_of(rows)), fields.widths[rows]

    notes: list[str] = []
    sample = Sample(source, options.encoding)
    delimiter = find_delimiter(sample, options.delimiter) if sample.data_lines() else WHITESPACE
    naming, row_widths = Naming(options.nodes, options, notes), [np.empty(0, np.int64)]
    for line, (names, widths) in map_blocks(source, options.encoding, delimiter, parse, notes):
        naming.add_batch(line, names)
        row_widths.append(widths)
    (labels, nodes), widths = naming.finish(), np.concatenate(row_widths)
    heads = np.cumsum(widths) - widths
    return Edges(labels, np.column_stack((np.repeat(nodes[heads], widths - 1), np.delete(nodes, heads))), notes=notes)
