"""Community detection by label propagation. A neighbour that is linked both ways counts twice."""

from typing import Annotated, Any

import numpy as np

from nodeflow_runtime.language import Adjacency, Csr, Option, Run, Tally, app, kernel, prefetch, signed, unsigned


@kernel
def count_labels(v: int, rows: Csr, label: np.ndarray, tally: Tally, count: int) -> int:
    for edge in range(rows.offsets[v], rows.offsets[v + 1]):
        prefetch(label, rows.ahead(edge))
        count = tally.add(count, label[rows.targets[unsigned(edge)]], 1.0)
    return count


@kernel(walks="both")
def adopt(v: int, g: Adjacency, label: np.ndarray, new_label: np.ndarray, tally: Tally) -> bool:
    count = count_labels(v, g.out, label, tally, tally.open(g.out_degree(v) + g.directed * g.in_degree(v)))
    if g.directed:
        count = count_labels(v, g.into, label, tally, count)
    best, most = signed(label[v]), 0.0
    for k in range(count):
        other, votes = tally.take(k)
        if (votes > most) | ((votes == most) & (other < best)):
            best, most = other, votes
    new_label[v] = best
    return best != label[v]


@app(
    column="community",
    weights="unused",
    top="sizes",
    sweeps=lambda graph, values: 5 * values["iterations"],
    sorted_rows=False,
)
def cdlp(run: Run, iterations: Annotated[int, Option("Rounds of propagation.", at_least=0)] = 10) -> Any:
    """Communities by label propagation. Each is named after the node whose label it took.

    As LDBC Graphalytics defines it: in each round, every node takes the label that is most frequent among its
    neighbours, and of equals the first.

    Cost: one pass over the edges in each round.

    Returns:
        As `communities`.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.cdlp(path, iterations=1).to_dict()
        {'a': 'b', 'b': 'a', 'c': 'b'}
    """
    g = run.graph
    label, new_label = run.share(g.node_at, np.int32), run.array(np.int32)
    tally = run.tally(int(np.diff(g.out.offsets + g.into.offsets).max(initial=0)))
    for done in range(iterations):
        run.progress(done, iterations)
        changed = run.sum(adopt, g, label, new_label, tally)
        label, new_label = new_label, label
        run.iteration()
        if not changed:
            break
    run.details["communities"] = len(np.unique(label))
    return run.as_nodes(run.input_order[label])
