"""GraphML, through the standard library's XML parser.

igraph's reader leaves `&` escaped in ids, ignores an edge's own direction, and refuses the two keys that
NetworkX writes when some weights are whole.
"""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree import ElementTree

from nodeflow.formats import columns
from nodeflow.formats.exchange import Export, around, write_lines, xml
from nodeflow.formats.listing import Listing
from nodeflow.formats.markup import utf8_blocks
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import InputError

_START = re.compile(rb"\s*<.*?<?graphml", re.S)


def recognise(sample: dialect.Sample) -> bool:
    return bool(_START.match(b"".join(sample.data_lines())[:4096]))


def xml_events(
    source: Source, options: Reading, notes: list[str], kind: str = "graphml"
) -> Iterator[tuple[str, str, Any]]:
    """The start and the end of each element, with its name."""
    parser: Any = ElementTree.XMLPullParser(("start", "end"))
    try:
        for block in utf8_blocks(source, options, notes):
            parser.feed(block)
            yield from ((event, node.tag.rpartition("}")[2], node) for event, node in parser.read_events())
        parser.close()
        yield from ((event, node.tag.rpartition("}")[2], node) for event, node in parser.read_events())
    except ElementTree.ParseError as error:
        raise InputError(f"{source.name} is not valid {kind}: {error}.") from None


class _Keys:
    """What the <key> elements declare."""

    def __init__(self) -> None:
        self.attributes: dict[str, dict[str, str]] = {}  # by name, then by node
        self._of_nodes: dict[str, dict[str, str]] = {}  # the same, by key
        self._weight_name: str | None = None
        self._of_weights: set[str] = set()
        self._default_weight: str | None = None

    def add(self, element: Any) -> None:
        name = element.get("attr.name", element.attrib["id"])
        key, owner = element.attrib["id"], element.get("for", "all")
        if owner in ("node", "all"):
            self._of_nodes[key] = self.attributes.setdefault(name, {})
        if owner in ("edge", "all") and name == columns.best_weight([*filter(None, [self._weight_name]), name]):
            if name != self._weight_name:
                self._weight_name, self._of_weights, self._default_weight = name, set(), None
            self._of_weights.add(key)
            self._default_weight = element.findtext("{*}default", self._default_weight)

    def describe_node(self, element: Any) -> None:
        for data in element:
            if (values := self._of_nodes.get(data.get("key"))) is not None:
                values[element.attrib["id"]] = data.text or ""

    def weight_of(self, element: Any) -> str | None:
        return next((data.text for data in element if data.get("key") in self._of_weights), self._default_weight)


def read(source: Source, options: Reading) -> Edges:
    listing, keys = Listing(source, options), _Keys()
    are_directed: list[bool] = []  # the default of each graph that is open
    outermost: list[bool] = []
    for event, tag, element in xml_events(source, options, listing.notes):
        try:
            match event, tag:
                case "start", "graph":
                    are_directed.append(element.get("edgedefault") != "undirected")
                    outermost += are_directed * (len(are_directed) == 1)
                case "end", "graph":
                    are_directed.pop()
                case "end", "key":
                    keys.add(element)
                case "start", "node":
                    listing.node(element.attrib["id"], may_be_empty=True)
                case "end", "node":
                    keys.describe_node(element)
                    element.clear()
                case "end", "edge":
                    directed = element.get("directed", str(are_directed[-1])).lower() in ("true", "1")
                    listing.edge(element.attrib["source"], element.attrib["target"], directed, keys.weight_of(element))
                    element.clear()
                case "start", "hyperedge":
                    raise InputError(f"{source.name} has hyperedges: replace each by a node and its edges.")
        except (KeyError, IndexError) as error:
            problem = f"has no {error}" if isinstance(error, KeyError) else "is outside any graph"
            raise InputError(f"{source.name} is not valid graphml: an element <{tag}> {problem}.") from None
    if len(outermost) != 1:
        raise InputError(f"{source.name} holds {len(outermost)} graphs: a GraphML file must hold one.")
    return listing.finish(outermost[0], keys.attributes)


def write(what: Export, file: BinaryIO) -> None:
    labels, attributes = xml(what.labels()), what.attributes(xml)
    keys = [
        f'<key id="a{i}" for="node" attr.name="{xml(a.name)}" attr.type="{a.kind}"/>' for i, a in enumerate(attributes)
    ]
    heading = (
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
        *keys,
        *['<key id="w" for="edge" attr.name="weight" attr.type="double"/>'] * what.graph.weighted,
        f'<graph edgedefault="{"directed" if what.graph.directed else "undirected"}">\n',
    )
    file.write("\n".join(heading).encode())
    values = [around(f'<data key="a{i}">', a.text, "</data>") for i, a in enumerate(attributes)]
    write_lines(file, ['<node id="', labels, '">', *values, "</node>\n"])
    line = '<edge source="{}" target="{}"' + (">{}</edge>\n" if what.graph.weighted else "{}/>\n")
    what.write_edges(file, labels, line, '<data key="w">{}</data>')
    file.write(b"</graph>\n</graphml>\n")
