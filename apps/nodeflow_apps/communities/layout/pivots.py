"""The hops from a few pivots in each component, and a first layout from them: pivot MDS (Brandes and Pich, 2006)."""

from typing import NamedTuple

import numpy as np

from nodeflow_runtime.language import Csr, Run, kernel

PIVOTS = 48
SAMPLED = 4096  # nodes of a component, from which its axes are found


class Pivots(NamedTuple):
    nodes: np.ndarray  # a row for each component; in a small one they repeat
    hops: np.ndarray  # a row for each node: from the pivots of its component


@kernel
def reach(v: int, parent: int, step: int, hops: np.ndarray) -> None:
    hops[v] = step


def find_pivots(run: Run, members: Csr) -> Pivots:
    """The first members of each component. One search serves all components."""
    sizes = np.diff(members.offsets)[:, None]
    nodes = members.targets[members.offsets[:-1, None] + np.arange(PIVOTS) % sizes]
    hops = run.array(np.float32, None, (PIVOTS, run.nodes))
    for k in range(PIVOTS):
        run.progress(k, PIVOTS, "measuring distances")
        run.search(reach, hops[k], start=nodes[:, k], along="both")
    return Pivots(nodes, run.share(hops.T))


def project(hops: np.ndarray) -> np.ndarray:
    """From the hops of components of one size, as (components, nodes, pivots), to their places, measured in hops."""
    centered = hops**2
    centered -= centered.mean(axis=2, keepdims=True)
    centered -= centered[:, :SAMPLED].mean(axis=1, keepdims=True)
    sample = centered[:, :SAMPLED].astype(float)
    axes = np.linalg.eigh(np.einsum("cvp,cvq->cpq", sample, sample))[1][:, :, :-3:-1]
    places = np.stack([np.einsum("cvp,cp->cv", centered, axes[:, :, k]) for k in range(2)], axis=2)
    # The spread along an axis comes out squared.
    places /= np.sqrt(places.std(axis=1, keepdims=True)) + 1e-9
    wanted = hops[:, :SAMPLED]
    apart = np.linalg.norm(places[:, :SAMPLED, None] - places[:, None, : hops.shape[2]], axis=3)
    return places * (wanted.sum(axis=(1, 2)) / (apart.sum(axis=(1, 2)) + 1e-9))[:, None, None]


def first_places(members: Csr, pivots: Pivots) -> np.ndarray:
    """Each component lies around the origin."""
    places, sizes = np.zeros((len(members.targets), 2)), np.diff(members.offsets)
    for size in np.unique(sizes[sizes > 1]).tolist():
        nodes = members.targets[members.offsets[:-1][sizes == size, None] + np.arange(size)]
        places[nodes] = project(pivots.hops[nodes, : min(size, PIVOTS)])
    return places
