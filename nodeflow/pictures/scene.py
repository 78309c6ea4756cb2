"""What a picture shows: the whole graph, its top nodes or its communities."""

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
    size_name: str
    color: Coloring | None
    places: np.ndarray | None  # if they are not left to a layout
    caption: str
    names: list[Any] | None = None  # of the nodes, if not their labels


def highest(values: np.ndarray, count: int) -> np.ndarray:
    return least(-values.astype(float), count)


def _mask_of_highest(values: np.ndarray, count: int) -> np.ndarray:
    mask = np.zeros(len(values), bool)
    mask[highest(values, count)] = True
    return mask


def all_nodes(
    graph: GraphRecord, size: np.ndarray, size_name: str, color: Coloring | None, places: np.ndarray | None
) -> Scene:
    return Scene(graph, size, size_name, color, places, f"All {graph.nodes:,} nodes and {graph.edges:,} edges")


def top_nodes(whole: Scene, most: int) -> Scene:
    graph, size, size_name, color, places, *_ = whole
    if graph.nodes <= most:
        return whole._replace(caption=f"{whole.caption}, sized by {size_name}")
    mask = _mask_of_highest(size, most)
    color = None if color is None else color.only(mask)
    places = None if places is None else places[mask]
    caption = f"The top {most:,} of {graph.nodes:,} nodes by {size_name}, and the edges among them"
    return Scene(operations.subgraph(graph, mask), size[mask], size_name, color, places, caption)


def communities(graph: GraphRecord, groups: Coloring, positions: np.ndarray | None, most: int) -> Scene:
    """With `positions`, a community lies at the mean of its members."""
    places, group_of, sizes = np.unique(groups.values, return_inverse=True, return_counts=True)
    mask = _mask_of_highest(sizes, most)
    shown = f"The {most:,} largest of {len(places):,}" if len(places) > most else f"The {len(places):,}"
    between = operations.subgraph(operations.quotient(graph, group_of, Labels(places)), mask)
    caption = f"{shown} communities of {graph.nodes:,} nodes, sized by members"
    names = ["no group" if place == NO_GROUP else (groups.names or [])[place] for place in places[mask]]
    if positions is not None:
        positions = np.column_stack([np.bincount(group_of, axis) / sizes for axis in positions.T])[mask]
    return Scene(between, sizes[mask], "members", groups._replace(values=places[mask]), positions, caption, names)
