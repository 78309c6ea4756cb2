"""What one Dask worker holds: some parts, merged into one graph, and the routes to the other copies of its nodes."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph import build
from nodeflow.graph.edges import Edges
from nodeflow.graph.labels import Labels
from nodeflow.graph.mirrors import differs_by_direction
from nodeflow.graph.record import GraphRecord, Origin, graph_from
from nodeflow.partitioning import folder
from nodeflow_runtime import threads
from nodeflow_runtime.csr import NO_WEIGHTS, NODE
from nodeflow_runtime.errors import InputError
from nodeflow_runtime.system import trim_heap

Exchange = Callable[[Sequence[Any]], list[Any]]
WORKER = np.int16


class Shard(NamedTuple):
    """Each node has one master: the worker with most of its edges. Its other copies are mirrors."""

    nodes: np.ndarray  # sorted; node k of `graph` is node nodes[k] of the whole graph
    graph: GraphRecord
    master: np.ndarray  # for each node, the worker that is its master
    mirrors: list[np.ndarray]  # mirrors[w]: the nodes here whose master is worker w
    masters: list[np.ndarray]  # masters[w]: the nodes mastered here of which worker w has a mirror


def parts_of(worker: int, workers: int, parts: int) -> list[int]:
    """Neighbouring parts go together, since `ne` and `block` grow each part next to the last."""
    return np.array_split(np.arange(parts), workers)[worker].tolist()


def load(path: Path, manifest: dict[str, Any], weights: str, me: int, workers: int, exchange: Exchange) -> Shard:
    """`weights` is what the app declares of them, such as "unused" or "lengths"."""
    if not path.is_dir():
        raise InputError(f"A Dask worker cannot see {path}: put the partition on a file system that all of them share.")
    rows = folder.read_parts(path, parts_of(me, workers, manifest["parts"]), folder.read_labels(path))
    ends, is_distance = rows.ends, weights == "lengths"
    given = NO_WEIGHTS if weights == "unused" else rows.least if is_distance and len(rows.least) else rows.weights
    del rows
    nodes, master = _elect_masters(ends, manifest["nodes"], me, workers, exchange)
    place_of = np.empty(manifest["nodes"], NODE)
    place_of[nodes] = np.arange(len(nodes), dtype=NODE)
    for piece in threads.pieces(len(ends), threads.PIECE // 8):
        ends[piece] = place_of[ends[piece]]
    del place_of
    rule = manifest.get("duplicates") or ("min" if is_distance else "sum")
    graph = _graph(Edges(Labels(nodes), ends, given), manifest["directed"], rule, workers, exchange)
    if weights != "any" and graph.out.weights.min(initial=0) < 0:
        raise InputError("This app is not defined on negative weights: partition the graph again without --weighted.")
    mirrors = [np.flatnonzero((master == other) & (other != me)).astype(NODE) for other in range(workers)]
    masters = [np.asarray(nodes.searchsorted(theirs), NODE) for theirs in exchange([nodes[mine] for mine in mirrors])]
    del ends, given
    trim_heap()
    return Shard(nodes, graph, master, mirrors, masters)


def _elect_masters(ends: np.ndarray, count: int, me: int, workers: int, exchange: Exchange) -> tuple[np.ndarray, ...]:
    """Returns this worker's nodes, and the master of each.

    Each worker is the judge for one range of nodes. The others tell it how many edges they have at each, and the one
    with the most wins. The judge itself takes the nodes of its range that have no edge anywhere.
    """
    degrees = np.zeros(count, NODE)
    np.add.at(degrees, ends.ravel(), NODE(1))
    held, bounds = np.flatnonzero(degrees).astype(NODE), np.arange(workers + 1) * count // workers
    ranges = np.split(held, held.searchsorted(bounds[1:-1].astype(NODE)))
    claims, first = exchange([(nodes, degrees[nodes]) for nodes in ranges]), NODE(bounds[me])
    del degrees
    best, winner = np.zeros(bounds[me + 1] - first, np.int64), np.full(bounds[me + 1] - first, me, WORKER)
    for worker, (nodes, edges) in enumerate(claims):
        bids = edges.astype(np.int64) * workers + (nodes + worker) % workers  # ties are spread over workers
        won = bids > best[nodes - first]
        best[nodes[won] - first], winner[nodes[won] - first] = bids[won], worker
    isolated = np.flatnonzero(best == 0).astype(NODE) + first
    master, places = (
        np.concatenate(exchange([winner[nodes - first] for nodes, _ in claims])),
        held.searchsorted(isolated),
    )
    return np.insert(held, places, isolated), np.insert(master, places, me)


def _graph(edges: Edges, directed: bool, rule: str, workers: int, exchange: Exchange) -> GraphRecord:
    """A streamed partition may repeat an edge within a part. Repeats are merged by the rules of `graph_from`."""
    nodes, ends, weights = len(edges.labels), edges.ends, edges.weights
    if rule == "sum-all":
        return graph_from(edges, directed, rule)
    rows, merged = build.build_rows(nodes, len(ends), ends.__getitem__, weights, not directed, rule)
    if rule == "sum" and not directed:
        # A file that lists edges in both directions, with repeats and with different weights, is a log whose rows all
        # count. No worker sees the whole file, so they pool what each has seen.
        signs = merged.mirrored > 0, merged.duplicates > 0, merged.duplicates > 0 and differs_by_direction(edges)
        if np.array(exchange([signs] * workers)).any(axis=0).all():
            rows, merged = build.build_rows(nodes, len(ends), lambda piece: np.sort(ends[piece]), weights, True)
    return GraphRecord(edges.labels, rows, directed, Origin(self_loops=merged.self_loops))
