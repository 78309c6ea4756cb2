"""Lower values along edges, over all shards, until none falls. Distances and strong components both come to this."""

import math
from typing import Any, Literal

import numpy as np

from nodeflow.cluster.peer import Peer
from nodeflow_runtime.language import Run, kernel
from nodeflow_runtime.native.jit import Kernel


@kernel
def if_lower(v: int, value: float, known: np.ndarray) -> float:
    """For the end of an offer: it need not be followed if another shard has already done as well."""
    return value if value < known[v] else np.inf


def _lower_here(
    run: Run, offer: Kernel, known: np.ndarray, start: np.ndarray, along: Any, limit: float, *args: np.ndarray
) -> np.ndarray:
    values = run.array(fill=np.inf)
    values[start] = known[start]
    run.relax(offer, *map(run.share, (known, *args)), values=values, start=start, along=along, limit=limit)
    return values


def lower(
    peer: Peer,
    offer: Kernel,
    values: np.ndarray,
    *args: np.ndarray,
    along: Literal["out", "in"] = "out",
    limit: float = math.inf,
) -> np.ndarray:
    """As `run.relax`, from every finite value. The offer is `offer(v, u, value, weight, values, *args)`."""
    fresh = values < np.inf
    while True:
        found = peer.compute(_lower_here, offer, values, np.flatnonzero(fresh), along, limit, *args)
        changed = (found < values) & (found <= limit)
        values[changed] = found[changed]
        here = values.copy()
        fresh = peer.agree(values, np.minimum, changed) < here
        peer.iteration()
        if not peer.total(fresh.sum())[0]:
            return values
