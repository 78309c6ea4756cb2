"""What `bfs` and `sssp` share: their options, and the tree of shortest paths.

The tree is found from the distances afterwards, so that no race or ordering decides between equal paths.
"""

from typing import Annotated, Any

import numpy as np

from nodeflow_apps.units import TIE, is_no_longer
from nodeflow_runtime.language import Adjacency, Node, Nodes, Option, Run, kernel

Sources = Annotated[Nodes, Option("The label to start from. Several give a column each.")]
Cutoff = Annotated[float | None, Option("Leave out the nodes that are farther than this.", at_least=0)]
Predecessors = Annotated[bool, Option("Also give the node before each on a shortest path.")]
Nearest = Annotated[bool, Option("Give one column: the distance from the nearest source.")]


@kernel(walks="in")
def find_predecessor(
    v: int, g: Adjacency, weighted: bool, distance: np.ndarray, hops: np.ndarray, before: np.ndarray
) -> None:
    """The first in input order. It must be fewer hops away too, or edges of length 0 could close a circle."""
    lengths = g.in_weights(v)
    for k, u in enumerate(g.in_neighbors(v)):
        is_shortest = is_no_longer(distance[u] + (lengths[k] if weighted else 1), distance[v], TIE)
        is_on_path = is_shortest and 0 <= hops[u] < hops[v] < np.inf
        if is_on_path and (before[v] < 0 or g.input_index(u) < g.input_index(before[v])):
            before[v] = u


def predecessors_from(run: Run, weighted: bool, distance: np.ndarray, hops: np.ndarray) -> np.ndarray:
    before = run.array(Node, -1)
    run.for_each(find_predecessor, run.graph, weighted, distance, hops, before)
    return before


def as_result(run: Run, distances: list[np.ndarray], trees: list[np.ndarray]) -> dict[str, Any]:
    columns = {"distance": distances[0] if len(distances) == 1 else np.column_stack(distances)}
    return columns | ({"predecessor": run.as_nodes(np.column_stack(trees))} if trees else {})
