"""All nodes within a few edges of each of many sources, with one source at a time on each worker.

A search costs only what it visits, since it clears its own marks. Each runs twice: first to count its rows, so that
a result that cannot fit is refused with its size, and then to write them straight to their place in a batch.
"""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_apps.batches import batch_rows, running_totals, spans
from nodeflow_apps.sorting import room_to_sort, sort_nodes
from nodeflow_runtime.language import Adjacency, Csr, Nodes, Option, Run, app, kernel, unsigned

ROW_BYTES = 12
MANY_ROWS = 1 << 28  # even counting so many takes a while, so an estimate decides whether they fit
SAMPLE = 128  # sources, for that estimate
OUTLIERS = 4  # the largest of the sample are left out, since one hub must not stand for thousands of nodes
MOST_SWEEPS = 100  # the guess at the work grows exponentially with the radius, which on a map it does not


class Search(NamedTuple):
    rows: Csr
    radius: int
    seen: Any
    queue: Any  # the nodes reached, nearest first
    ends: Any  # where those of each distance end in `queue`


class Batch(NamedTuple):
    sources: np.ndarray
    starts: np.ndarray  # of each source's rows
    targets: np.ndarray  # by input index
    distances: np.ndarray


@kernel
def explore(source: int, s: Search) -> tuple[int, int]:
    """Returns the edges read, and the greatest distance reached."""
    s.queue[0] = source
    s.seen[source] = True
    s.ends[0] = reached = 1
    done = distance = edges = 0
    while distance < s.radius:
        for v in s.queue[done : s.ends[distance]]:
            edges += s.rows.degree(v)
            for u in s.rows.neighbors(v):
                s.queue[unsigned(reached)] = u  # in any case, since no branch here could be guessed
                reached += not s.seen[u]
                s.seen[u] = True
        done = s.ends[distance]
        if reached == done:
            break
        distance += 1
        s.ends[distance] = reached
    for v in s.queue[:reached]:
        s.seen[v] = False
    return edges, distance


@kernel(walks="counted")
def count_near(i: int, sources: np.ndarray, s: Search, sizes: np.ndarray) -> int:
    edges, farthest = explore(sources[i], s)
    sizes[i] = s.ends[farthest]
    return edges


@kernel(walks="counted")
def list_near(i: int, batch: Batch, s: Search, input_index: np.ndarray, room: np.ndarray) -> int:
    edges, farthest = explore(batch.sources[i], s)
    targets, distances = batch.targets[batch.starts[i] :], batch.distances[batch.starts[i] :]
    first = 0
    for distance in range(farthest + 1):
        stop = s.ends[distance]
        for k in range(first, stop):
            targets[unsigned(k)] = input_index[s.queue[unsigned(k)]]
            distances[unsigned(k)] = distance
        sort_nodes(targets[first:stop], room)
        first = stop
    return edges


def sizes_of(run: Run, sources: np.ndarray, search: Search) -> np.ndarray:
    sizes = run.array(np.int64, None, len(sources))
    run.for_each(count_near, run.share(sources, np.uint32), search, sizes, over=range(len(sources)))
    return sizes


def estimated_rows(run: Run, sources: np.ndarray, search: Search) -> float:
    """It errs on the low side, and is 0 where there cannot be many."""
    if len(sources) <= SAMPLE or len(sources) * run.nodes <= MANY_ROWS:
        return 0
    sample = sources[np.arange(SAMPLE) * len(sources) // SAMPLE]
    return float(np.sort(sizes_of(run, sample, search))[:-OUTLIERS].mean()) * len(sources)


def batches(run: Run, sources: np.ndarray, search: Search, sizes: np.ndarray | None) -> Iterator[dict[str, Any]]:
    sizes = sizes_of(run, sources, search) if sizes is None else sizes
    starts, most_rows = running_totals(sizes), batch_rows(sizes)
    targets, distances = run.array(np.uint32, None, most_rows), run.array(np.int32, None, most_rows)
    room = room_to_sort(run, int(sizes.max(initial=0)))
    all_sources, places = run.share(sources, np.uint32), run.array(np.int64, None, len(sources))
    for first, stop in spans(starts, most_rows):
        places[first:stop] = starts[first:stop] - starts[first]
        batch = Batch(all_sources[first:stop], places[first:stop], targets, distances)
        run.for_each(
            list_near, batch, search, run.graph.node_at, room, over=range(stop - first), cost=sizes[first:stop]
        )
        run.progress(stop, len(sources))
        rows = starts[stop] - starts[first]
        yield {
            "source": run.as_nodes(batch.sources.repeat(sizes[first:stop])),
            "target": run.as_nodes(run.input_order[targets[:rows]] if run.graph.renumbered else targets[:rows]),
            "distance": distances[:rows],
        }


def _sweeps(graph: Adjacency, values: dict[str, Any]) -> float:
    """A step along an edge leads to a node of more than average degree."""
    arcs, nodes = max(len(graph.out.targets), 1), max(len(graph.node_at), 1)
    sources = nodes if values["source"] is None else len(values["source"])
    onward = max(float(np.square(np.diff(graph.out.offsets), dtype=float).sum()) / arcs, 1)
    each = min(onward ** min(values["radius"] - 1, 20) / nodes, 1)
    return float(min(2 * sources * each, MOST_SWEEPS))


@app(top="first", weights="unused", sweeps=_sweeps, in_edges=lambda values: values["mode"] != "out")
def neighborhoods(
    run: Run,
    source: Annotated[Nodes | None, Option("Only around these nodes: labels, or a file of them.")] = None,
    radius: Annotated[int, Option("The most edges from a source.", at_least=0)] = 1,
    mode: Annotated[str, Option("Follow edges out, in, or either way.", choices=("out", "in", "all"))] = "out",
) -> Any:
    """All nodes within `radius` edges of each source, as one long table.

    Each source is in its own neighbourhood, at distance 0. Weights are not used.

    Cost: twice the edges of the nodes that lie less than `radius` from a source, for each source.

    Returns:
        The columns source, target and distance: source by source, the nearest first, and then in input order.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")])
        >>> list(nf.neighborhoods(chain, ["a", "c"], radius=2))
        [('a', 'a', 0), ('a', 'b', 1), ('a', 'c', 2), ('c', 'c', 0), ('c', 'd', 1)]
    """
    g, radius = run.graph, min(radius, run.nodes)
    sources = run.input_order if source is None else source
    search = Search(
        run.undirected() if mode == "all" else g.out if mode == "out" else g.into,
        radius,
        run.scratch(bool),
        run.scratch(np.uint32, run.nodes + 1, None),
        run.scratch(np.int64, radius + 1, None),
    )
    if (rows := estimated_rows(run, sources, search)) > MANY_ROWS:
        return run.tables(batches(run, sources, search, None), int(rows) * ROW_BYTES)
    sizes = sizes_of(run, sources, search)
    return run.tables(batches(run, sources, search, sizes), int(sizes.sum()) * ROW_BYTES)
