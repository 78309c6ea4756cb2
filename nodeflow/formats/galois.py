"""Galois's binary `.gr`, version 1, little-endian.

Four uint64 (version, bytes per edge value, nodes, edges); each node's end offset as uint64; the
targets as uint32, padded to 8 bytes; the edge values. The file does not say their type: 4 bytes are
taken as int32, as Galois's own tools write them, and 8 bytes as float64.
"""

import struct
from typing import BinaryIO

import numpy as np

from nodeflow.formats.exchange import Export
from nodeflow.formats.reading import Reading
from nodeflow.formats.source import Source
from nodeflow.graph.edges import Edges, check_declared_size, checked_weights, no_weights, numbered_edges
from nodeflow_runtime.errors import Flag, InputError, Message

_HEADER = struct.Struct("<4Q")
_VALUES = {4: "<i4", 8: "<f8"}
MAGIC = tuple(struct.pack("<2Q", version, size) for version in (1, 2) for size in (0, *_VALUES))


def read(source: Source, options: Reading) -> Edges:
    if len(source.head) < _HEADER.size or not source.head.startswith(MAGIC[:3]):
        raise InputError(
            Message(
                f"{source.name} is not a Galois graph of version 1 with values of 0, 4 or 8 bytes: check ",
                Flag("format"),
                ".",
            )
        )
    _, value_size, nodes, arcs = _HEADER.unpack_from(source.head)
    check_declared_size(source.name, nodes, arcs)
    targets_at = _HEADER.size + 8 * nodes
    values_at = targets_at + 4 * (arcs + arcs % 2)
    size, needed = (source.unpacked().size, values_at + value_size * arcs if value_size else targets_at + 4 * arcs)
    if size < needed:
        raise InputError(f"{source.name} has {size:,} bytes, but its header needs {needed:,}: it is cut short.")
    degrees = np.diff(np.fromfile(source.path, "<i8", nodes, offset=_HEADER.size), prepend=0)
    if (degrees < 0).any() or degrees.sum() != arcs:
        raise InputError(f"{source.name} is damaged: its offsets must rise to {arcs:,}.")
    targets = np.fromfile(source.path, "<u4", arcs, offset=targets_at)
    edges = numbered_edges(source.name, nodes, 0, np.repeat(np.arange(nodes), degrees), targets)
    edges.has_weights = value_size > 0
    if options.weighted:
        if not value_size:
            raise no_weights(source.name)
        edges.weights = checked_weights(
            np.fromfile(source.path, _VALUES[value_size], arcs, offset=values_at), source.name
        )
        edges.notes.append(f"The edge values are taken as {np.dtype(_VALUES[value_size]).name}.")
    return edges


def write(what: Export, file: BinaryIO) -> None:
    graph = what.graph
    what.note_both_ways()
    offsets, targets, weights = graph.out
    whole = (weights == weights.round()).all() and (np.abs(weights) < 2**31).all()
    value_size = 0 if not graph.weighted else 4 if whole else 8
    file.write(_HEADER.pack(1, value_size, graph.nodes, len(targets)))
    file.write(offsets[1:].astype("<u8").data)
    file.write(targets.astype("<u4", copy=False).data)
    file.write(bytes(4 * (len(targets) % 2)))
    if value_size:
        file.write(weights.astype(_VALUES[value_size]).data)
