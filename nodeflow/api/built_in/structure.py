"""Components, cores, triangles and communities."""

from typing import Any, Unpack

from nodeflow.api.built_in.declaring import AnyGraph, RunOptions, built_in
from nodeflow.api.result import Result


@built_in
def components(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """Connected components, ignoring direction. They are numbered as their first nodes come in the input.

    Two nodes share a component if a path joins them.

    Cost: less than one pass over the edges.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and component. `top` gives the largest, with their sizes.

    Examples:
        >>> nf.components(nf.Graph.from_edges([(1, 2), (3, 2), (4, 5)])).top()
        [(0, 3), (1, 2)]
    """


@built_in
def scc(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """Strongly connected components. They are numbered as their first nodes come in the input.

    Two nodes share a component if each reaches the other.

    Cost: two parallel searches, and a sequential pass over what lies outside the giant component.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        As `components`.

    Examples:
        >>> nf.scc(nf.Graph.from_edges([(1, 2), (2, 1), (2, 3)])).to_dict()
        {1: 0, 2: 0, 3: 1}
    """


@built_in
def core_number(graph: AnyGraph, mutual_twice: bool = False, **options: Unpack[RunOptions]) -> Result:
    """The largest k for which a node lies in a subgraph whose nodes all have k neighbours. Loops are left out.

    Direction and weights are not used.

    Cost: one pass over the edges, and a look at the remaining nodes for each k.

    Args:
        graph: A graph, or the path of one.
        mutual_twice: Count a pair that is linked both ways twice, as NetworkX does.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and core.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.core_number(kite).to_dict()
        {'a': 2, 'b': 2, 'c': 2, 'd': 1}
    """


@built_in
def triangles(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """The number of triangles at each node, in the graph taken as undirected.

    Loops and weights are not used.

    Cost: at most edges^1.5, and far less on most graphs.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and triangles.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.triangles(kite).to_dict()
        {'a': 1, 'b': 1, 'c': 1, 'd': 0}
    """


@built_in
def lcc(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """The local clustering coefficient: how many of the possible links among a node's neighbours exist.

    As LDBC Graphalytics defines it. For a node with d neighbours in either direction,

        score = arcs among them / (d x (d - 1))

    where an undirected edge is two arcs. On an undirected graph, this is NetworkX's `clustering`.

    Cost: as `triangles`.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> round(nf.lcc(kite)["c"], 3)
        0.333
    """


@built_in
def transitivity(graph: AnyGraph, **options: Unpack[RunOptions]) -> float:
    """The share of all pairs of a node's (out-)neighbours that are linked.

    On an undirected graph, that is 3 x triangles / paths of two edges.

    Cost: as `triangles`.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        A number from 0 to 1.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.transitivity(kite)
        0.6
    """


@built_in
def assortativity(graph: AnyGraph, **options: Unpack[RunOptions]) -> float:
    """The correlation between the degrees at the two ends of an edge: out and in, if it is directed.

    It is Pearson's coefficient over all edges. In a weighted graph, a degree is a total weight.

    Cost: one pass over the edges.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        A number from -1 to 1.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> round(nf.assortativity(path), 3)
        -1.0
    """


@built_in
def modularity(graph: AnyGraph, groups: Any, resolution: float = 1.0, **options: Unpack[RunOptions]) -> float:
    """The share of the weight that lies inside the groups, less what chance would put there.

    With W the weight of all edges, I(c) that inside group c, and V(c) the sum of its weighted degrees,

        modularity = sum over groups of I(c) / W - resolution x (V(c) / 2W)^2

    In a directed graph, the square is out-degrees x in-degrees / W^2.

    Cost: one pass over the edges.

    Args:
        graph: A graph, or the path of one.
        groups: Each node's group: a result, a dict by label, a list of sets of labels, or a file of node,group.
        resolution: Above 1 favours smaller groups.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        A number under 1.

    Examples:
        >>> two = nf.Graph.from_edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4), (3, 4)], directed=False)
        >>> round(nf.modularity(two, [{1, 2, 3}, {4, 5, 6}]), 3)
        0.357
    """


@built_in
def spanning_forest(graph: AnyGraph, **options: Unpack[RunOptions]) -> Result:
    """The edges of least total weight that keep each component together.

    The graph must be undirected. Without weights, each edge counts 1.

    Cost: at most log2(nodes) passes over the edges.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and weight.

    Examples:
        >>> roads = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("a", "c")], weights=[1, 2, 5], directed=False)
        >>> sorted(nf.spanning_forest(roads))
        [('a', 'b', 1.0), ('b', 'c', 2.0)]
    """


@built_in
def topological_order(graph: AnyGraph, **options: Unpack[RunOptions]) -> list[Any]:
    """The nodes, so that every edge points forward: generation by generation, and in input order within one.

    A graph with a cycle is refused.

    Cost: one pass over the edges.

    Args:
        graph: A graph, or the path of one.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The labels.

    Examples:
        >>> nf.topological_order(nf.Graph.from_edges([("b", "c"), ("a", "b")]))
        ['a', 'b', 'c']
    """


@built_in
def communities(
    graph: AnyGraph, method: str = "louvain", resolution: float = 1.0, **options: Unpack[RunOptions]
) -> Result:
    """Communities of high modularity, in the graph taken as undirected.

    Nodes move to the neighbouring community that raises `modularity` most, and then whole communities do. `seed`
    decides the order. The modularity reached is `report["details"]["modularity"]`.

    Cost: some tens of passes over the edges.

    Args:
        graph: A graph, or the path of one.
        method: The detector: "louvain", "aggregation", "leiden" or "leidenalg".
        resolution: Above 1 favours smaller communities.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and community. `top` gives the largest, with their sizes.

    Examples:
        >>> two = nf.Graph.from_edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4), (3, 4)], directed=False)
        >>> nf.communities(two).values.tolist()
        [0, 0, 0, 1, 1, 1]
    """


@built_in
def cdlp(graph: AnyGraph, iterations: int = 10, **options: Unpack[RunOptions]) -> Result:
    """Communities by label propagation. Each is named after the node whose label it took.

    As LDBC Graphalytics defines it: in each round, every node takes the label that is most frequent among its
    neighbours, and of equals the first.

    Cost: one pass over the edges in each round.

    Args:
        graph: A graph, or the path of one.
        iterations: Rounds of propagation.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        As `communities`.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.cdlp(path, iterations=1).to_dict()
        {'a': 'b', 'b': 'a', 'c': 'b'}
    """
