"""Graph files. To add a format, write its file and list it here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from nodeflow.formats import (
    adjlist,
    dense,
    dimacs,
    dot,
    edgelist,
    galois,
    gdf,
    gexf,
    graphml,
    ligra,
    markup,
    matrix_market,
    metis,
    networkx_text,
    nfg,
    node_link,
    npz,
    parquet,
    sif,
    suspects,
    tgf,
)
from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.formats.text.dialect import Sample
from nodeflow.graph.edges import Edges
from nodeflow.graph.record import GraphRecord, graph_from
from nodeflow_runtime.errors import InputError, check_choice
from nodeflow_runtime.space import PRIVATE, Space


@dataclass(frozen=True)
class Format:
    read: Callable[[Source, Reading], Edges] | None  # None for our own, which holds rows and not edges
    endings: tuple[str, ...]
    magic: tuple[bytes, ...] = ()  # how a binary file starts
    recognise: Callable[[Sample], bool] | None = None  # how a text starts
    write: Callable[[GraphRecord, BinaryIO, Path], None] | None = None
    options: tuple[str, ...] = ()  # which of those that not every format has
    aliases: tuple[str, ...] = ()
    guessed: bool = False  # it is plain numbers, which only their shape tells from an edge list
    is_table: bool = False  # only its cells tell it from an edge list in the same kind of file
    first_id: int = 0  # of the nodes that `write` numbers
    keeps_labels: bool = False
    losses: Callable[[GraphRecord, Path], list[str]] = lambda graph, path: []  # what `write` cannot hold
    export: Callable[[Export, BinaryIO, Path], None] | None = None  # writes the user's labels
    exported: tuple[str, ...] = ()  # the endings for which `Graph.save` chooses this format
    holds: tuple[str, ...] = ()  # which of labels, isolated nodes and attributes it then has room for


_TABLE, _LABEL = ("columns", "header", "delimiter", "nodes"), ("label",)
_ALL = ("labels", "isolated nodes", "attributes")
# Texts are tried in this order, the surest signs first.
FORMATS = {
    "nfg": Format(None, (".nfg",), (nfg.NFG.magic,), write=nfg.write, keeps_labels=True, holds=_ALL[:2]),
    "parquet": Format(
        parquet.read,
        (".parquet", ".pq"),
        parquet.MAGIC,
        write=parquet.write,
        losses=edgelist.lost_nodes,
        export=parquet.export,
        exported=(".parquet",),
        holds=("labels",),
        options=("columns", "nodes"),
    ),
    "mtx": Format(
        matrix_market.read,
        (".mtx", ".mm"),
        recognise=matrix_market.recognise,
        write=matrix_market.write,
        first_id=1,
        exported=(".mtx",),
        holds=("isolated nodes",),
    ),
    "ligra": Format(ligra.read, (".ligra", ".adj"), recognise=ligra.recognise, write=ligra.write, losses=ligra.losses),
    "dimacs": Format(dimacs.read, (".dimacs", ".col", ".clq"), recognise=dimacs.recognise),
    "galois": Format(galois.read, (".gr", ".sgr"), galois.MAGIC, write=galois.write, losses=edgelist.lost_direction),
    "gml": Format(
        markup.reader("gml"),
        (".gml",),
        recognise=markup.recogniser("gml"),
        export=markup.export_gml,
        exported=(".gml",),
        holds=_ALL,
        options=_LABEL,
    ),
    "gexf": Format(
        gexf.read,
        (".gexf",),
        recognise=gexf.recognise,
        export=gexf.export,
        exported=(".gexf",),
        holds=_ALL,
        options=_LABEL,
    ),
    "graphml": Format(
        graphml.read,
        (".graphml",),
        recognise=graphml.recognise,
        export=graphml.export,
        exported=(".graphml",),
        holds=_ALL,
        options=_LABEL,
    ),
    "pajek": Format(
        markup.reader("pajek"),
        (".pajek", ".paj"),
        recognise=markup.recogniser("pajek"),
        export=markup.export_pajek,
        exported=(".net",),
        holds=_ALL[:2],
    ),
    "npz": Format(npz.read, (".npz",), (b"PK\x03\x04",), export=npz.export, holds=("isolated nodes",)),
    "dot": Format(dot.read, (".dot", ".gv"), recognise=dot.recognise, options=_LABEL, export=dot.export, holds=_ALL),
    "json": Format(
        node_link.read, (".json",), recognise=node_link.recognise, options=_LABEL, export=node_link.export, holds=_ALL
    ),
    "gdf": Format(gdf.read, (".gdf",), recognise=gdf.recognise, options=_LABEL, export=gdf.export, holds=_ALL),
    "sif": Format(sif.read, (".sif",), export=sif.export, holds=_ALL[:2]),
    "tgf": Format(tgf.read, (".tgf",), recognise=tgf.recognise, guessed=True, options=_LABEL),
    "networkx": Format(networkx_text.read, (), recognise=networkx_text.recognise, options=_TABLE),
    "matrix": Format(dense.read, (), recognise=dense.recognise, is_table=True, options=("delimiter",)),
    "metis": Format(metis.read, (".metis", ".graph"), recognise=metis.recognise, guessed=True),
    "adjlist": Format(
        adjlist.read, (".adjlist",), recognise=adjlist.recognise, guessed=True, options=("delimiter", "nodes")
    ),
    "edgelist": Format(
        edgelist.read,
        (".el", ".wel", ".txt", ".edges", ".edgelist", ".csv", ".tsv", ".e"),
        write=edgelist.write,
        options=_TABLE,
        aliases=("csv", "tsv", "snap", "konect", "graphalytics"),
        losses=edgelist.losses,
        export=edgelist.export,
        exported=(".csv", ".tsv"),
        holds=("labels",),
    ),
}
_ALIASES = {alias: name for name, entry in FORMATS.items() for alias in entry.aliases}
_FIRST_EDGES = 3  # that `info` shows
_AMBIGUOUS = (".txt", ".gr", ".adj")  # endings that several formats use
_NEVER_EMPTY = (".gr", ".net", ".adj", ".gdf")
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html)", re.I)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "a spreadsheet: save it as CSV",
    b"\x80\x04\x95": "a pickle, which nodeflow never opens: load it yourself, and use Graph.from_networkx",
    b"\x80\x05\x95": "a pickle, which nodeflow never opens: load it yourself, and use Graph.from_networkx",
}


def by_name(name: str) -> str:
    check_choice("format", _ALIASES.get(name, name), FORMATS)
    return _ALIASES.get(name, name)


def by_ending(path: Path) -> str | None:
    return next((name for name, entry in FORMATS.items() if path.suffix.lower() in entry.endings), None)


def identify(source: Source, options: Reading) -> str:
    """Sure signs in the content come first, then the file's ending, then the shape of its rows."""
    if options.format:
        return by_name(options.format)
    for name, entry in FORMATS.items():
        if entry.magic and source.head.startswith(entry.magic):
            return name
    problem = next((what for magic, what in _UNREADABLE.items() if source.head.startswith(magic)), None)
    if problem:
        raise InputError(f"{source.name} is {problem}.")
    if not source.head and source.plain_name.suffix.lower() in _NEVER_EMPTY:
        raise InputError(f"{source.name} is empty, which no {source.plain_name.suffix} file is: fetch it again.")
    named = None if source.plain_name.suffix.lower() in _AMBIGUOUS else by_ending(source.plain_name)
    if named and FORMATS[named].magic:
        return named
    sample = Sample(source, options.encoding)
    has_layout = options.columns or options.header is not None
    may_guess = not named and not has_layout
    for name, entry in FORMATS.items():
        is_out = (entry.guessed and not may_guess) or (
            entry.is_table and (has_layout or named not in (None, "edgelist"))
        )
        if entry.recognise and not is_out and entry.recognise(sample):
            return name
    if not named and _MARKUP.match(b"".join(sample.lines[:8])):
        raise InputError(f"{source.name} is a web page or XML, and no graph that nodeflow knows: check the download.")
    return named or "edgelist"


def read(source: Source, options: Reading, space: Space = PRIVATE) -> GraphRecord:
    name = identify(source, options)
    for option in _TABLE + _LABEL:
        if getattr(options, option) is not None and option not in FORMATS[name].options:
            raise InputError(
                f"--{option} does not apply to {source.name}, whose format is {name}: drop it, or give --format."
            )
    if (read_edges := FORMATS[name].read) is None:
        return nfg.read(source, options, space)
    edges = read_edges(source, options)
    if name != "edgelist" and not options.format and name != by_ending(source.plain_name):
        edges.notes.insert(0, f"The content shows the format to be {name} (--format changes that).")
    edges.notes[:0] = source.notes
    suspects.compare_spellings(edges)
    ends = (edges.labels.take(side).tolist() for side in edges.ends[:_FIRST_EDGES].T)
    first = tuple(zip(*ends, *[edges.weights[:_FIRST_EDGES].tolist()] * (len(edges.weights) > 0), strict=True))
    graph = graph_from(edges, options.directed, options.duplicates, source.name, space, use_up=True)
    graph.origin = replace(graph.origin, format=name, columns=edges.columns, first_edges=first)
    return graph
