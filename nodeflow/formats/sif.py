"""SIF, Cytoscape's simple format: a source, a relation, and any number of targets; or a node alone."""

import re
from typing import BinaryIO

import numpy as np

from nodeflow.formats import columns
from nodeflow.formats.exchange import Export, refuse_matching, write_lines
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.values import shown
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import Doubt, Flag, InputError, Message

_NO_RELATION = "link"  # as we write it, since the format needs one
_COMMENT = re.compile(r"#+( [^\t]*)?")  # SIF has none, but people write them. #tag is a node
_FRACTION = re.compile(r"-?\d{1,3}\.\d+")  # a longer number with a point may be an id, as those of arXiv are


def read(source: Source, options: Reading) -> Edges:
    """Spaces separate the fields, unless the file has a tab: then only tabs do, and names may hold spaces."""
    listing = Listing(source, options)
    text = listing.text()
    delimiter = "\t" if "\t" in text else None
    relations: set[str] = set()
    alone: dict[str, int] = {}  # the nodes that have a line to themselves, with its number
    for line in listing.lines(text):
        node, *rest = (field.strip() for field in line.rstrip().split(delimiter))
        if _COMMENT.fullmatch(line):
            continue
        if not listing.index_of and _is_header([node, *rest]):
            listing.notes.append(f"Line {listing.line} is taken as a header.")
            continue
        if len(rest) == 1:
            raise listing.error(
                Message(
                    "SIF needs a source, a relation and a target: for plain pairs, give ", Flag("format", "edgelist")
                )
            )
        listing.node(node)
        if rest:
            relations.add(rest[0])
        elif "\t" not in line:
            alone[node] = listing.line
        for target in rest[1:]:
            listing.edge(node, target, True, kept={"relation": rest[0]} if rest[0] != _NO_RELATION else {})
    _doubt_unsplit_lines(listing, alone, relations)
    _doubt_weights(listing)
    edges = listing.finish(True)
    edges.directed = None  # the format does not say
    return edges


def _is_header(fields: list[str]) -> bool:
    return len(fields) == 3 and fields[1] != _NO_RELATION and columns.named_ends(fields) == (0, 2)


def _doubt_unsplit_lines(listing: Listing, alone: dict[str, int], relations: set[str]) -> None:
    for node, line in alone.items():
        words = re.split(r"[\s,;]+", node)
        if len(words) > 2 and (not relations or words[1] in relations):
            listing.notes.append(
                Doubt(
                    f"Line {line}, {shown(node)}, is read as one node: if it is an edge, put tabs between its fields."
                )
            )
            return


def _doubt_weights(listing: Listing) -> None:
    """SIF has none, so a number after the target is one more target."""
    numbers = list(filter(_FRACTION.fullmatch, listing.index_of))
    if 0 < len(numbers) < len(listing.index_of):
        problem = f"{shown(numbers[0])} is read as a node, since SIF has no weights: if it is a weight, give "
        listing.notes.append(Doubt(problem, Flag("format", "edgelist"), " and ", Flag("columns", "1,3,4"), "."))


def write(what: Export, file: BinaryIO) -> None:
    labels, graph = what.labels(), what.graph
    refuse_matching(labels, r"^$|[\t\r\n\x00]|^[\s\p{Z}]|[\s\p{Z}]$", "SIF")
    if graph.weighted:
        raise InputError("SIF cannot hold weights: choose another format, or save graph.unweighted().")
    if not graph.directed:
        what.note(Message("SIF cannot say that the graph is undirected: read it with ", Flag("directed", False), "."))
    what.write_edges(file, labels, "{}\t" + _NO_RELATION + "\t{}{}\n")
    isolated = np.flatnonzero(np.diff(graph.out.offsets) + np.diff(graph.into.offsets) == 0)
    write_lines(file, [labels.take(isolated), "\t\n"])
