"""What one Dask worker holds, and which of its nodes other workers hold too. These functions are tasks."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph import build
from nodeflow.partitioning import folder
from nodeflow_runtime.csr import NODE, Csr
from nodeflow_runtime.errors import InputError


class Shard(NamedTuple):
    nodes: np.ndarray  # rising; the rows use indices into this
    out: Csr
    into: Csr


class Routes(NamedTuple):
    """One shard's view. Each node has a master among the shards that hold it."""

    master: np.ndarray  # per node
    shared: np.ndarray  # per node: whether another shard holds it too
    mirrors: list[np.ndarray]  # per shard: my nodes whose master it is
    masters: list[np.ndarray]  # per shard: its nodes whose master I am, as I number them
    me: int

    @property
    def mine(self) -> np.ndarray:
        return self.master == self.me


def load(path: Path, parts: list[int], manifest: dict[str, Any]) -> Shard:
    if not path.is_dir():
        raise InputError(f"A Dask worker cannot see {path}: put the partition on a file system that all of them share.")
    ends, weights, _ = folder.read_parts(path, parts, folder.read_state(path)[0])
    nodes, local = np.unique(ends, return_inverse=True)
    local, directed = local.astype(NODE), manifest["directed"]
    out, _ = build.build_rows(
        len(nodes), len(local), local.__getitem__, weights, not directed, manifest.get("duplicates", "sum")
    )
    return Shard(nodes, out, build.transpose(out) if directed else out)


def plan_routes(count: int, *held: np.ndarray) -> list[Routes]:
    """From every shard's nodes. A node's number picks its master, which spreads that duty evenly."""
    copies = np.bincount(np.concatenate(held), minlength=count)
    skip, master = np.arange(count) % np.maximum(copies, 1), np.empty(count, np.int32)
    for shard, nodes in enumerate(held):
        master[nodes[skip[nodes] == 0]] = shard
        skip[nodes] -= 1
    shards = range(len(held))
    mirrors = [[np.flatnonzero((master[held[me]] == other) & (other != me)) for other in shards] for me in shards]
    return [
        Routes(
            master[nodes],
            copies[nodes] > 1,
            mirrors[me],
            [np.searchsorted(nodes, held[other][mirrors[other][me]]) for other in shards],
            me,
        )
        for me, nodes in enumerate(held)
    ]


def for_master(routes: Routes, values: np.ndarray, other: int) -> np.ndarray:
    return values[routes.mirrors[other]]


def at_master(routes: Routes, values: np.ndarray, received: dict[int, np.ndarray], combine: np.ufunc) -> np.ndarray:
    values = values.copy()
    for other, theirs in received.items():
        values[routes.masters[other]] = combine(values[routes.masters[other]], theirs)
    return values


def for_mirror(routes: Routes, values: np.ndarray, other: int) -> np.ndarray:
    return values[routes.masters[other]]


def at_mirror(routes: Routes, values: np.ndarray, received: dict[int, np.ndarray]) -> np.ndarray:
    values = values.copy()
    for other, theirs in received.items():
        values[routes.mirrors[other]] = theirs
    return values


def own_values(shard: Shard, routes: Routes, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return shard.nodes[routes.mine], values[routes.mine]
