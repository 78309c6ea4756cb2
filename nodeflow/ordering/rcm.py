"""Reverse Cuthill-McKee, from SciPy: a breadth-first order that narrows the band of the matrix."""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning, stable_order
from nodeflow_runtime.csr import inverse
from nodeflow_runtime.language import Run


def rcm(run: Run, tuning: Tuning) -> Numbering:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    run.progress(0, 0, "reverse Cuthill-McKee")
    graph = run.undirected()
    # SciPy sorts each node's neighbours by degree with an insertion sort, which is quadratic at a hub
    # unless they come sorted. It counts a loop twice.
    matrix = csr_array((np.ones(len(graph.targets), np.int8), graph.targets, graph.offsets), (run.nodes,) * 2)
    by_degree = stable_order(np.diff(graph.offsets) + matrix.diagonal())
    matrix = matrix[by_degree]
    matrix = csr_array((matrix.data, inverse(by_degree)[matrix.indices], matrix.indptr), matrix.shape)
    matrix.sort_indices()
    return Numbering(by_degree[reverse_cuthill_mckee(matrix, symmetric_mode=True)])
