"""GEXF, Gephi's own format."""

import re
from typing import BinaryIO

from nodeflow.formats.exchange import Export, around, write_lines, xml
from nodeflow.formats.graphml import xml_events
from nodeflow.formats.listing import Listing
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.graph.edges import Edges

_START = re.compile(rb"\s*(<[?!][^>]*>\s*)*<(\w+:)?gexf\b")


def recognise(sample: dialect.Sample) -> bool:
    return bool(_START.match(b"".join(sample.data_lines())[:4096]))


def read(source: Source, options: Reading) -> Edges:
    """Nodes are named by their labels if those tell them apart, and else by their ids."""
    listing, default, node = Listing(source, options), None, ""
    titles: dict[str, str] = {}
    attributes: dict[str, dict[str, str]] = {"label": {}}
    for event, tag, element in xml_events(source, options, listing.notes, "gexf"):
        try:
            match event, tag:
                case "start", "graph":
                    default = element.get("defaultedgetype", "undirected")
                    if element.get("mode") == "dynamic":
                        listing.notes.append("The graph changes over time; it is read with all the edges it ever has.")
                case "end", "attributes" if element.get("class") == "node":
                    titles |= {child.attrib["id"]: child.get("title", "") for child in element}
                case "start", "node":
                    listing.node(node := element.attrib["id"])
                    attributes["label"][node] = element.get("label", "")
                case "start", "attvalue" if node and element.get("for") in titles:
                    attributes.setdefault(titles[element.get("for")], {})[node] = element.get("value", "")
                case "start", "edge":
                    ends, kind = (element.attrib["source"], element.attrib["target"]), element.get("type", default)
                    listing.edge(*ends, kind == "directed", element.get("weight"))
                case "end", "node" | "edge":
                    node = ""
                    element.clear()
        except KeyError as error:
            raise listing.error(f"this is not valid gexf, as an element <{tag}> has no {error}") from None
    if default is None:
        raise listing.error("this is not valid gexf, as it has no <graph>")
    return listing.finish(default == "directed", attributes, prefer="label")


def write(what: Export, file: BinaryIO) -> None:
    labels, attributes = xml(what.labels()), what.attributes(xml)
    heading = (
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">',
        f'<graph mode="static" defaultedgetype="{"directed" if what.graph.directed else "undirected"}">',
        '<attributes class="node">',
        *(f'<attribute id="{i}" title="{xml(a.name)}" type="{a.kind}"/>' for i, a in enumerate(attributes)),
        "</attributes>\n<nodes>\n",
    )
    file.write("\n".join(heading).encode())
    values = [around(f'<attvalue for="{i}" value="', a.text, '"/>') for i, a in enumerate(attributes)]
    write_lines(file, ['<node id="', labels, '" label="', labels, '"><attvalues>', *values, "</attvalues></node>\n"])
    file.write(b"</nodes>\n<edges>\n")
    what.write_edges(file, labels, '<edge source="{}" target="{}"{}/>\n', ' weight="{}"')
    file.write(b"</edges>\n</graph>\n</gexf>\n")
