"""Louvain (Blondel et al., 2008): move nodes between communities, make each community one node, and start again."""

from nodeflow_apps.communities.hierarchy import Level, contract, volumes
from nodeflow_apps.communities.passes import move_nodes
from nodeflow_runtime.language import Csr, Run

# The first level is the dearest, and the later ones make up for what it leaves (Sahu, 2023). So it ends when a pass
# adds less than this to modularity, and each further level is that many times more exacting.
FIRST_TOLERANCE, TIGHTENING = 4e-2, 4
LEAST_GAIN = 1e-4  # of a whole level, for another to follow
FEW_EDGES = 1 << 15  # a pass over fewer takes less time than the Python around a level


def tolerance(graph: Csr, depth: int) -> float:
    if len(graph.targets) < FEW_EDGES:
        return LEAST_GAIN
    return max(FIRST_TOLERANCE / TIGHTENING**depth, LEAST_GAIN)


def louvain(run: Run, graph: Csr, resolution: float, nested: bool) -> list[Level]:
    volume = volumes(run, graph)
    community, _ = move_nodes(run, graph, volume, resolution, tolerance(graph, 0), 0)
    return louvain_above(run, [contract(run, graph, volume, community)], resolution)


def louvain_above(run: Run, levels: list[Level], resolution: float) -> list[Level]:
    """Add levels to those given, while they gain."""
    gained = LEAST_GAIN
    while gained >= LEAST_GAIN and levels[-1].groups < len(levels[-1].group_of):
        _, graph, volume = levels[-1]
        community, gained = move_nodes(run, graph, volume, resolution, tolerance(graph, len(levels)), len(levels))
        if gained > 0:
            levels.append(contract(run, graph, volume, community))
    return levels
