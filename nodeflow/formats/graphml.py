"""GraphML, through the standard library's XML parser.

igraph's reader leaves `&` escaped in ids, ignores an edge's own direction, and refuses the two keys that
NetworkX writes when some weights are whole.
"""

import re
from collections.abc import Iterator
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from nodeflow.formats import columns
from nodeflow.formats.exchange import Export, around, write_lines, xml
from nodeflow.formats.markup import as_labels, named_by, utf8_blocks, with_both_ways
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.graph.edges import Edges, checked_weights, no_weights, object_labels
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


class _Content:
    """What the elements have said so far."""

    def __init__(self) -> None:
        self.index_of: dict[str, int] = {}
        self.edges: list[tuple[int, int, bool]] = []  # source, target, and whether it is directed
        self.weights: list[str | None] = []
        self.weight_name: str | None = None
        self.directed: list[bool] = []  # the default of each graph that is open
        self.graphs: list[bool] = []  # and of each outermost one
        self.attributes: dict[str, dict[str, str]] = {}  # by name, then by node
        self._node_keys: dict[str, dict[str, str]] = {}
        self._weight_keys: set[str] = set()
        self._default_weight: str | None = None

    def open_graph(self, element: Any) -> None:
        self.directed.append(element.get("edgedefault") != "undirected")
        self.graphs += self.directed * (len(self.directed) == 1)

    def add_key(self, element: Any) -> None:
        name = element.get("attr.name", element.attrib["id"])
        key, owner = element.attrib["id"], element.get("for", "all")
        if owner in ("node", "all"):
            self._node_keys[key] = self.attributes.setdefault(name, {})
        if owner in ("edge", "all") and name == columns.best_weight([*filter(None, [self.weight_name]), name]):
            if name != self.weight_name:
                self.weight_name, self._weight_keys, self._default_weight = name, set(), None
            self._weight_keys.add(key)
            self._default_weight = element.findtext("{*}default", self._default_weight)

    def describe_node(self, element: Any) -> None:
        for data in element:
            if (values := self._node_keys.get(data.get("key"))) is not None:
                values[element.attrib["id"]] = data.text or ""

    def node(self, name: str) -> int:
        return self.index_of.setdefault(name, len(self.index_of))

    def add_edge(self, element: Any) -> None:
        directed = element.get("directed", str(self.directed[-1])).lower() in ("true", "1")
        self.edges.append((self.node(element.attrib["source"]), self.node(element.attrib["target"]), directed))
        given = (data.text for data in element if data.get("key") in self._weight_keys)
        self.weights.append(next(given, self._default_weight))


def _parse(source: Source, options: Reading, notes: list[str]) -> _Content:
    content = _Content()
    for event, tag, element in xml_events(source, options, notes):
        try:
            match event, tag:
                case "start", "graph":
                    content.open_graph(element)
                case "end", "graph":
                    content.directed.pop()
                case "end", "key":
                    content.add_key(element)
                case "start", "node":
                    content.node(element.attrib["id"])
                case "end", "node":
                    content.describe_node(element)
                case "end", "edge":
                    content.add_edge(element)
                case "start", "hyperedge":
                    raise InputError(f"{source.name} has hyperedges: replace each by a node and its edges.")
        except (KeyError, IndexError) as error:
            problem = f"has no {error}" if isinstance(error, KeyError) else "is outside any graph"
            raise InputError(f"{source.name} is not valid graphml: an element <{tag}> {problem}.") from None
        if event == "end" and tag in ("node", "edge"):
            element.clear()
    if len(content.graphs) != 1:
        raise InputError(f"{source.name} holds {len(content.graphs)} graphs: a GraphML file must hold one.")
    return content


def read(source: Source, options: Reading) -> Edges:
    notes: list[str] = []
    content = _parse(source, options, notes)
    names = named_by(list(content.index_of), content.attributes, options.label, source.name, notes)
    labels, node_of = object_labels(as_labels(names))
    table = np.array(content.edges, np.int64).reshape(-1, 3)
    edges = Edges(labels, node_of[table[:, :2]], notes=notes, has_weights=content.weight_name is not None)
    if options.weighted:
        if content.weight_name is None:
            raise no_weights(source.name, "name the attribute weight")
        edges.weights = checked_weights([_number(text) for text in content.weights], source.name)
    edges.directed = bool(table[:, 2].any()) if len(table) else content.graphs[0]
    return with_both_ways(edges, table[:, 2] == 0) if edges.directed else edges


def _number(text: str | None) -> float:
    try:
        return float(text or "")
    except ValueError:
        return np.nan


def export(what: Export, file: BinaryIO, path: object) -> None:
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
    what.write_edges(
        file,
        labels,
        lambda u, v, w: [
            '<edge source="',
            u,
            '" target="',
            v,
            '">',
            around('<data key="w">', w, "</data>"),
            "</edge>\n",
        ],
    )
    file.write(b"</graph>\n</graphml>\n")
