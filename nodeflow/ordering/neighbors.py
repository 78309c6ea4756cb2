"""`--neighbors community`: each row lists its sub-community, then its community, then the rest."""

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import jit


@jit
def _regroup(rows: Csr, regrouped: Csr, sub_community: np.ndarray, community: np.ndarray) -> None:
    at = 0
    for v in range(len(community)):
        for distance in range(3):
            for k, u in enumerate(rows.neighbors(v)):
                borders_crossed = (sub_community[u] != sub_community[v]) + (community[u] != community[v])
                if borders_crossed == distance:
                    regrouped.targets[at] = u
                    if len(rows.weights):
                        regrouped.weights[at] = rows.weights_of(v)[k]
                    at += 1


def by_community(rows: Csr, sub_community: np.ndarray, community: np.ndarray) -> Csr:
    regrouped = Csr(rows.offsets, np.empty_like(rows.targets), np.empty_like(rows.weights))
    _regroup(rows, regrouped, sub_community, community)
    return regrouped
