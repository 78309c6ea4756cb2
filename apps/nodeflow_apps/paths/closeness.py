"""Closeness and harmonic centrality. As in NetworkX, they use the distances *to* a node.

Scaling by the share of nodes that reach it (Wasserman and Faust, 1994) keeps a small component from seeming central.
"""

from typing import Annotated

import numpy as np

from nodeflow_apps.paths.all_sources import Samples, Totals, sources_of, sweeps_needed, totals_from
from nodeflow_runtime.language import Option, Run, app


def incoming(run: Run, samples: int | None) -> tuple[Totals, np.ndarray]:
    """Also how many nodes each source stands for, as seen from each node."""
    sources, others = sources_of(run, samples), np.full(run.nodes, 0.0)
    others[sources] = -1
    scale = (run.nodes - 1) / np.maximum(others + len(sources), 1)
    return totals_from(run, sources, run.graph.out, run.graph.into), scale


@app(weights="distances", sweeps=sweeps_needed, sorted_rows=False)
def closeness(
    run: Run,
    samples: Samples = None,
    wf_improved: Annotated[bool, Option("Scale by the share of all nodes that reach the node.")] = True,
) -> np.ndarray:
    """Closeness centrality: 1 over the mean distance from the other nodes.

    Weights are lengths. If r of the n - 1 other nodes reach v, at distances that add up to D,

        score(v) = r / D x r / (n - 1)

    Cost: a search from every node: nodes x edges, or `samples` x edges. Without weights, 64 share a pass.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.closeness(path)["b"]
        1.0
    """
    totals, scale = incoming(run, samples)
    score = np.divide(totals.count, totals.distance, out=np.zeros(run.nodes), where=totals.distance > 0)
    return score * totals.count * scale / max(run.nodes - 1, 1) if wf_improved else score


@app(weights="distances", sweeps=sweeps_needed, sorted_rows=False)
def harmonic(run: Run, samples: Samples = None) -> np.ndarray:
    """Harmonic centrality: the sum of 1 over the distance from each other node.

    Weights are lengths. A node that does not reach this one adds 0.

    Cost: as `closeness`.

    Returns:
        The columns node and score.

    Examples:
        >>> path = nf.Graph.from_edges([("a", "b"), ("b", "c")], directed=False)
        >>> nf.harmonic(path).to_dict()
        {'a': 1.5, 'b': 2.0, 'c': 1.5}
    """
    totals, scale = incoming(run, samples)
    return totals.inverse * scale
