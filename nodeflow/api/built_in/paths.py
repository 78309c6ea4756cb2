"""Distances and routes."""

from typing import Any, Unpack

from nodeflow.api.built_in.declaring import AnyGraph, RunOptions, built_in
from nodeflow.api.result import Result


@built_in
def bfs(
    graph: AnyGraph,
    source: Any,
    cutoff: float | None = None,
    predecessors: bool = False,
    nearest: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """The number of edges on a shortest path from the source.

    Edges are followed in their direction, and weights are not used.

    Cost: at most one pass over the edges for each source.

    Args:
        graph: A graph, or the path of one.
        source: The label to start from. Several give a column each.
        cutoff: Leave out the nodes that are farther than this.
        predecessors: Also give the node before each on a shortest path.
        nearest: Give one column: the distance from the nearest source.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and distance, which is `inf` where there is no path; and predecessor, if asked for.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.bfs(chain, "b").to_dict()
        {'a': inf, 'b': 0.0, 'c': 1.0}
    """


@built_in
def sssp(
    graph: AnyGraph,
    source: Any,
    cutoff: float | None = None,
    predecessors: bool = False,
    nearest: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """The least total weight of a path from the source.

    Weights are lengths, and must not be negative. Of repeated edges, the shortest counts.

    Cost: a few passes over the edges for each source.

    Args:
        graph: A graph, or the path of one.
        source: The label to start from. Several give a column each.
        cutoff: Leave out the nodes that are farther than this.
        predecessors: Also give the node before each on a shortest path.
        nearest: Give one column: the distance from the nearest source.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        As `bfs`.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5])
        >>> nf.sssp(roads, "a")["c"]
        3.0
    """


@built_in
def shortest_path(graph: AnyGraph, source: Any, target: Any, **options: Unpack[RunOptions]) -> list[Any]:
    """The nodes of a shortest path from source to target; none, if there is no path.

    Weights are lengths; without them, each edge counts 1.

    Cost: a search from both ends until they meet, on one core.

    Args:
        graph: A graph, or the path of one.
        source: Where to start.
        target: Where to end.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The labels, from source to target.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5])
        >>> nf.shortest_path(roads, "a", "c"), nf.shortest_path(roads, "c", "a")
        (['a', 'b', 'c'], [])
    """


@built_in
def walks(
    graph: AnyGraph, walks: int = 2, length: int = 4, source: Any = None, **options: Unpack[RunOptions]
) -> Result:
    """Random walks, one row for each step: source, walk (from 0), step (from 1) and the node reached.

    Each step follows one of the node's edges, all equally likely. `seed` decides which.

    Cost: `walks` x `length` for each source.

    Args:
        graph: A graph, or the path of one.
        walks: Walks from each node.
        length: Steps in each walk; a sink ends it early.
        source: Only for these nodes: labels, or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, walk, step and node.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> list(nf.walks(chain, walks=1, source="a"))
        [('a', 0, 1, 'b'), ('a', 0, 2, 'c')]
    """


@built_in
def eccentricity(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """The distance from each node to the one that is farthest from it.

    Weights are lengths. A graph that is not (strongly) connected is refused: take its `largest_component` first.

    Cost: as `closeness`.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and eccentricity.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.eccentricity(path).to_dict()
        {'a': 2, 'b': 1, 'c': 2}
    """


@built_in
def diameter(graph: AnyGraph, **options: Unpack[RunOptions]) -> float:
    """The longest distance between two nodes, exactly.

    Weights are lengths. A graph that is not (strongly) connected is refused: take its `largest_component` first.

    Cost: usually a few searches; on a cycle, one from every node.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The largest eccentricity.

    Examples:
        >>> nf.diameter("karate")
        5
    """
