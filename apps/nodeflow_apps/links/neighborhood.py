"""Link prediction from the neighbours that two nodes have in common, in the graph taken as undirected."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow_apps.links.options import COLUMNS, Pairs, PerNode, Sources, pair_table
from nodeflow_runtime.language import Adjacency, Best, Csr, Rows, Run, app, kernel, prefetch, unsigned

# Each neighbour's worth is a multiple of this, so that sums are exact, and no ordering changes a tie.
GRAIN = 2.0**-36
LONGER = 32  # a binary search in a row costs about as much as reading this many of its edges
AHEAD = 4  # pairs between asking for their rows and reading them


class Measure(NamedTuple):
    graph: Csr
    worth: np.ndarray  # of each node, as a common neighbour
    by_union: bool


@kernel(walks="none")
def appraise(v: int, m: Measure, by_rarity: bool) -> None:
    m.worth[v] = 1.0
    if by_rarity:
        degree = m.graph.degree(v) + m.graph.has_edge(v, v)
        m.worth[v] = np.rint(1 / np.log(max(degree, 2)) / GRAIN) * GRAIN


@kernel(walks="out")
def count_paths(v: int, graph: Csr, paths: np.ndarray) -> None:
    """Of two edges, from v."""
    for u in graph.neighbors(v):
        paths[v] += graph.degree(u)


@kernel(walks="counted")
def predict(v: int, rows: Rows, m: Measure, total: np.ndarray, found: np.ndarray, best: Best) -> int:
    count, edges = 0, m.graph.degree(v)
    for w in m.graph.neighbors(v):
        worth = m.worth[w]
        edges += m.graph.degree(w)
        for u in m.graph.neighbors(w):
            found[unsigned(count)] = u
            count += total[u] == 0
            total[u] += worth
    total[v] = 0
    for u in m.graph.neighbors(v):
        total[u] = 0
    least = 0.0
    for u in found[:count]:
        score = total[u]
        total[u] = 0
        if m.by_union and score:
            score /= m.graph.degree(v) + m.graph.degree(u) - score
        if score >= least and score > 0:
            best.offer(u, score)
            least = best.least(0.0)
    best.emit(v, rows)
    return edges


@kernel(walks="counted")
def score_pair(i: int, m: Measure, pairs: np.ndarray, scores: np.ndarray) -> int:
    """Merges the two sorted rows, and skips through one that is far longer than the other."""
    x, y = pairs[i, 0], pairs[i, 1]
    for end in range(2):
        prefetch(m.graph.offsets, pairs[min(i + 2 * AHEAD, len(pairs) - 1), end])
        prefetch(m.graph.targets, m.graph.offsets[pairs[min(i + AHEAD, len(pairs) - 1), end]])
    ours, theirs = m.graph.neighbors(x), m.graph.neighbors(y)
    a = b = common = 0
    total = 0.0
    if len(ours) > len(theirs):
        x, y, ours, theirs = y, x, theirs, ours
    skips = len(theirs) > LONGER * len(ours)
    while a < len(ours) and b < len(theirs):
        if skips:
            b = min(m.graph.find(y, ours[a]) - m.graph.offsets[y], len(theirs) - 1)
            if theirs[b] < ours[a]:
                break
        w, other = ours[unsigned(a)], theirs[unsigned(b)]
        if w == other:
            common += 1
            total += m.worth[w] * (w != x and w != y)
        a += w <= other
        b += other <= w
    scores[i] = total / (len(ours) + len(theirs) - common) if m.by_union and total else total
    return 2 * a if skips else a + b


def links(run: Run, per_node: int, source: Any, pairs: Any, by_union: bool = False, by_rarity: bool = False) -> Any:
    m = Measure(run.undirected(), run.array(fill=None), by_union)
    run.for_each(appraise, m, by_rarity)
    if pairs is not None:
        scores = run.array(shape=len(pairs))
        run.for_each(score_pair, m, run.share(pairs, np.uint32), scores, over=range(len(pairs)))
        return pair_table(run, pairs, scores)
    paths = run.array()
    run.for_each(count_paths, m.graph, paths)
    k, scratch = min(per_node, run.nodes), (run.scratch(), run.scratch(np.uint32, run.nodes + 1, None))
    return run.rows(predict, m, *scratch, run.best(k), columns=COLUMNS, per_node=k, over=source, cost=paths)


def _sweeps(graph: Adjacency, values: dict[str, Any]) -> float:
    arcs, nodes = max(len(graph.out.targets), 1), max(len(graph.node_at), 1)
    if values["pairs"] is not None:
        return 8 * len(values["pairs"]) / nodes  # two rows each, at a few times the cost of a sweep's
    two_steps = float(np.square(np.diff(graph.out.offsets), dtype=float).sum()) / arcs
    return two_steps if values["source"] is None else 1 + two_steps * len(values["source"]) / nodes


@app(weights="unused", sweeps=_sweeps)
def common_neighbors(run: Run, per_node: PerNode = 10, source: Sources = None, pairs: Pairs = None) -> Any:
    """Likely links: the non-neighbours with which a node has most neighbours in common.

    With N(v) the neighbours of v in either direction, score(s, t) is the size of N(s) & N(t).

    Cost: the paths of two edges from each source; for a pair, about the edges of the node that has fewer.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.common_neighbors(path)["a", "c"]
        1.0
    """
    return links(run, per_node, source, pairs)


@app(weights="unused", sweeps=_sweeps)
def jaccard(run: Run, per_node: PerNode = 10, source: Sources = None, pairs: Pairs = None) -> Any:
    """Likely links by the share of two nodes' neighbours that they have in common.

    With N(v) the neighbours of v in either direction,

        score(s, t) = size of (N(s) & N(t)) / size of (N(s) | N(t))

    Cost: the paths of two edges from each source; for a pair, about the edges of the node that has fewer.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> kite = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")], directed=False)
        >>> nf.jaccard(kite, pairs=[("a", "d")])["a", "d"]
        0.5
    """
    return links(run, per_node, source, pairs, by_union=True)


@app(weights="unused", sweeps=_sweeps)
def adamic_adar(run: Run, per_node: PerNode = 10, source: Sources = None, pairs: Pairs = None) -> Any:
    """Likely links by common neighbours, of which those with few edges count more.

        score(s, t) = sum over their common neighbours v of 1 / ln(degree(v))

    Cost: the paths of two edges from each source; for a pair, about the edges of the node that has fewer.

    Returns:
        The columns source, target and score: for each source, the best nodes that it has no edge to.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> round(nf.adamic_adar(path)["a", "c"], 3)
        1.443
    """
    return links(run, per_node, source, pairs, by_rarity=True)
