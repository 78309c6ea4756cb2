"""k-core numbers, by peeling a frontier: nodeflow run examples/core_numbers.py karate"""

import numpy as np

import nodeflow as nf

ALIVE = -1


@nf.kernel
def count(v, g, degree):
    degree[v] = g.out_degree(v)


@nf.kernel
def least_left(v, degree, core):
    return degree[v] if core[v] == ALIVE else np.inf


@nf.kernel
def select(v, degree, core, k, doomed):
    if core[v] == ALIVE and degree[v] <= k:
        doomed.add(v)


@nf.kernel
def peel(v, g, degree, core, k, doomed):
    core[v] = k
    for u in g.out_neighbors(v):
        if nf.atomic_add(degree, u, -1) == k + 1:  # exactly one neighbour takes u down to k
            doomed.add(u)


@nf.app(column="core")
def core_numbers(run):
    """The largest k for which a node of an undirected graph lies in a subgraph of least degree k."""
    degree, core, doomed = run.array(int), run.array(int, ALIVE), run.frontier()
    run.for_each(count, run.graph, degree)
    while (least := run.min(least_left, degree, core)) < np.inf:
        run.for_each(select, degree, core, int(least), doomed)
        while len(nodes := doomed.take()):
            run.for_each(peel, run.graph, degree, core, int(least), doomed, over=nodes)
    return core


if __name__ == "__main__":
    print(core_numbers("karate"))
