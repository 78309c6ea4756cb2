"""Closeness and harmonic centrality. As in NetworkX, they use the distances *to* a node.

For the r other nodes that reach v, at the distances d:

    closeness(v) = r / sum of d  x  r / (n - 1)        harmonic(v) = sum of 1 / d

The last factor (Wasserman and Faust, 1994) keeps the nodes of a small component from seeming central.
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
    """Closeness centrality: 1 over the mean distance from the other nodes."""
    totals, scale = incoming(run, samples)
    score = np.divide(totals.count, totals.distance, out=np.zeros(run.nodes), where=totals.distance > 0)
    return score * totals.count * scale / max(run.nodes - 1, 1) if wf_improved else score


@app(weights="distances", sweeps=sweeps_needed, sorted_rows=False)
def harmonic(run: Run, samples: Samples = None) -> np.ndarray:
    """Harmonic centrality: the sum of 1 over the distance from each other node."""
    totals, scale = incoming(run, samples)
    return totals.inverse * scale
