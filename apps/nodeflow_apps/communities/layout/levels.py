"""The levels of the layout: the graph itself, and then the graphs between ever larger communities."""

from typing import NamedTuple

import numpy as np

from nodeflow_apps.communities.hierarchy import Level, flatten
from nodeflow_apps.communities.layout.forces import Bodies
from nodeflow_apps.communities.layout.pivots import Pivots
from nodeflow_apps.communities.louvain import louvain
from nodeflow_runtime.language import Csr, Run, kernel

FEWEST_GROUPS = 30  # a level with fewer adds nothing to the first places
# All of a node's edges together pull with this power of its degree. At 0 hubs drift outwards, and at 1 they collapse.
DEGREE_POWER = 0.45


class Stage(NamedTuple):
    bodies: Bodies
    start: np.ndarray  # the first places, in the unit of the lowest level
    group_of: np.ndarray | None  # for each body of the level below


@kernel(walks="none")
def average(group: int, members: Csr, mass: np.ndarray, rows: np.ndarray, means: np.ndarray) -> None:
    total = 0.0
    for v in members.neighbors(group):
        total += mass[v]
        for k in range(rows.shape[1]):
            means[group, k] += mass[v] * rows[v, k]
    for k in range(rows.shape[1]):
        means[group, k] /= total


def mean_rows(run: Run, members: Csr, mass: np.ndarray, rows: np.ndarray) -> np.ndarray:
    means = run.array(rows.dtype, 0, (len(members.offsets) - 1, rows.shape[1]))
    run.for_each(average, members, mass, rows, means, over=range(len(means)), cost=members)
    return means


def pull_of(volume: np.ndarray, nodes: np.ndarray | int) -> np.ndarray:
    """Of each edge of a group that has so many nodes, whose degrees add up to `volume`."""
    volume = np.maximum(volume, 1)
    return (volume / nodes) ** DEGREE_POWER / volume


def stage_above(run: Run, stage: Stage, level: Level) -> Stage:
    below, members = stage.bodies, run.members(level.group_of, level.groups)
    first_member, shrinking = members.targets[members.offsets[:-1]], level.groups / len(below.mass)
    mass = np.bincount(level.group_of, below.mass) * shrinking
    bodies = Bodies(
        graph=level.graph,
        mass=run.share(mass),
        pull=run.share(pull_of(level.volume, mass * run.nodes / level.groups)),
        component=run.share(below.component[first_member]),
        community=run.share(below.community[first_member]),
        hops=mean_rows(run, members, below.mass, below.hops),
        pivots=run.share(level.group_of[below.pivots]),
        hop_length=run.share(below.hop_length * np.sqrt(shrinking)),
        span=run.share(below.span * np.sqrt(shrinking)),
    )
    return Stage(bodies, mean_rows(run, members, below.mass, stage.start), level.group_of)


def stages_of(
    run: Run, component: np.ndarray, pivots: Pivots, mean_hops: np.ndarray, hop_length: np.ndarray, start: np.ndarray
) -> list[Stage]:
    """The lowest first."""
    graph = run.undirected()
    levels = louvain(run, graph, 1.0, True)
    bodies = Bodies(
        graph=graph,
        mass=run.array(fill=1),
        pull=run.share(pull_of(np.diff(graph.offsets), 1)),
        component=component,
        community=flatten(run, levels),
        hops=pivots.hops,
        pivots=run.share(pivots.nodes, np.int32),
        hop_length=run.share(hop_length),
        span=run.share(mean_hops),
    )
    stages = [Stage(bodies, run.share(start), None)]
    for level in levels:
        if level.groups >= FEWEST_GROUPS:
            stages.append(stage_above(run, stages[-1], level))
    return stages
