"""Connected components: each shard joins its own edges once, then the least node spreads through the copies."""

from operator import attrgetter
from typing import Any

import numpy as np

from nodeflow.cluster.session import Session
from nodeflow.cluster.shard import Shard
from nodeflow_apps.structure.components import compress, find, link
from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.native.jit import jit


@jit
def _link_all(rows: Csr, parent: np.ndarray) -> None:
    for v in range(len(parent)):
        root = find(parent, NODE(v))
        for u in rows.neighbors(v):
            root = link(parent, root, u)
    for v in range(len(parent)):
        compress(v, parent)


def _local_roots(shard: Shard) -> tuple[Any, ...]:
    parent = np.arange(len(shard.nodes), dtype=NODE)
    _link_all(shard.out, parent)
    return parent, None, len(shard.out.targets), len(parent)


def _spread(root: np.ndarray, before: np.ndarray, agreed: np.ndarray) -> tuple[Any, ...]:
    least = agreed.copy()
    np.minimum.at(least, root, agreed)
    return least[root], bool((least[root] != before).any()), 0, 0


def run(session: Session) -> dict[str, Any]:
    root, _ = session.work(_local_roots, session.shards)
    least, changed = session.each(attrgetter("nodes"), session.shards), [True]
    while any(changed):
        least, changed = session.work(_spread, root, least, session.agree(least, np.minimum, itemsize=4))
        session.iteration()
    names, component = np.unique(session.collect(least, np.arange(session.nodes)), return_inverse=True)
    session.details["components"] = len(names)
    return {"component": component.astype(np.int32)}
