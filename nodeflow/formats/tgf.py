"""The Trivial Graph Format: nodes with their labels, a line with #, and then edges."""

import re

from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.sample import Sample, is_numeric
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import Doubt

_MARK = re.compile(r"^[ \t]*#+[ \t]*$", re.M)  # between the nodes and the edges


def recognise(sample: Sample) -> bool:
    """A # alone may be a comment in an edge list, so each line above it must have a new number and then a word."""
    ids: list[bytes] = []
    for words in filter(None, map(bytes.split, sample.lines)):
        if words == [b"#"]:
            return 1 < len(ids) == len(set(ids))
        if len(words) < 2 or not words[0].isdigit() or words[1].isdigit():
            break
        ids.append(words[0])
    return False


def read(source: Source, options: Reading) -> Edges:
    listing = Listing(source, options)
    text = listing.text()
    has_bare_mark = bool(_MARK.search(text))  # then any other line that starts with a # is a comment
    declared: list[str] = []
    label_of: dict[str, str] = {}
    in_edges = False
    for line in listing.lines(text):
        first, *rest = line.strip().split(None, 1 + in_edges)
        if first == "#" or _MARK.match(line):
            in_edges = in_edges or not (rest and has_bare_mark)
        elif not in_edges:
            listing.node(first)
            declared.append(first)
            label_of[first] = "".join(rest)
            listing.of_nodes.add(first, {"label": label_of[first] or None})
        elif not rest:
            raise listing.error("an edge needs a source and a target")
        else:
            has_number = len(rest) > 1 and is_numeric(rest[1])  # the label of an edge may be any text
            listing.edge(first, rest[0], True, {"weight" if has_number else "label": rest[1]} if rest[1:] else {})
    if declared and not in_edges:
        listing.notes.append(Doubt("Every line is read as a node: put a line with only a # above any edges."))
    listing.compare_with(declared)
    return listing.finish(True, {"label": label_of}, prefer=["label"])
