"""Which nodes matter."""

from typing import Any, Unpack

from nodeflow.api.built_in.declaring import AnyGraph, RunOptions, built_in
from nodeflow.api.result import Result


@built_in
def pagerank(
    graph: AnyGraph,
    damping: float = 0.85,
    tol: float = 1e-06,
    iterations: int | None = None,
    personalization: Any = None,
    **options: Unpack[RunOptions],
) -> Result:
    """PageRank: the share of its time that a random walk with restarts spends at each node.

    With damping d and the restart vector p, the scores r sum to 1 and satisfy

        r(v) = d x sum over edges u -> v of r(u) x weight(u, v) / strength(u) + (1 - d + d x r(sinks)) x p(v)

    Cost: 10 to 25 passes over the edges at the default `tol`.

    Args:
        graph: A graph, or the path of one.
        damping: The chance of following an edge; otherwise the walk restarts.
        tol: A bound on the sum of the errors of all scores. It is never multiplied by the number of nodes.
        iterations: Take exactly this many power steps, instead of stopping at `tol`.
        personalization: Where walks restart: labels, or weights by label in a dict or a Series. By default anywhere.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> round(nf.pagerank(path, damping=0.5)["b"], 3)
        0.444
    """


@built_in
def ppr(
    graph: AnyGraph,
    per_node: int = 10,
    steps: int = 2000,
    damping: float = 0.85,
    source: Any = None,
    **options: Unpack[RunOptions],
) -> Result:
    """Each node's top personalised PageRank, itself included, estimated from a walk with restarts.

    A target's score is its share of the steps of one walk from the source. A score p is off by about sqrt(p / steps).
    For one node's exact scores, use `pagerank` with `personalization`.

    Cost: `steps` for each source.

    Args:
        graph: A graph, or the path of one.
        per_node: How many targets to give for each node.
        steps: Steps to walk for each node.
        damping: The chance of following an edge; otherwise the walk restarts.
        source: Only for these nodes: labels, or a file of them.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns source, target and score.

    Examples:
        >>> nf.ppr("karate", per_node=2, source=11).labels.tolist()  # its only friend, and then itself
        [[11, 0], [11, 11]]
    """


@built_in
def degree(graph: AnyGraph, mode: str = "all", **options: Unpack[RunOptions]) -> Result:
    """The number of edges at each node; in a weighted graph, their total weight.

    A loop counts twice, as in NetworkX.

    Cost: one pass over the nodes, or with weights over the edges.

    Args:
        graph: A graph, or the path of one.
        mode: Which edges of a directed graph: "all", "in" or "out".
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and degree.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.degree(chain, mode="in").to_dict()
        {'a': 0, 'b': 1, 'c': 1}
    """


@built_in
def eigenvector(graph: AnyGraph, tol: float = 1e-08, max_iter: int = 10000, **options: Unpack[RunOptions]) -> Result:
    """Eigenvector centrality: a node counts for as much as the nodes that link to it.

    The scores s have length 1, and for the largest eigenvalue L satisfy

        L x s(v) = sum over edges u -> v of weight(u, v) x s(u)

    A graph without cycles is refused, and one that is not (strongly) connected gets a warning.

    Cost: some tens of passes over the edges; more if the two largest eigenvalues are close.

    Args:
        graph: A graph, or the path of one.
        tol: The relative residual at which to stop.
        max_iter: Give up after this many iterations.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> round(nf.eigenvector(path)["b"], 3)
        0.707
    """


@built_in
def hits(graph: AnyGraph, tol: float = 1e-08, max_iter: int = 10000, **options: Unpack[RunOptions]) -> Result:
    """Hubs and authorities: a good hub links to good authorities. Each column sums to 1.

    With the adjacency matrix A, the hubs are the leading eigenvector of A A' and the authorities that of A' A.

    Cost: some tens of passes over the edges.

    Args:
        graph: A graph, or the path of one.
        tol: The relative residual at which to stop.
        max_iter: Give up after this many iterations.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node, hub and authority.

    Examples:
        >>> links = nf.Graph.from_edges([("a", "c"), ("b", "c")])
        >>> [round(hub, 3) for _, hub, _ in nf.hits(links) if hub > 1e-9]
        [0.5, 0.5]
    """


@built_in
def katz_centrality(
    graph: AnyGraph,
    alpha: float = 0.1,
    beta: float = 1.0,
    normalized: bool = True,
    tol: float = 1e-08,
    max_iter: int = 1000,
    **options: Unpack[RunOptions],
) -> Result:
    """Katz centrality: the walks that end at a node, with the longer ones counting less.

    The scores s satisfy

        s(v) = alpha x sum over edges u -> v of weight(u, v) x s(u) + beta

    They exist only if alpha is under 1 over the largest eigenvalue; the error names that limit.

    Cost: some tens of passes over the edges; more as `alpha` nears its limit.

    Args:
        graph: A graph, or the path of one.
        alpha: What each further edge of a walk counts for.
        beta: What each node has by itself.
        normalized: Scale the scores to a length of 1.
        tol: The relative residual at which to stop.
        max_iter: Give up after this many iterations.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> nf.katz_centrality(chain, alpha=0.5, normalized=False).to_dict()
        {'a': 1.0, 'b': 1.5, 'c': 1.75}
    """


@built_in
def betweenness(
    graph: AnyGraph,
    samples: int | None = None,
    normalized: bool = True,
    edges: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """Betweenness centrality: the share of all shortest paths that pass through a node, or along an edge.

    Weights are lengths, and must be above 0.

        score(v) = sum over pairs s, t of (shortest paths from s to t through v) / (shortest paths from s to t)

    With `samples`, `report["details"]["error_bound"]` holds with 95% confidence for all normalised scores.

    Cost: a search from every node: nodes x edges, or `samples` x edges.

    Args:
        graph: A graph, or the path of one.
        samples: Estimate from this many random sources.
        normalized: Divide by the number of pairs.
        edges: Score the edges instead of the nodes.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score; with `edges`, source, target and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.betweenness(path).to_dict()
        {'a': 0.0, 'b': 1.0, 'c': 0.0}
    """


@built_in
def closeness(
    graph: AnyGraph, samples: int | None = None, wf_improved: bool = True, **options: Unpack[RunOptions]
) -> Result:
    """Closeness centrality: 1 over the mean distance from the other nodes.

    Weights are lengths. If r of the n - 1 other nodes reach v, at distances that add up to D,

        score(v) = r / D x r / (n - 1)

    Cost: a search from every node: nodes x edges, or `samples` x edges. Without weights, 64 share a pass.

    Args:
        graph: A graph, or the path of one.
        samples: Estimate from this many random sources.
        wf_improved: Scale by the share of all nodes that reach the node.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.closeness(path)["b"]
        1.0
    """


@built_in
def harmonic(graph: AnyGraph, samples: int | None = None, **options: Unpack[RunOptions]) -> Result:
    """Harmonic centrality: the sum of 1 over the distance from each other node.

    Weights are lengths. A node that does not reach this one adds 0.

    Cost: as `closeness`.

    Args:
        graph: A graph, or the path of one.
        samples: Estimate from this many random sources.
        **options: Those of every `App`, such as `order` and `workers`.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.harmonic(path).to_dict()
        {'a': 1.5, 'b': 2.0, 'c': 1.5}
    """
