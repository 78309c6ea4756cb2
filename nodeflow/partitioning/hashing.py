"""GraphX's four hash rules. They look only at an edge's own labels, so they work on a stream."""

import numpy as np

from nodeflow.graph.labels import Labels
from nodeflow.graph.names import text_from_arrow
from nodeflow.partitioning.incidence import PART, EdgeSet
from nodeflow_runtime.language.random import scramble
from nodeflow_runtime.native.jit import jit, kernel

RULES = ("random", "canonical", "1d", "2d")
_RANDOM, _CANONICAL, _BY_SOURCE, _GRID = range(4)


@kernel
def _grid_cell(source: int, target: int, parts: int) -> int:
    """A column by source and a row by target, so that a node is in at most 2 sqrt(parts) parts."""
    columns = int(np.ceil(np.sqrt(parts)))
    rows = (parts + columns - 1) // columns
    column = source % parts // rows  # the last column may be shorter
    return column * rows + target % min(rows, parts - column * rows)


@jit
def _place(keys: np.ndarray, rule: int, directed: bool, parts: int, seed: int, part: np.ndarray) -> None:
    for edge in range(len(part)):
        source, target = scramble(keys[edge, 0], seed), scramble(keys[edge, 1], seed)
        if rule == _CANONICAL or not directed:
            source, target = min(source, target), max(source, target)
        if not directed and scramble(source, target) % 2:  # toss a coin for which end counts as the source
            source, target = target, source
        if rule == _GRID:
            part[edge] = _grid_cell(source, target, parts)
        elif rule == _BY_SOURCE:
            part[edge] = source % parts
        else:  # without the lowest bit, which the coin has used
            part[edge] = scramble(source, target) // 2 % parts


def keys_of(labels: Labels) -> np.ndarray:
    return labels.values.view(np.int64) if labels.kind == "integer" else text_from_arrow(labels.arrow()).hashes


def place(rule: str, keys: np.ndarray, directed: bool, parts: int, seed: int) -> np.ndarray:
    """`keys` has a row for each edge."""
    part = np.empty(len(keys), PART)
    _place(keys, RULES.index(rule), directed, parts, seed, part)
    return part


def by_hash(rule: str, edges: EdgeSet, parts: int, seed: int) -> np.ndarray:
    return place(rule, keys_of(edges.labels)[edges.ends], edges.directed, parts, seed)
