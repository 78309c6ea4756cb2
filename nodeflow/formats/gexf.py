"""GEXF, Gephi's own format."""

import re
from typing import Any, BinaryIO

from nodeflow.formats.collecting import Collected, declared_by
from nodeflow.formats.elements import elements
from nodeflow.formats.exchange import Export, around, write_lines, xml, xml_hints
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.styles import Attribute, Style
from nodeflow.formats.text.sample import Sample
from nodeflow.graph.edges import Edges
from nodeflow_runtime.errors import Doubt, Flag, Message

_START = re.compile(rb"\s*(<[?!][^>]*>\s*)*<(\w+:)?gexf\b")
_STYLE = Style("GEXF", xml, ("label",), ("id", "key"), keeps_types=True)
_TIMES = ("start", "end", "timestamp")  # with the label and the kind, the attributes that GEXF itself defines
_READ = ("attvalues", "nodes", "edges", "node", "edge")  # of the elements inside a node or an edge


def recognise(sample: Sample) -> bool:
    return bool(_START.match(b"".join(sample.data_lines())[:4096]))


class _Columns:
    """The attributes that are declared for nodes, or those for edges."""

    def __init__(self, collected: Collected) -> None:
        self._collected = collected
        self._titles: dict[str, str] = {}  # by id
        self._defaults: dict[str, str] = {}  # by title

    def declare(self, attributes: Any) -> None:
        for attribute in attributes.iterfind("{*}attribute"):
            key = attribute.attrib["id"]
            title = attribute.get("title", key)
            declared = declared_by(attribute, attribute.get("type", "string"))
            # Gephi gives the weight this id, and a title in the user's language.
            if "weight" in (key, title.lower()):
                declared = declared._replace(name=title) if title.lower() == "weight" else declared
                title = "weight"
            self._collected.declare(title, declared)
            self._titles[key] = title
            if default := attribute.findtext("{*}default"):
                self._defaults[title] = default

    def values(self, element: Any) -> dict[str, list[str]]:
        """By title. An attribute that changes over time has several values."""
        found: dict[str, list[str]] = {}
        for value in element.iterfind("{*}attvalues/{*}attvalue") if len(element) else ():
            key = value.get("for", value.get("id", ""))  # version 1.0 says id
            found.setdefault(self._titles.get(key, key), []).append(value.get("value", ""))
        return found

    def with_defaults(self, values: dict[str, str]) -> dict[str, str]:
        return self._defaults | values


def _stated(element: Any, names: tuple[str, ...]) -> dict[str, str]:
    return {name: value for name, value in element.items() if name in names}


def _unread(element: Any) -> list[str]:
    """Such as viz:color, spells and parents."""
    tags = (child.tag.rpartition("}") for child in element)
    return [f"viz:{name}" if "/viz" in namespace else name for namespace, _, name in tags if name not in _READ]


def _edge_attributes(listing: Listing, declared: _Columns, edge: Any) -> dict[str, str]:
    """An <attvalue> for the weight overrules the edge's own `weight`, which overrules a default."""
    found = _stated(edge, ("weight", "label", "kind", *_TIMES))
    for title, values in declared.values(edge).items():
        if listing.options.weighted and title == "weight" and len(set(values)) > 1:
            raise listing.error(
                Message(
                    f"the weight of the edge from {edge.get('source')!r} to {edge.get('target')!r} changes over time: "
                    "export one moment of the graph, or drop ",
                    Flag("weighted", True),
                )
            )
        found[title] = " then ".join(dict.fromkeys(values))  # several values make no number, and so no weight
    return declared.with_defaults(found)


def read(source: Source, options: Reading) -> Edges:
    """Nodes are named by their labels if those tell them apart, and else by their ids."""
    listing = Listing(source, options)
    of_nodes = _Columns(listing.of_nodes)
    of_edges = _Columns(listing.of_edges)
    attributes: dict[str, dict[str, str]] = {"label": {}}
    declared: list[str] = []
    default = None  # the type of an edge that states none
    for event, tag, element in elements(listing, "gexf"):
        try:
            match event, tag:
                case "start", "graph":
                    if default is not None:
                        listing.notes.append(
                            Doubt("The file has more than one <graph>, which GEXF forbids: all are read as one.")
                        )
                    default = element.get("defaultedgetype", "undirected").lower()
                    if element.get("mode") == "dynamic":
                        listing.notes.append("The graph changes over time; it is read with all the edges it ever has.")
                case "end", "attributes":
                    (of_edges if element.get("class") == "edge" else of_nodes).declare(element)
                case "start", "node":
                    declared.append(element.attrib["id"])
                    listing.node(declared[-1])
                case "end", "node":
                    latest = {title: values[-1] for title, values in of_nodes.values(element).items()}
                    values = _stated(element, ("label", *_TIMES)) | of_nodes.with_defaults(latest)
                    listing.of_nodes.add(element.attrib["id"], values)
                    for title, value in values.items():
                        attributes.setdefault(title, {})[element.attrib["id"]] = value
                    listing.unread.update(_unread(element))
                    element.clear()
                case "end", "edge":
                    ends = element.attrib["source"], element.attrib["target"]
                    directed = element.get("type", default or "").lower() == "directed"
                    listing.edge(*ends, directed, _edge_attributes(listing, of_edges, element))
                    listing.unread.update(_unread(element))
                    element.clear()
        except KeyError as error:
            raise listing.error(f"this is not valid gexf, as an element <{tag}> has no {error}") from None
    if default is None:
        raise listing.error("this is not valid gexf, as it has no <graph>")
    listing.compare_with(declared)
    if all(label == node for node, label in attributes["label"].items()):
        listing.of_nodes.drop("label")
    return listing.finish(default == "directed", attributes, prefer=["label"])


def _declarations(owner: str, attributes: list[Attribute]) -> list[str]:
    lines = [
        f'<attribute id="{i}" title="{xml(a.name)}" type="{a.kind}"{xml_hints(a)}/>' for i, a in enumerate(attributes)
    ]
    return [f'<attributes class="{owner}">', *lines, "</attributes>"]


def _values(attributes: list[Attribute]) -> list[Any]:
    values = [around(f'<attvalue for="{i}" value="', a.text, '"/>') for i, a in enumerate(attributes)]
    return ["><attvalues>", *values, "</attvalues>"]


def write(what: Export, file: BinaryIO) -> None:
    labels, of_nodes, of_edges = xml(what.labels()), what.attributes(_STYLE), what.edge_attributes(_STYLE)
    heading = (
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">',
        f'<graph mode="static" defaultedgetype="{"directed" if what.graph.directed else "undirected"}">',
        *_declarations("node", of_nodes),
        *(_declarations("edge", of_edges) if of_edges else ()),
        "<nodes>\n",
    )
    file.write("\n".join(heading).encode())
    write_lines(file, ['<node id="', labels, '" label="', labels, '"', *_values(of_nodes), "</node>\n"])
    file.write(b"</nodes>\n<edges>\n")
    line = '<edge source="{}" target="{}"{}' + ("</edge>\n" if of_edges else "/>\n")
    what.write_edges(file, labels, line, ' weight="{}"', ' id="{}"', _values(of_edges) if of_edges else ())
    file.write(b"</edges>\n</graph>\n</gexf>\n")
