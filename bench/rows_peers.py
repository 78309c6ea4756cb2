"""Times one peer of the section `rows`: python rows_peers.py PEER FOLDER THREADS [P Q WALKS LENGTH]

It is a script of its own, since these libraries need other versions of NumPy than nodeflow does. FOLDER has the graph
and the features, and gets the answer. Loading and compiling are not timed.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import scipy.sparse

STEPS = 10


def normalised(matrix):
    factors = (np.maximum(matrix.sum(axis=1), 1) ** -0.5).astype(np.float32)
    weights = np.repeat(factors, np.diff(matrix.indptr)) * factors[matrix.indices]
    return scipy.sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape)


def repeated(step, rows):
    for _ in range(STEPS):
        rows = step @ rows
    return np.asarray(rows)


def with_scipy(matrix, folder, threads):
    features = np.load(folder / "features.npy")
    return lambda: repeated(normalised(matrix), features)


def with_torch(matrix, folder, threads):
    import torch

    torch.set_num_threads(threads)
    features = torch.from_numpy(np.load(folder / "features.npy"))

    def propagate():
        step = normalised(matrix)
        parts = map(torch.from_numpy, (step.indptr, step.indices, step.data))
        return repeated(torch.sparse_csr_tensor(*parts, step.shape), features)

    return propagate


def with_fastrp(matrix, folder, threads):
    import fastrp

    parts = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data.astype(np.float64)
    return lambda: fastrp.fit_csr(*parts, matrix.shape[0], 128, seed=0, undirected=False)  # it is symmetric already


def with_fastnode2vec(matrix, folder, threads, p, q, walks, length):
    """Only its compiled walk, from one compiled loop on every thread. Its own loop is in Python, and slower."""
    import numba
    from fastnode2vec.graph import _random_walk

    @numba.njit(nogil=True)
    def fill(offsets, targets, sources, paths):
        for i, source in enumerate(sources):
            walk = _random_walk(offsets, targets, paths.shape[1], p, q, source)
            paths[i, : len(walk)] = walk

    def walk(sources):
        fill(matrix.indptr, matrix.indices, sources, np.empty((len(sources), int(length) + 1), np.int32))

    def walk_all():
        with ThreadPoolExecutor(threads) as executor:
            list(executor.map(walk, np.array_split(np.tile(np.arange(matrix.shape[0]), int(walks)), 64)))

    walk(np.arange(1))
    return walk_all


def with_pecanpy(matrix, folder, threads, p, q, walks, length):
    """Only its compiled loop, without the lists of labels that it goes on to make."""
    import numba
    from numba_progress import ProgressBar
    from pecanpy.pecanpy import SparseOTF

    numba.set_num_threads(threads)
    graph = SparseOTF(p=p, q=q, workers=threads)
    graph.indptr, graph.indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    graph.data = matrix.data
    helpers = graph.get_has_nbrs(), graph.get_move_forward()

    def walk(sources):
        with ProgressBar(total=len(sources), disable=True) as progress:
            graph._random_walks(len(sources), int(length), None, sources, *helpers, progress)  # noqa: SLF001

    sources = np.random.default_rng(0).permutation(np.tile(np.arange(matrix.shape[0], dtype=np.uint32), int(walks)))
    walk(sources[:1])
    return lambda: walk(sources)


if __name__ == "__main__":
    peer, folder, threads, *values = sys.argv[1:]
    matrix = scipy.sparse.csr_array(scipy.sparse.load_npz(Path(folder, "graph.npz")))
    call = globals()[f"with_{peer}"](matrix, Path(folder), int(threads), *map(float, values))
    started = time.perf_counter()
    answer = call()
    print(time.perf_counter() - started)
    if answer is not None:
        np.save(Path(folder, f"{peer}.npy"), answer)
