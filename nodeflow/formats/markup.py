"""GML, GraphML and Pajek, through igraph."""

import re
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from nodeflow import columns, interop
from nodeflow.edges import Edges, check_declared_size, no_weights
from nodeflow.formats.source import Source
from nodeflow.formats.text import dialect
from nodeflow.formats.text.decoding import Decoder
from nodeflow.labels import INTEGER
from nodeflow.options import Reading
from nodeflow_runtime.errors import InputError

_STARTS = {
    "gml": re.compile(rb'(\s*+[A-Za-z]\w*+\s++("[^"]*+"|[\d.]++))*+\s*graph\s*\['),
    "graphml": re.compile(rb"\s*<.*?<?graphml", re.S),
    "pajek": re.compile(rb"\s*\*(vertices|network)\b", re.I),
}
# The attributes that may name the nodes, best first.
_NAMES = {"gml": ("label", "name", "id"), "graphml": ("id",), "pajek": ("name", "id")}


def recogniser(kind: str) -> Callable[[dialect.Sample], bool]:
    return lambda sample: bool(_STARTS[kind].match(b"".join(sample.data_lines())[:4096]))


def reader(kind: str) -> Callable[[Source, Reading], Edges]:
    return partial(_read, kind)


def _parse(kind: str, source: Source, options: Reading, notes: list[str]) -> Any:
    import igraph

    declared = re.match(rb"<\?xml[^>]*encoding=['\"]([\w-]+)", source.head)
    encoding = options.encoding or (declared[1].decode() if declared else None)
    with tempfile.TemporaryFile() as text, warnings.catch_warnings(record=True) as caught:
        for block in Decoder(source, encoding, notes).blocks():
            if not text.tell():
                block = re.sub(rb"^\s*(<\?xml[^>]*>)?", b"", block)  # it is UTF-8 now, whatever it said
                if kind == "pajek" and (size := re.search(rb"\*vertices\s+(\d+)", block, re.I)):
                    check_declared_size(source.name, int(size[1]), 0)
            text.write(block.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        text.write(b"\n")
        text.seek(0)
        warnings.simplefilter("always")
        try:
            graph = igraph.Graph.Read(text, kind)
        except igraph.InternalError as error:
            cause = re.sub(r"^Error at \S+ | -- .*", "", str(error)).strip().rstrip(".")
            raise InputError(f"{source.name} is not valid {kind}: {cause}.") from None
    notes += dict.fromkeys(f"igraph says: {str(warning.message).partition(' Location:')[0]}" for warning in caught)
    return graph


def _node_names(kind: str, graph: Any, notes: list[str]) -> list[Any]:
    for attribute in _NAMES[kind]:
        if attribute in graph.vs.attributes():
            names = [
                str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
                for name in graph.vs[attribute]
            ]
            if len(set(names) - {"", "nan"}) == len(names):
                return (
                    list(map(int, names))
                    if all(INTEGER.fullmatch(name) and len(name) < 19 for name in names)
                    else names
                )
            notes.append(f"The nodes' {attribute}s are missing or repeated, so they do not name the nodes.")
    return list(range(1, graph.vcount() + 1))


def _read(kind: str, source: Source, options: Reading) -> Edges:
    notes: list[str] = []
    graph = _parse(kind, source, options, notes)
    weight = next(filter(columns.is_weight, graph.es.attributes()), None)
    if options.weighted and weight is None:
        raise no_weights(source.name, "name the attribute weight")
    edges = interop.from_igraph(
        graph, weight if options.weighted else None, _node_names(kind, graph, notes), source.name
    )
    edges.notes, edges.has_weights = notes, weight is not None
    return edges
