"""Adjacency lists: a node, then its neighbours."""

import re

import numpy as np

from nodeflow.formats.naming import Naming
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import values
from nodeflow.formats.text.delimiters import find_delimiter
from nodeflow.formats.text.fields import WHITESPACE, Fields, map_blocks
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges, no_weights
from nodeflow.graph.labels import INTEGER, Labels
from nodeflow_runtime.errors import Doubt, Flag

_FIRST_NAMES = 2000  # among which a wrong split shows
# An arrow, a colon after a row's first name, a piece of one of NetworkX's dicts, or half of a tuple.
_PUNCTUATION = re.compile(r"[-=]+>|\w*:|\d+: .*|\{\}|\{'.*|\([^)]*")
_OTHER_DELIMITER = re.compile(r"\s*[,;:\xa0]\s*")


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
    if options.delimiter is None and labels.kind == "text":
        _doubt_names(labels, notes)
    heads = np.cumsum(widths) - widths
    return Edges(labels, np.column_stack((np.repeat(nodes[heads], widths - 1), np.delete(nodes, heads))), notes=notes)


def _doubt_names(labels: Labels, notes: list[str]) -> None:
    """Rows may have any length, so only the names show that one such as `1: 2,3` was split in the wrong places."""
    names = labels.take(slice(_FIRST_NAMES)).tolist()
    known = set(names)
    for name in names:
        parts = _OTHER_DELIMITER.split(name)
        if _PUNCTUATION.fullmatch(name) or (len(parts) > 1 and known.issuperset(parts)):
            problem = f"{values.shown(name)} is read as a node. A row must hold only names, with one kind of delimiter"
            notes.append(Doubt(f"{problem}: correct the file, or confirm it with ", Flag("delimiter"), "."))
            return
