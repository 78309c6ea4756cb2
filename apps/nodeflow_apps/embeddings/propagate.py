"""Features that flow along the edges, as in SGC (Wu et al., 2019) and APPNP (Gasteiger et al., 2019).

Columns do not mix, so a block of them takes all its steps before the next begins. A block is more likely to stay in
the cache than whole rows are, and its answer can replace its features, so only the block is held twice.

Between steps, each row is kept multiplied by its node's share of the norm, so that an edge needs no factor of its own.
"""

from typing import Annotated, Any

import numpy as np

from nodeflow_apps.units import moderately_weighted
from nodeflow_runtime.language import Adjacency, InputError, NodeFeatures, Option, Run, app, kernel

BLOCK_BYTES = 256  # of each row: as much as `add_rows` sums in one pass over the edges
# A norm divides each edge by these powers of the weight that leaves its source, and of that which enters its target.
NORMS = {"symmetric": (0.5, 0.5), "mean": (0.0, 1.0), "none": (0.0, 0.0)}


@kernel
def inverse_power(strength: float, power: float) -> float:
    return strength**-power if strength > 0 else 1.0


@kernel(walks="counted")
def find_factors(
    v: int, g: Adjacency, loop: float, powers: tuple[float, float], sending: np.ndarray, receiving: np.ndarray
) -> int:
    sending[v] = inverse_power(g.out.strength(v) + loop, powers[0])
    receiving[v] = inverse_power(g.into.strength(v) + loop, powers[1])
    return g.out_degree(v) + g.in_degree(v) if len(g.out.weights) else 0


@kernel(walks="none")
def load_block(v: int, features: np.ndarray, first: int, sending: np.ndarray, block: np.ndarray) -> None:
    row, own, factor = block[v], features[v, first:], sending[v]
    for i in range(len(row)):
        row[i] = factor * own[i]


@kernel(walks="in")
def spread(
    v: int,
    g: Adjacency,
    block: np.ndarray,
    new_block: np.ndarray,
    features: np.ndarray,
    first: int,
    factors: tuple[np.ndarray, np.ndarray],
    loops: bool,
    restart: float,
    is_last: bool,
) -> None:
    row, old, own = new_block[v], block[v], features[v, first:]
    for i in range(len(row)):
        row[i] = old[i] if loops else 0
    g.into.add_rows(v, block, row)
    sending, receiving = factors
    scale = 1.0 if is_last else sending[v]
    of_sum = scale * (1 - restart) * receiving[v]
    if restart:
        for i in range(len(row)):
            row[i] = of_sum * row[i] + scale * restart * own[i]
    else:
        for i in range(len(row)):
            row[i] *= of_sum


@kernel(walks="none")
def store_block(v: int, block: np.ndarray, first: int, features: np.ndarray) -> int:
    """Returns how many of the numbers have overflowed."""
    row, own = block[v], features[v, first:]
    finite = 0
    for i in range(len(row)):
        own[i] = row[i]
        finite += abs(row[i]) < np.inf
    return len(row) - finite


def blocks_of(features: Any) -> range:
    """The first column of each."""
    return range(0, features.shape[1], BLOCK_BYTES // features.dtype.itemsize)


@app(
    gives="embedding",
    column="feature",
    top="first",
    sorted_rows=False,
    sweeps=lambda g, values: values["steps"],
    row_bytes=lambda values: values["features"].shape[1] * values["features"].dtype.itemsize,
)
def propagate(
    run: Run,
    features: Annotated[
        NodeFeatures, Option("A row of numbers for each node: a matrix beside the labels, or a table by label.")
    ],
    steps: Annotated[int, Option("How many times the rows are replaced.", at_least=0)] = 1,
    norm: Annotated[str, Option("What each edge is divided by.", choices=tuple(NORMS))] = "symmetric",
    restart: Annotated[
        float, Option("The share of its first row that a node takes back at each step.", at_least=0, at_most=1)
    ] = 0.0,
    loops: Annotated[bool, Option("Add a loop of weight 1 to every node, as a GCN does.")] = False,
) -> np.ndarray:
    """Replace each node's features by the weighted sum of those of its in-neighbours, `steps` times.

    A step is H = (1 - `restart`) S H + `restart` X, where X is `features`. For an edge from u to v, S holds its weight:
    as it is ("none"), over the weight that enters v ("mean"), or over the root of that times the weight that leaves u
    ("symmetric"). A node without incoming edges receives zeros. With `restart`, this is APPNP, and spreads labels.

    Cost: `steps` x edges x columns.

    Returns:
        A row for each node, as wide as the features. It is float32, unless their type needs float64.

    Examples:
        >>> import numpy as np
        >>> graph = nf.Graph.from_edges([(0, 2), (1, 2)])
        >>> nf.propagate(graph, np.array([[1.0, 0.0], [3.0, 1.0], [9.0, 9.0]]), norm="mean")[2]
        (2.0, 0.5)
    """
    g = run.graph if norm == "none" or loops else moderately_weighted(run)  # where the unit cancels out
    if norm != "none" and g.out.weights.min(initial=0) < 0:
        raise InputError(f'The norm "{norm}" is not defined on negative weights: correct them, or choose "none".')
    if not steps:
        return features
    sending, receiving = factors = run.array(fill=None), run.array(fill=None)
    run.for_each(find_factors, g, float(loops), NORMS[norm], sending, receiving)
    blocks, overflows = blocks_of(features), 0
    block = new_block = features[:, :0]
    for number, first in enumerate(blocks):
        shape = run.nodes, min(blocks.step, blocks.stop - first)
        if block.shape != shape:
            del block, new_block
            block, new_block = run.array(features.dtype, None, shape), run.array(features.dtype, None, shape)
        run.for_each(load_block, features, first, sending, block)
        for step in range(1, steps + 1):
            run.for_each(spread, g, block, new_block, features, first, factors, loops, restart, step == steps)
            block, new_block = new_block, block
            run.progress(number * steps + step, len(blocks) * steps)
        overflows += run.sum(store_block, block, first, features)
    if overflows:
        run.warnings.append(f"{overflows:,} numbers grew too large for {features.dtype}: take fewer steps, or a norm.")
    return features
