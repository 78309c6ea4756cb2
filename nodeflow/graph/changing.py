"""A graph with some edges more, or some fewer, in the ordering that it had. The attributes are not handled here."""

from dataclasses import replace

import numpy as np

from nodeflow.graph import splicing
from nodeflow.graph.build import arcs_of
from nodeflow.graph.data import pair_keys
from nodeflow.graph.matching import Union
from nodeflow.graph.record import Arrangement, GraphRecord
from nodeflow_runtime.csr import NODE
from nodeflow_runtime.errors import Flag, InputError, Message

_MERGES: dict[str | None, np.ufunc] = {"min": np.minimum, "max": np.maximum}  # any other rule adds up


def with_edges(graph: GraphRecord, more: GraphRecord, union: Union) -> GraphRecord:
    """`more` is in input order, and `union` says where its nodes belong."""
    rule = graph.origin.recipe.duplicates
    made = _spliced(graph, more, union, _MERGES.get(rule, np.add))
    repeats = graph.edges + more.edges - made.edges
    if repeats and rule == "error":
        raise InputError(
            Message(
                f"The graph already has {repeats:,} of these edges, and was made with ",
                Flag("duplicates", "error"),
                ": leave them out, or take them out first with without_edges.",
            )
        )
    has_sums = graph.given_twin or more.given_twin or (repeats and made.weighted and rule is None)
    if has_sums and graph.data.edges is None:
        made.for_distances = _spliced(graph.for_distances or graph, more.for_distances or more, union, np.minimum)
    made.origin = replace(made.origin, duplicates=repeats + more.origin.duplicates)
    return made


def without_edges(graph: GraphRecord, pairs: np.ndarray) -> GraphRecord:
    """`pairs` are input indices, of edges that the graph has. They may repeat."""
    graph = _with_sorted_rows(graph)
    arcs = _positions(graph, pairs if graph.directed else np.concatenate((pairs, pairs[:, ::-1])))
    arcs = arcs[np.unique(pair_keys(arcs), return_index=True)[1]]
    into = splicing.without_arcs(graph.into, arcs[:, ::-1]) if _has_transpose(graph) else None
    origin = graph.origin.derived(self_loops=graph.origin.self_loops - int((arcs[:, 0] == arcs[:, 1]).sum()))
    out = splicing.without_arcs(graph.out, arcs)
    made = GraphRecord(graph.labels, out, graph.directed, origin, graph.arrangement.inherited(), into)
    if (twin := graph.given_twin) and made.edges:
        made.for_distances = without_edges(twin, pairs)
    return made


def has_edges(graph: GraphRecord, pairs: np.ndarray) -> np.ndarray:
    """For each pair of input indices, whether it is an edge."""
    return splicing.find(_with_sorted_rows(graph).out, _positions(graph, pairs)).is_there


def _spliced(graph: GraphRecord, more: GraphRecord, union: Union, merge: np.ufunc) -> GraphRecord:
    graph = _with_sorted_rows(graph)
    own_arcs = arcs_of(more.out)
    arrangement, position_of, new_nodes = _placed(graph, own_arcs, union)
    arcs, weights = position_of[own_arcs], more.out.weights
    out = splicing.with_arcs(graph.out, arcs, weights, merge, new_nodes)
    into = splicing.with_arcs(graph.into, arcs[:, ::-1], weights, merge, new_nodes) if _has_transpose(graph) else None
    looped = union.index_of[own_arcs[own_arcs[:, 0] == own_arcs[:, 1]]]
    old_looped = _old_indices(looped[~np.isin(looped[:, 0], union.new_nodes)], union)
    loops = graph.origin.self_loops + len(looped) - int(has_edges(graph, old_looped).sum())
    return GraphRecord(union.labels, out, graph.directed, graph.origin.derived(self_loops=loops), arrangement, into)


def _placed(graph: GraphRecord, arcs: np.ndarray, union: Union) -> tuple[Arrangement | None, np.ndarray, np.ndarray]:
    """The new arrangement, the position in it of each node that `arcs` name, and the rising ones of the new nodes."""
    if graph.arrangement.order == "none":
        return None, union.index_of, union.new_nodes
    is_new = np.isin(union.index_of, union.new_nodes)
    position_of = np.full(len(is_new), -1)
    position_of[~is_new] = graph.position_of[_old_indices(union.index_of[~is_new], union)]
    if not is_new.any():
        return graph.arrangement.inherited(), position_of, union.new_nodes

    gaps = _anchors(graph, arcs, position_of)[is_new] + 1
    order = gaps.argsort(kind="stable")
    gaps, newcomers = gaps[order], np.flatnonzero(is_new)[order]
    position_of += gaps.searchsorted(position_of, "right")
    position_of[newcomers] = gaps + np.arange(len(gaps))
    moves = splicing.moves_for(union.new_nodes, graph.nodes)
    node_at = moves[graph.arrangement.node_at] if len(moves) else graph.arrangement.node_at
    node_at = np.insert(node_at, gaps, union.index_of[newcomers].astype(NODE))
    return replace(graph.arrangement.inherited(), node_at=node_at), position_of, position_of[newcomers]


def _anchors(graph: GraphRecord, arcs: np.ndarray, position_of: np.ndarray) -> np.ndarray:
    """For each new node, whose position is -1, the old position that it is to follow.

    That is its neighbour with the fewest edges, since a hub says little about where a node belongs. One that has only
    new neighbours goes with the nearest that has an old one, or else to the end.
    """
    links = np.concatenate((arcs, arcs[:, ::-1]))
    links = links[position_of[links[:, 0]] < 0]
    is_to_old = position_of[links[:, 1]] >= 0
    nodes, neighbors = links[is_to_old, 0], position_of[links[is_to_old, 1]]
    order = np.lexsort((graph.out.offsets[neighbors + 1] - graph.out.offsets[neighbors], nodes))
    anchored, first = np.unique(nodes[order], return_index=True)
    anchors = np.full(len(position_of), graph.nodes - 1)
    anchors[anchored] = neighbors[order[first]]
    among_new = links[~is_to_old].astype(np.int32)
    if len(anchored) and not np.isin(among_new, anchored).all():
        from scipy.sparse import csgraph, csr_array

        matrix = csr_array((np.ones(len(among_new)), among_new.T), (len(anchors), len(anchors)))
        *_, nearest = csgraph.dijkstra(matrix, True, anchored, True, unweighted=True, min_only=True)
        anchors[nearest >= 0] = anchors[nearest[nearest >= 0]]
    return anchors


def _old_indices(indices: np.ndarray, union: Union) -> np.ndarray:
    return indices - union.new_nodes.searchsorted(indices)


def _positions(graph: GraphRecord, indices: np.ndarray) -> np.ndarray:
    return indices if graph.arrangement.order == "none" or not len(indices) else graph.position_of[indices]


def _has_transpose(graph: GraphRecord) -> bool:
    return graph.directed and graph.has_both_directions


def _with_sorted_rows(graph: GraphRecord) -> GraphRecord:
    return graph if graph.arrangement.sorted_rows else graph.arranged(graph.arrangement)
