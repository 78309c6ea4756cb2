"""Graphs that need no file: one real, the others synthetic."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from nodeflow.graph.edges import Edges, edges_from_integers, no_weights
from nodeflow.graph.generators import grid_edges, kronecker_edges, road_edges, social_edges

# Zachary (1977), "An information flow model for conflict and fission in small groups": each member's
# friends with a higher number.
_KARATE = {
    0: (1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 17, 19, 21, 31), 1: (2, 3, 7, 13, 17, 19, 21, 30),
    2: (3, 7, 8, 9, 13, 27, 28, 32), 3: (7, 12, 13), 4: (6, 10), 5: (6, 10, 16), 6: (16,), 8: (30, 32, 33),
    9: (33,), 13: (33,), 14: (32, 33), 15: (32, 33), 18: (32, 33), 19: (33,), 20: (32, 33), 22: (32, 33),
    23: (25, 27, 29, 32, 33), 24: (25, 27, 31), 25: (31,), 26: (29, 33), 27: (33,), 28: (31, 33),
    29: (32, 33), 30: (32, 33), 31: (32, 33), 32: (33,),
}  # fmt: skip
SMALL = ("karate", "roads-s")  # the others are large enough to need workers


def is_builtin(source: object) -> bool:
    """Whether this names a built-in graph. A file of the same name wins."""
    return isinstance(source, str) and source in BUILTINS and not Path(source).is_file()


def karate_edges() -> np.ndarray:
    return np.array([(member, friend) for member, friends in _KARATE.items() for friend in friends])


BUILTINS: dict[str, Callable[[], np.ndarray]] = {
    "karate": karate_edges,
    "demo": partial(social_edges, 500_000, hubs_first=True),
    "social-s": partial(social_edges, 40_000),
    "social-m": partial(social_edges, 400_000),
    "social-l": partial(social_edges, 4_000_000),
    "kronecker": partial(kronecker_edges, 21),
    "grid": partial(grid_edges, 2000),
    "roads-s": partial(road_edges, 240),
    "roads-l": partial(road_edges, 1400),
}
WITH_WEIGHTS = ("roads-s", "roads-l")  # in a third column


def title(name: str) -> str:
    return name if name == "karate" else f"{name} (synthetic)"


def edges(name: str, weighted: bool = False) -> Edges:
    if weighted and name not in WITH_WEIGHTS:
        raise no_weights(title(name))
    rows = BUILTINS[name]()
    made = edges_from_integers(rows[:, :2])
    made.directed, made.has_weights = False, name in WITH_WEIGHTS
    if weighted:
        made.weights = rows[:, 2].astype(np.float64)
    return made
