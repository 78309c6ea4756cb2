"""`cn`: communities side by side, chained by affinity, and ordered inside. Rough, since only run time counts.

The thesis pays for a converged Louvain and for Gorder in every group (`cn2`). Here:

1. A few passes of Louvain's moves find the small communities. They look at every edge: with a sample, they need more.
2. A sample of each node's edges links those, and Louvain groups them, level by level.
3. Inside a top community, the hubs come first, where they share cache lines, and then the small communities.
"""

import numpy as np

from nodeflow.ordering.numbaco import chained
from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow_apps.communities.detect import DETECTORS
from nodeflow_apps.communities.hierarchy import Level, contract, flatten, volumes
from nodeflow_apps.communities.louvain import louvain_above
from nodeflow_apps.communities.passes import move_nodes
from nodeflow_runtime.language import Adjacency, Csr, Run, kernel, unsigned
from nodeflow_runtime.language.random import scramble

LINKING_EDGES = 3  # of each node
FEW_EDGES = 1 << 20  # a graph of fewer is not worth sampling
ENOUGH = 0.04  # the moves end with a pass that adds less than this to modularity
HUB = 2  # times the mean degree
HUB_CLASSES = 6  # each of twice the degree of the next
# The columns of a small community's slots: the first after the hubs of its top community, and its own.
AFTER_HUBS, OWN = range(2)


@kernel
def random_fraction(v: int) -> float:
    """In [0, 1): the top 32 of the 63 bits of v's hash."""
    return (scramble(v, 0) >> 31) / 2**32


@kernel(walks="counted")
def sample_row(v: int, sample: Csr, counting: bool, g: Adjacency, most: int) -> int:
    """Evenly spaced among v's edges of both directions, from a random start."""
    out = g.out.degree(v)
    degree = out + (g.into.degree(v) if g.directed else 0)
    if counting:
        sample.offsets[v + 1] = min(degree, most)
        return 0
    spacing = max(degree / most, 1.0)
    place = random_fraction(v) * spacing if degree > most else 0.0
    for at in range(sample.offsets[v], sample.offsets[v + 1]):
        k = min(int(place), degree - 1)
        edge = g.out.offsets[v] + k if k < out else g.into.offsets[v] + k - out
        sample.targets[unsigned(at)] = (g.out.targets if k < out else g.into.targets)[unsigned(edge)]
        place += spacing
    return sample.degree(v)


@kernel(walks="both")
def join_rows(v: int, both: Csr, counting: bool, g: Adjacency) -> None:
    """v's outgoing edges, and then its incoming ones."""
    if counting:
        both.offsets[v + 1] = g.degree(v)
        return
    start = both.offsets[v]
    middle = both.offsets[v] + g.out_degree(v)
    for k, u in enumerate(g.out_neighbors(v)):
        both.targets[unsigned(start + k)] = u
    for k, u in enumerate(g.in_neighbors(v)):
        both.targets[unsigned(middle + k)] = u


def rough_louvain(run: Run) -> list[Level]:
    g = run.graph
    edges = run.csr(join_rows, g) if g.directed else g.out._replace(weights=g.out.weights[:0])
    community = run.share(move_nodes(run, edges, volumes(run, edges), 1.0, ENOUGH, 0)[0])
    del edges
    sample = run.csr(sample_row, g, LINKING_EDGES)
    return louvain_above(run, [contract(run, sample, volumes(run, sample), community)], 1.0)


@kernel(walks="none")
def find_slot(v: int, g: Adjacency, least: int, small: np.ndarray, slots: np.ndarray, slot_of: np.ndarray) -> None:
    """Each top community has a slot for each class of hubs, and then one for each of its small communities."""
    degree = g.out.offsets[v + 1] - g.out.offsets[v]
    rank = 0
    while degree >= least << rank and rank < HUB_CLASSES:  # the limit doubles with each class
        rank += 1
    slot_of[v] = slots[small[v], AFTER_HUBS] - rank if rank else slots[small[v], OWN]


def cn(run: Run, tuning: Tuning) -> Numbering:
    if tuning.communities == "louvain" and len(run.graph.out.targets) > FEW_EDGES:
        levels = rough_louvain(run)
    else:
        levels = DETECTORS[tuning.communities](run, run.undirected(), 1.0, True)
    ranks = chained(run, levels)
    small = levels[0].group_of
    top = ranks[-1][flatten(run, levels[1:])] if len(levels) > 1 else ranks[0]  # of each small community
    hub_slots = HUB_CLASSES * (top.astype(np.int64) + 1)
    first_of_top = np.concatenate(([0], np.bincount(top).cumsum()))[top]
    slots = run.share(np.column_stack((hub_slots + first_of_top, hub_slots + ranks[0])))
    slot_of = run.array(np.int32, None)
    least = HUB * len(run.graph.out.targets) // run.nodes + 2
    run.for_each(find_slot, run.graph, least, small, slots, slot_of)
    node_at = run.members(slot_of, len(top) + HUB_CLASSES * len(ranks[-1])).targets
    return Numbering(node_at, (small, top[small]) if tuning.neighbors == "community" else None)
