"""Leiden as its authors wrote it, through leidenalg and igraph, on one core."""

import numpy as np

from nodeflow_apps.communities.hierarchy import Level, nest
from nodeflow_runtime.language import Csr, Run


def reference_leiden(run: Run, graph: Csr, resolution: float, nested: bool) -> list[Level]:
    import igraph
    import leidenalg

    sources = np.repeat(np.arange(run.nodes), np.diff(graph.offsets))

    def detect(keep: np.ndarray, stage: str) -> np.ndarray:
        run.progress(0, 0, stage)
        partition = leidenalg.find_partition(
            igraph.Graph(run.nodes, np.column_stack((sources[keep], graph.targets[keep]))),
            leidenalg.RBConfigurationVertexPartition,
            weights=graph.weights[keep].tolist() if len(graph.weights) else None,
            resolution_parameter=resolution,
            seed=run.seed % 2**31,
        )
        return np.array(partition.membership, np.int32)

    once = sources <= graph.targets
    labelings = [detect(once, "Leiden")]
    if nested:
        # leidenalg keeps no hierarchy, so look again inside the communities, as if each stood alone.
        resolution *= max(1.0, run.nodes / np.bincount(labelings[0], minlength=1).max(initial=1))
        inside = once & (labelings[0][sources] == labelings[0][graph.targets])
        labelings.insert(0, detect(inside, "Leiden, sub-communities"))
    return nest(run, graph, labelings)
