"""The paper's blocks, refined until they replicate little more than `ne`, and walks cross between parts far less.

In the paper an edge follows its hub, so the many nodes of low degree are the ones replicated. Moving their edges
together cures that. Replicas that keep walks inside a part are worth having, though: so there is a budget of replicas,
and their price rises and falls from pass to pass until it is just spent.
"""

import numpy as np

from nodeflow.partitioning import measures, refining
from nodeflow.partitioning.block_paper import grow_blocks
from nodeflow.partitioning.expansion import expand
from nodeflow.partitioning.incidence import NOWHERE, PART, Change, EdgeSet, Placement, capacity
from nodeflow.partitioning.refining import Terms, visit
from nodeflow_runtime.csr import NODE

# The budget of replicas is the lesser of these multiples of ne's and of a random partition's, but at least ne's.
OVER_NE = 1.23
OF_RANDOM = 0.39
# The price of a replica is the number of messages that it must save.
FIRST_PRICE = 0.4
LEAST_PRICE = 0.01
PRICE_RESPONSE = 5  # a budget overspent by 1% raises the price by 5%
# As in `Terms`, at the first pass; both then fade. Less of either leaves 1% to 2% more messages.
HEAT = 0.8
CROWDING = 12.0
# Slower cooling is a little better, so a graph gets as many passes, within these limits, as the visits allow.
PASSES = (10, 48)
EDGE_VISITS = 60_000_000
COLD_PASSES = 3  # the last ones, which take no move that loses
OVERSPENT = (
    1.015  # times the budget: the blocks were a bad start, as in a graph without hubs, and ne's parts replace them
)
LOYALTY = 0.5  # in an update, the share of a replica that moving an old edge must save


def _budget(edges: EdgeSet, by_ne: np.ndarray, parts: int) -> float:
    least = measures.replicas(edges, by_ne, parts)
    degrees = np.bincount(edges.ends.ravel())
    by_chance = parts * (1 - (1 - 1 / parts) ** degrees).sum()
    return float(np.clip(OF_RANDOM * by_chance, least, OVER_NE * least))


def _anneal(edges: EdgeSet, part: np.ndarray, parts: int, budget: float, heat: float, seed: int) -> Placement:
    # Nodes and edges are renumbered part by part, so that a move finds its neighbours in cache.
    home = np.zeros(edges.nodes, PART)
    home[edges.ends] = part[:, None]
    ends = np.argsort(home, kind="stable").argsort().astype(NODE)[edges.ends]
    order = np.argsort(ends[:, 0], kind="stable")
    state = refining.start(edges._replace(ends=ends[order]), part[order], parts, part[:0])
    nodes = np.arange(len(home))
    passes = int(np.clip(EDGE_VISITS / len(part), *PASSES))
    cap = capacity(len(part), parts)
    price = FIRST_PRICE
    for left in reversed(range(passes)):
        warmth = max(left + 1 - COLD_PASSES, 0) / (passes - COLD_PASSES)
        terms = Terms(price, heat * warmth**1.5, 0.0, 0.0, CROWDING * (warmth + 0.02) / cap, cap, seed ^ left)
        visit(state, terms, nodes, False)
        if left % 2 == 0:  # single edges cost most of the time
            visit(state, terms, nodes, True)
        spent = state.copies.sum() / budget
        price = max(price * float(np.clip(spent**PRICE_RESPONSE, 0.5, 1.5)), LEAST_PRICE)
    return Placement(state.part[order.argsort()], {"price": np.array([price])})


def refined_blocks(edges: EdgeSet, parts: int, seed: int) -> Placement:
    by_ne = expand(edges, parts, seed)
    if len(by_ne) <= parts or parts == 1:
        return Placement(by_ne, {"price": np.array([FIRST_PRICE])})
    budget = _budget(edges, by_ne, parts)
    found = _anneal(edges, grow_blocks(edges, parts, seed).part, parts, budget, HEAT, seed)
    if measures.replicas(edges, found.part, parts) > OVERSPENT * budget:
        found = _anneal(edges, by_ne, parts, budget, 0.0, seed)
    return found


def update_refined(old: Placement, change: Change, parts: int, seed: int) -> Placement:
    """New edges go where they are worth most. An old one moves if that clearly pays, or if its part is too full."""
    edges = change.edges
    was = change.carried(old.part)
    if not len(was):
        return Placement(was, old.state)
    state = refining.start(edges, was, parts, was)
    cap = capacity(len(was), parts)
    # Without annealing the parts cannot trade edges, so a replica is worth saving even where it was cheap.
    price = max(float(old.state["price"][0]), FIRST_PRICE)
    terms = Terms(price, 0.0, LOYALTY * price, 0.0, price / cap, cap, seed)
    touched = np.unique(edges.ends[was == NOWHERE]).astype(np.int64)
    for singly in (True, False, True, False):
        visit(state, terms, touched, singly)
    while state.load.max() > cap:
        terms = terms._replace(pressure=2 * terms.pressure + LOYALTY * price)
        crowded = np.unique(edges.ends[state.load[state.part] > cap]).astype(np.int64)
        for singly in (False, True):
            visit(state, terms, crowded, singly)
    return Placement(state.part, old.state)
