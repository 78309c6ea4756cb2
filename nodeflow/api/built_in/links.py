"""Which edges are likely to be missing."""

from typing import Any, Unpack

from nodeflow.api.built_in.declaring import AnyGraph, RunOptions, built_in
from nodeflow.api.result import Result


@built_in
def katz(
    graph: AnyGraph,
    beta: float = 0.1,
    max_length: int = 3,
    per_node: int = 10,
    source: Any = None,
    pairs: Any = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Likely links by the Katz index: the non-neighbours that the most short walks lead to.

    This is the index of a pair, and not `katz_centrality`:

        score(s, t) = sum over l = 1 .. max_length of beta^l x (walks of l edges from s to t)

    Cost: the edges within `max_length` of each source.

    Args:
        graph: A graph, or the path of one.
        beta: What each further edge of a walk counts for.
        max_length: The longest walks that count.
        per_node: How many targets to give for each node.
        source: Only for these nodes: labels, or a file of them.
        pairs: Score exactly these pairs of labels instead, in their order; or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.katz(chain, beta=0.5)["a", "c"]
        0.25
    """


@built_in
def pref_attach(
    graph: AnyGraph, per_node: int = 10, source: Any = None, pairs: Any = None, **options: Unpack[RunOptions]
) -> Result:
    """Likely links by preferential attachment: the non-neighbours of highest degree.

        score(s, t) = degree(s) x degree(t)

    Cost: one ranking by degree, and one pass over the edges.

    Args:
        graph: A graph, or the path of one.
        per_node: How many targets to give for each node.
        source: Only for these nodes: labels, or a file of them.
        pairs: Score exactly these pairs of labels instead, in their order; or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.pref_attach(kite)["d", "a"]
        2.0
    """


@built_in
def common_neighbors(
    graph: AnyGraph, per_node: int = 10, source: Any = None, pairs: Any = None, **options: Unpack[RunOptions]
) -> Result:
    """Likely links: the non-neighbours with which a node has most neighbours in common.

    With N(v) the neighbours of v in either direction, score(s, t) is the size of N(s) & N(t).

    Cost: the paths of two edges from each source.

    Args:
        graph: A graph, or the path of one.
        per_node: How many targets to give for each node.
        source: Only for these nodes: labels, or a file of them.
        pairs: Score exactly these pairs of labels instead, in their order; or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.common_neighbors(path)["a", "c"]
        1.0
    """


@built_in
def jaccard(
    graph: AnyGraph, per_node: int = 10, source: Any = None, pairs: Any = None, **options: Unpack[RunOptions]
) -> Result:
    """Likely links by the share of two nodes' neighbours that they have in common.

    With N(v) the neighbours of v in either direction,

        score(s, t) = size of (N(s) & N(t)) / size of (N(s) | N(t))

    Cost: the paths of two edges from each source.

    Args:
        graph: A graph, or the path of one.
        per_node: How many targets to give for each node.
        source: Only for these nodes: labels, or a file of them.
        pairs: Score exactly these pairs of labels instead, in their order; or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.jaccard(kite, pairs=[("a", "d")])["a", "d"]
        0.5
    """


@built_in
def adamic_adar(
    graph: AnyGraph, per_node: int = 10, source: Any = None, pairs: Any = None, **options: Unpack[RunOptions]
) -> Result:
    """Likely links by common neighbours, of which those with few edges count more.

        score(s, t) = sum over their common neighbours v of 1 / ln(degree(v))

    Cost: the paths of two edges from each source.

    Args:
        graph: A graph, or the path of one.
        per_node: How many targets to give for each node.
        source: Only for these nodes: labels, or a file of them.
        pairs: Score exactly these pairs of labels instead, in their order; or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> round(nf.adamic_adar(path)["a", "c"], 3)
        1.443
    """
