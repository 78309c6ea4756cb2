"""Random walks from every node: uniform, by weight, or with the biases of node2vec (Grover and Leskovec, 2016).

A step draws from the seed, the start and the step's own number, and takes that place in the list of
neighbours. So only the seed and the ordering can change a walk.
"""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from nodeflow_apps.paths.walks.steps import GROUP, Rules, walk_group, walkers_of
from nodeflow_apps.paths.walks.tables import aliases_of, sets_of
from nodeflow_runtime.language import Adjacency, InputError, Node, Nodes, Option, Run, app

CELLS_AT_ONCE = 1 << 21
VISITS_PER_STEP = 4  # a step takes as long as a sweep does for so many edges
LEAST_BIAS, MOST_BIAS = 1e-9, 1e9


def sweeps_of(g: Adjacency, values: dict[str, Any]) -> float:
    sources = len(g.node_at) if values["source"] is None else len(values["source"])
    tables = values["by_weight"] + (values["p"] != 1 or values["q"] != 1)
    return tables + VISITS_PER_STEP * sources * values["walks"] * values["length"] / max(len(g.out.targets), 1)


def rules_for(run: Run, p: float, q: float, by_weight: bool) -> Rules:
    weights = run.graph.out.weights
    if by_weight and not len(weights) and len(run.graph.out.targets):
        raise InputError("by_weight needs weights, and the graph has none: read it with weighted=True.")
    if by_weight and weights.min(initial=0) < 0:
        raise InputError("by_weight is not defined on negative weights: correct them.")
    if len(weights) and not by_weight:
        run.details["weights"] = "not used without by_weight"
    back, near, far = 1 / p, 1.0, 1 / q
    looks_back = back > max(near, far) and (by_weight or run.graph.directed)
    sets = sets_of(run, far != near or looks_back, with_weights=looks_back and by_weight)
    return Rules(run.seed, back, near, far, aliases_of(run, by_weight), sets)


@app(
    gives="walks",
    weights="any",
    top="first",
    depends_on_order=True,
    sorted_rows=False,
    sweeps=sweeps_of,
    in_edges=False,
)
def walks(
    run: Run,
    walks: Annotated[int, Option("Walks from each node.", at_least=1, below=2**24)] = 2,
    length: Annotated[int, Option("Steps in each walk; a sink ends it early.", at_least=1, below=2**24)] = 4,
    source: Annotated[Nodes | None, Option("Only for these nodes: labels, or a file of them.")] = None,
    p: Annotated[
        float, Option("The higher, the less often a step goes straight back.", at_least=LEAST_BIAS, at_most=MOST_BIAS)
    ] = 1.0,
    q: Annotated[
        float, Option("The higher, the closer a walk stays to where it was.", at_least=LEAST_BIAS, at_most=MOST_BIAS)
    ] = 1.0,
    by_weight: Annotated[bool, Option("Follow an edge in proportion to its weight.")] = False,
) -> Any:
    """Random walks, one row for each step: source, walk (from 0), step (from 1) and the node reached.

    Each step follows one of the node's edges: all equally likely, or `by_weight`. As in node2vec, after a step from t
    the odds of the edge back to t are divided by `p`, and those of an edge to a node that t has no edge to, by `q`.
    `seed` decides the choices.

    Cost: `walks` x `length` for each source, times the greater of `q` and 1 / `q` at worst. Weights and biases add a
    pass over the edges.

    Returns:
        The columns source, walk, step and node; and the same walks as `paths` and as `sentences`.

    Examples:
        >>> chain = nf.Graph.from_edges([("a", "b"), ("b", "c")])
        >>> list(nf.walks(chain, walks=1, source="a"))
        [('a', 0, 1, 'b'), ('a', 0, 2, 'c')]
    """
    sources = run.input_order if source is None else run.share(source)
    at_once = max(1, min(len(sources), CELLS_AT_ONCE // (walks * (1 + length))))

    def batches() -> Iterator[np.ndarray]:
        rules, walkers = rules_for(run, p, q, by_weight), walkers_of(run)
        room = run.array(Node, None, (at_once * walks, 1 + length))
        for first in range(0, len(sources), at_once):
            starts = sources[first : first + at_once]
            paths = room[: len(starts) * walks]
            groups = range(-(-len(paths) // GROUP))
            run.for_each(walk_group, run.graph, rules, starts, walks, paths, walkers, over=groups)
            run.progress(first + len(starts), len(sources))
            yield paths.reshape(len(starts), walks, 1 + length)

    return run.paths(batches(), (len(sources), walks, 1 + length))
