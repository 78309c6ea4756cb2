"""SIF, Cytoscape's simple format: a source, a relation, and any number of targets; or a node alone."""

from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.edges import Edges


def read(source: Source, options: Reading) -> Edges:
    """If there is any tab, names may hold spaces."""
    listing, delimiter = Listing(source, options), "\t" if b"\t" in source.head else None
    for line in listing.lines():
        node, *rest = (field.strip() for field in line.rstrip().split(delimiter))
        if len(rest) == 1:
            raise listing.error("SIF needs a source, a relation and a target: for plain pairs, give --format edgelist")
        listing.node(node)
        for target in rest[1:]:
            listing.edge(node, target, True)
    edges = listing.finish(True)
    edges.directed = None  # the format does not say
    return edges
