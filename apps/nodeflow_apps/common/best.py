"""The k best targets of one node, in a list that each worker has to itself."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language import Adjacency, Node, NodePairs, Nodes, Option, Rows, Run, kernel
from nodeflow_runtime.language.results import RowStream

PerNode = Annotated[int, Option("How many targets to give for each node.", at_least=1)]
Sources = Annotated[Nodes | None, Option("Only for these nodes: labels, or a file of them.")]
Pairs = Annotated[NodePairs | None, Option("Score these pairs instead: an edge list.")]
SCORED = {"target": Node, "score": float}


class Best(NamedTuple):
    """By falling score, and by input order among equals."""

    nodes: Any
    scores: Any


def new_best(run: Run, k: int) -> Best:
    return Best(run.scratch(np.uint32, k), run.scratch(float, k))


@kernel
def offer(best: Best, g: Adjacency, count: int, u: int, score: float) -> int:
    """Takes and returns how many are held."""
    place = count
    while place > 0 and score >= best.scores[place - 1]:
        if score == best.scores[place - 1] and g.input_index(u) > g.input_index(best.nodes[place - 1]):
            break
        if place < len(best.nodes):
            best.nodes[place], best.scores[place] = best.nodes[place - 1], best.scores[place - 1]
        place -= 1
    if place < len(best.nodes):
        best.nodes[place], best.scores[place] = u, score
    return min(count + 1, len(best.nodes))


@kernel
def emit_best(v: int, rows: Rows, best: Best, count: int) -> None:
    for place in range(count):
        rows.emit(v, best.nodes[place], best.scores[place])


def sources_or_pairs(values: dict[str, Any]) -> None:
    if values["source"] is not None and values["pairs"] is not None:
        raise InputError("Give source or pairs, not both.")


def scored_pairs(run: Run, pairs: np.ndarray, scores: np.ndarray) -> RowStream:
    table = {"source": run.as_nodes(pairs[:, 0]), "target": run.as_nodes(pairs[:, 1]), "score": scores}
    return RowStream(iter([table]), 3 * scores.nbytes)
