"""What a picture shows: the whole graph if it is small, and else its top nodes or its communities."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph import operations
from nodeflow.graph.labels import Labels
from nodeflow.graph.record import GraphRecord
from nodeflow.graph.table import least
from nodeflow.pictures.coloring import NO_GROUP, Coloring


class Scene(NamedTuple):
    graph: GraphRecord
    size: np.ndarray
    color: Coloring | None
    caption: str
    names: list[Any] | None = None  # of the nodes, if not their labels


def _highest(values: np.ndarray, count: int) -> np.ndarray:
    mask = np.zeros(len(values), bool)
    mask[least(-values.astype(float), count)] = True
    return mask


def top_nodes(graph: GraphRecord, size: np.ndarray, size_name: str, color: Coloring | None, most: int) -> Scene:
    if graph.nodes <= most:
        return Scene(graph, size, color, f"All {graph.nodes:,} nodes and {graph.edges:,} edges, sized by {size_name}")
    mask = _highest(size, most)
    caption = f"The top {most:,} of {graph.nodes:,} nodes by {size_name}, and the edges among them"
    return Scene(operations.subgraph(graph, mask), size[mask], None if color is None else color.only(mask), caption)


def communities(graph: GraphRecord, groups: Coloring, most: int) -> Scene:
    places, group_of, sizes = np.unique(groups.values, return_inverse=True, return_counts=True)
    mask = _highest(sizes, most)
    shown = f"The {most:,} largest of {len(places):,}" if len(places) > most else f"The {len(places):,}"
    between = operations.subgraph(operations.quotient(graph, group_of, Labels(places)), mask)
    caption = f"{shown} communities of {graph.nodes:,} nodes, sized by members"
    names = ["no group" if place == NO_GROUP else (groups.names or [])[place] for place in places[mask]]
    return Scene(between, sizes[mask], groups._replace(values=places[mask]), caption, names)
