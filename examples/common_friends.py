"""Suggest one new friend for each node: nodeflow run examples/common_friends.py karate"""

import nodeflow as nf


@nf.kernel
def suggest(v, rows, g, common):
    for friend in g.out_neighbors(v):
        for u in g.out_neighbors(friend):
            common[u] += 1
    common[v] = 0
    for friend in g.out_neighbors(v):
        common[friend] = 0
    best, most = v, 0
    for friend in g.out_neighbors(v):
        for u in g.out_neighbors(friend):
            if common[u] > most or (common[u] == most and g.input_index(u) < g.input_index(best)):
                best, most = u, common[u]
            common[u] = 0  # scratch is reused for the next node
    if most:
        rows.emit(v, best, most)


@nf.kernel
def two_hops(v, g, cost):
    for friend in g.out_neighbors(v):
        cost[v] += g.out_degree(friend)


@nf.app
def common_friends(run):
    """For each node, the non-neighbour with whom it shares the most neighbours."""
    cost = run.array()  # a node's work is its friends' degrees, not its own
    run.for_each(two_hops, run.graph, cost)
    columns = {"target": nf.Node, "common": int}
    return run.rows(suggest, run.graph, run.scratch(int), columns=columns, per_node=1, cost=cost)


if __name__ == "__main__":
    print(common_friends("karate"))
