"""What a picture shows: the whole graph if it is small, and else its top nodes or its communities."""

from typing import NamedTuple

import numpy as np

from nodeflow.graph import operations
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import least


class Scene(NamedTuple):
    graph: GraphRecord
    size: np.ndarray
    color: np.ndarray | None
    caption: str


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    mask = np.zeros(len(values), bool)
    mask[least(-values.astype(float), count)] = True
    return mask


def top_nodes(graph: GraphRecord, size: np.ndarray, size_name: str, color: np.ndarray | None, most: int) -> Scene:
    if graph.nodes <= most:
        return Scene(graph, size, color, f"All {graph.nodes:,} nodes and {graph.edges:,} edges, sized by {size_name}")
    mask = _highest(size, most)
    caption = f"The top {most:,} of {graph.nodes:,} nodes by {size_name}, and the edges among them"
    return Scene(operations.subgraph(graph, mask), size[mask], None if color is None else color[mask], caption)


def communities(graph: GraphRecord, groups: np.ndarray, most: int) -> Scene:
    names, group_of, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    mask = _highest(sizes, most)
    shown = f"The {most:,} largest of {len(names):,}" if len(names) > most else f"The {len(names):,}"
    between = operations.subgraph(operations.quotient(graph, group_of, Labels(names)), mask)
    return Scene(between, sizes[mask], names[mask], f"{shown} communities of {graph.nodes:,} nodes, sized by members")
