"""GEXF, Gephi's own format."""

import re
from typing import BinaryIO

import numpy as np

from nodeflow.formats.exchange import Export, around, write_lines, xml
from nodeflow.formats.graphml import xml_events
from nodeflow.formats.markup import as_labels, with_both_ways
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.graph.edges import Edges, checked_weights, no_weights, object_labels
from nodeflow_runtime.errors import InputError

_START = re.compile(rb"\s*(<[?!][^>]*>\s*)*<(\w+:)?gexf\b")


def recognise(sample: dialect.Sample) -> bool:
    return bool(_START.match(b"".join(sample.data_lines())[:4096]))


def read(source: Source, options: Reading) -> Edges:
    """Nodes are named by their labels if those tell them apart, and else by their ids."""
    notes: list[str] = []
    index_of: dict[str, int] = {}
    label_of, rows, weights, default = {}, [], [], None
    for event, tag, element in xml_events(source, options, notes, "gexf"):
        try:
            match event, tag:
                case "start", "graph":
                    default = element.get("defaultedgetype", "undirected")
                    if element.get("mode") == "dynamic":
                        notes.append("The graph changes over time; it is read with all the edges that it ever has.")
                case "start", "node":
                    label_of[index_of.setdefault(element.attrib["id"], len(index_of))] = element.get("label")
                case "start", "edge":
                    ends = [index_of.setdefault(element.attrib[end], len(index_of)) for end in ("source", "target")]
                    kind = element.get("type", default)
                    rows.append((*ends, kind == "directed", kind == "mutual"))
                    weights.append(element.get("weight"))
                case "end", "node" | "edge":
                    element.clear()
        except KeyError as error:
            raise InputError(f"{source.name} is not valid gexf: an element <{tag}> has no {error}.") from None
    if default is None:
        raise InputError(f"{source.name} is not valid gexf: it has no <graph>.")
    names = [label for index in range(len(index_of)) if (label := label_of.get(index)) is not None]
    if len(set(names)) < len(index_of):
        notes += ["The nodes' labels are missing or repeated, so their ids name them."] * bool(names)
        names = list(index_of)
    labels, node_of = object_labels(as_labels(names))
    table = np.array(rows, np.int64).reshape(-1, 4)
    edges = Edges(labels, node_of[table[:, :2]], notes=notes, has_weights=any(weights))
    if options.weighted:
        if rows and not edges.has_weights:
            raise no_weights(source.name)
        edges.weights = checked_weights([1 if weight is None else weight for weight in weights], source.name)
    edges.directed = bool(table[:, 2:].any()) if rows else default == "directed"
    return with_both_ways(edges, table[:, 2] == 0) if edges.directed else edges


def export(what: Export, file: BinaryIO, path: object) -> None:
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
    what.write_edges(
        file, labels, lambda u, v, w: ['<edge source="', u, '" target="', v, '"', around(' weight="', w, '"'), "/>\n"]
    )
    file.write(b"</edges>\n</graph>\n</gexf>\n")
