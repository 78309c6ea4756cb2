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

OVER_NE, OF_RANDOM = 1.23, 0.39  # the budget is the lesser, but never under what ne needs
FIRST_PRICE, LEAST_PRICE = 0.4, 0.01  # messages for a replica
PRICE_RESPONSE = 5  # a budget overspent by 1% raises the price by 5%
HEAT, CROWDING = 0.8, 12.0  # in messages, at the first pass; both fade. Less of either leaves 1% to 2% more messages
PASSES, EDGE_VISITS = (10, 48), 60_000_000  # slower cooling is a little better, so small graphs get more passes
COLD_PASSES = 3
LOYALTY = 0.5  # in an update, the share of a replica that moving an old edge must save


def _budget(edges: EdgeSet, by_ne: np.ndarray, parts: int) -> float:
    least, degrees = measures.replicas(edges, by_ne, parts), np.bincount(edges.ends.ravel())
    by_chance = parts * (1 - (1 - 1 / parts) ** degrees).sum()
    return float(np.clip(OF_RANDOM * by_chance, least, OVER_NE * least))


def _anneal(edges: EdgeSet, part: np.ndarray, parts: int, budget: float, heat: float, seed: int) -> Placement:
    # Nodes and edges are renumbered part by part, so that a move finds its neighbours in cache.
    home = np.zeros(edges.nodes, PART)
    home[edges.ends] = part[:, None]
    ends = np.argsort(home, kind="stable").argsort().astype(NODE)[edges.ends]
    order = np.argsort(ends[:, 0], kind="stable")
    state, nodes = refining.start(edges._replace(ends=ends[order]), part[order], parts, part[:0]), np.arange(len(home))
    passes, cap, price = int(np.clip(EDGE_VISITS / len(part), *PASSES)), capacity(len(part), parts), FIRST_PRICE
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
    if measures.replicas(edges, found.part, parts) > 1.015 * budget:  # as where there are no hubs to grow blocks from
        found = _anneal(edges, by_ne, parts, budget, 0.0, seed)
    return found


def update_refined(old: Placement, change: Change, parts: int, seed: int) -> Placement:
    """New edges go where they are worth most. An old one moves if that clearly pays, or if its part is too full."""
    edges, was = change.edges, change.carried(old.part)
    if not len(was):
        return Placement(was, old.state)
    state, cap = refining.start(edges, was, parts, was), capacity(len(was), parts)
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
