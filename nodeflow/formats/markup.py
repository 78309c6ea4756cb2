"""GML and Pajek, through igraph; and what GraphML shares with them."""

import html
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from nodeflow.formats import columns, igraph_reader, interop
from nodeflow.formats.exchange import Export, around, ascii_entities, refuse_matching, replaced, write_lines
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.formats.text.decoding import Decoder
from nodeflow.graph.edges import Edges, check_declared_size, integer_type, no_weights
from nodeflow.graph.labels import INTEGER
from nodeflow_runtime.errors import InputError

_STARTS = {
    "gml": re.compile(rb'(\s*+[A-Za-z]\w*+\s++("[^"]*+"|[\d.]++))*+\s*graph\s*\['),
    "pajek": re.compile(rb"\s*\*(vertices|network)\b", re.I),
}
# The attributes that may name the nodes, best first.
_NAMES = {"gml": ("label", "name", "id"), "pajek": ("name", "id")}
_ENTITY = re.compile(r"&#?\w+;")
_NUMBERED_ENTITY = re.compile(r"&#\d+;")
_PAJEK_ENTITIES = {"&#": "&#38;#", '"': "&#34;", "\n": "&#10;", "\r": "&#13;"}
_PAJEK_HEADINGS = [re.compile(rb"^[ \t]*(\*%s)\b.*" % word, re.I | re.M) for word in (b"arcs", b"edges")]
_PAJEK_SECTIONS = [
    re.compile(rb"^[ \t]*\*%s.*\n(?:(?![ \t]*\*).*\n)*+" % word, re.I | re.M) for word in (b"arcs", b"edges")
]


def recogniser(kind: str) -> Callable[[dialect.Sample], bool]:
    return lambda sample: bool(_STARTS[kind].match(b"".join(sample.data_lines())[:4096]))


def reader(kind: str) -> Callable[[Source, Reading], Edges]:
    return partial(_read, kind)


def utf8_blocks(source: Source, options: Reading, notes: list[str]) -> Iterator[bytes]:
    declared = re.match(rb"<\?xml[^>]*encoding=['\"]([\w-]+)", source.head)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    for i, block in enumerate(Decoder(source, encoding, notes).blocks()):
        # The XML declaration is dropped, since the encoding that it names is no longer the text's.
        yield (
            (block if i else re.sub(rb"^\s*(<\?xml[^>]*>)?", b"", block)).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        )


def as_labels(names: list[str]) -> list[Any]:
    are_integers = all(INTEGER.fullmatch(name) and len(name) <= len(str(2**64)) for name in names)
    return ids if are_integers and integer_type(ids := list(map(int, names))) else names


def named_by(
    ids: list[str], attributes: Mapping[str, Mapping[str, str]], label: str | None, where: str, notes: list[str]
) -> list[str]:
    """The ids, or with `--label` that attribute's value for each. If one could name the nodes, a note says so."""
    usable = {}
    for attribute, by_id in attributes.items():
        names = [by_id.get(node, "") for node in ids]
        if len(set(names) - {""}) == len(ids):
            usable[attribute] = names
    if label is None:
        for name in [name for name in usable if name.lower() in ("name", "label") and usable[name] != ids][:1]:
            notes.append(
                f"Nodes are named by their ids, such as {ids[0]!r} (--label {name} gives {usable[name][0]!r})."
            )
    elif label in usable:
        return usable[label]
    elif label in attributes:
        raise InputError(f"In {where}, some nodes lack {label!r} or share it, so it cannot name them.")
    elif label != "id":
        raise InputError(f"The nodes of {where} have no {label!r}: they have {', '.join(['id', *attributes])}.")
    return ids


def with_both_ways(edges: Edges, undirected: np.ndarray) -> Edges:
    """A directed graph in which the rows marked `undirected` also go back."""
    if undirected.any():
        back = undirected & (edges.ends[:, 0] != edges.ends[:, 1])
        edges.ends = np.concatenate((edges.ends, edges.ends[back, ::-1]))
        edges.weights = np.concatenate((edges.weights, edges.weights[back])) if len(edges.weights) else edges.weights
        edges.notes.append(f"The graph is directed, so its {undirected.sum():,} undirected edges go both ways.")
    return edges


def _parse(kind: str, name: str, text: bytes, notes: list[str]) -> Any:
    if kind == "pajek":  # igraph would keep only the last of several relations
        for heading in _PAJEK_HEADINGS:
            if first := heading.search(text):
                text = text[: first.start()] + first[1] + heading.sub(b"%", text[first.end() :])
    graph, messages = igraph_reader.parse(kind, text)
    if graph is None:
        raise InputError(f"{name} is not valid {kind}: {messages[0]}.")
    notes += dict.fromkeys(f"igraph says: {message}" for message in messages if "entities" not in message)
    return graph


def _node_names(kind: str, graph: Any, label: str | None, notes: list[str]) -> list[Any]:
    for attribute in [label] if label else _NAMES[kind]:
        if attribute in graph.vs.attributes():
            names = [
                str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
                for name in graph.vs[attribute]
            ]
            # igraph decodes only five of GML's entities and none of Pajek's, yet NetworkX writes every accent as one.
            entities = _ENTITY if kind == "gml" else _NUMBERED_ENTITY
            names = [entities.sub(lambda entity: html.unescape(entity[0]), name) for name in names]
            if len(set(names) - {"", "nan"}) == len(names):
                return as_labels(names)
            notes.append(f"The nodes' {attribute}s are missing or repeated, so they do not name the nodes.")
    if label:
        raise InputError(f"{label!r} does not name every node once: the nodes have {', '.join(graph.vs.attributes())}.")
    return list(range(1, graph.vcount() + 1))


def _parse_pajek(name: str, text: bytes, notes: list[str]) -> tuple[Any, int]:
    """The graph, and how many undirected edges end its list. igraph would let the last section decide for all."""
    if size := re.search(rb"\*vertices\s+(\d+)", text, re.I):
        check_declared_size(name, int(size[1]), 0)
    # igraph stops at an empty line. Lines become comments and are not removed, so that errors keep their numbers.
    text = re.sub(rb"(?m)^[ \t]*\n", b"%\n", text)
    if not all(section.search(text) for section in _PAJEK_SECTIONS):
        return _parse("pajek", name, text, notes), 0
    edges, arcs = (
        _parse("pajek", name, section.sub(lambda found: b"%\n" * found[0].count(b"\n"), text), notes)
        for section in _PAJEK_SECTIONS
    )
    if arcs.ecount() == 0:
        return edges, 0
    arcs.add_edges(edges.get_edgelist(), {key: edges.es[key] for key in edges.es.attributes()})
    return arcs, edges.ecount()


def _read(kind: str, source: Source, options: Reading) -> Edges:
    notes: list[str] = []
    text = b"".join([*utf8_blocks(source, options, notes), b"\n"])
    graph, undirected = (
        _parse_pajek(source.name, text, notes) if kind == "pajek" else (_parse(kind, source.name, text, notes), 0)
    )
    weight = columns.best_weight(graph.es.attributes())
    if options.weighted and weight is None:
        raise no_weights(source.name, "name the attribute weight")
    edges = interop.from_igraph(
        graph, weight if options.weighted else None, _node_names(kind, graph, options.label, notes), source.name
    )
    edges.notes, edges.has_weights = notes, weight is not None
    return with_both_ways(edges, np.arange(graph.ecount()) >= graph.ecount() - undirected)


def write_gml(what: Export, file: BinaryIO) -> None:
    ids, values = what.numbers(0), []
    for name, kind, text in what.attributes(ascii_entities, plain_names="GML"):
        quote = '"' * (kind == "string")
        values.append(around(f" {name} {quote}", text, quote))
    file.write(f"graph [\n  directed {int(what.graph.directed)}\n".encode())
    write_lines(file, ["  node [ id ", ids, ' label "', ascii_entities(what.labels()), '"', *values, " ]\n"])
    what.write_edges(file, ids, "  edge [ source {} target {}{} ]\n", " weight {}")
    file.write(b"]\n")


def write_pajek(what: Export, file: BinaryIO) -> None:
    ids, labels = what.numbers(1), what.labels()
    refuse_matching(labels, r"^$|\x00", "Pajek")
    file.write(f"*Vertices {what.graph.nodes}\n".encode())
    write_lines(file, [ids, ' "', replaced(labels, _PAJEK_ENTITIES), '"\n'])
    file.write(b"*Arcs\n" if what.graph.directed else b"*Edges\n")
    what.write_edges(file, ids, "{} {}{}\n", " {}")
