"""The same graph, with the same dense ids, for each peer; and PageRank as each one's docs advise.

Run as a script, it is a user's whole program: python bench/peers.py scipy|networkit EDGES [SCORES]
"""

import sys
from typing import Any

import numpy as np

DAMPING = 0.85


def edge_arrays(graph: Any) -> Any:
    from scipy.sparse import triu

    return (graph.to_scipy() if graph.directed else triu(graph.to_scipy())).tocoo()


def to_networkit(graph: Any) -> Any:
    import networkit as nk

    edges = edge_arrays(graph)
    ends = edges.row.astype(np.uint64), edges.col.astype(np.uint64)
    return nk.GraphFromCoo((edges.data, ends) if graph.weighted else ends, graph.nodes, graph.weighted, graph.directed)


def to_igraph(graph: Any) -> Any:
    import igraph

    edges = edge_arrays(graph)
    made = igraph.Graph(graph.nodes, directed=graph.directed)
    made.add_edges(np.column_stack((edges.row, edges.col)), {"weight": edges.data.tolist()} if graph.weighted else None)
    return made


def to_scipy(graph: Any) -> Any:
    """With 32-bit indices, as SciPy would choose them."""
    matrix = graph.to_scipy()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix


def scipy_pagerank(pull: Any, out_degree: np.ndarray, change: float) -> np.ndarray:
    rank, scale = np.full(len(out_degree), 1 / len(out_degree)), DAMPING / np.maximum(out_degree, 1)
    while True:
        new = pull @ (rank * scale)
        new += (1 - new.sum()) / len(new)
        if np.abs(new - rank).sum() < change:
            return new
        rank = new


def networkit_pagerank(graph: Any, change: float) -> np.ndarray:
    import networkit as nk

    solver = nk.centrality.PageRank(graph, DAMPING, change, distributeSinks=nk.centrality.SinkHandling.DistributeSinks)
    solver.norm = nk.centrality.Norm.L1_NORM
    return np.array(solver.run().scores())


def graphblas_pagerank(pull: Any, out_degree: np.ndarray, change: float) -> np.ndarray:
    """LAGraph's way: the semiring plus_second, on a matrix that holds only its pattern."""
    import graphblas as gb

    n = len(out_degree)
    rank, scale = gb.Vector.from_scalar(1 / n, n), gb.Vector.from_dense(DAMPING / np.maximum(out_degree, 1))
    while True:
        new = gb.Vector.from_scalar(0.0, n)
        new(gb.binary.plus) << pull.mxv((rank * scale).new(), gb.semiring.plus_second)
        new << new + (1 - new.reduce().value) / n
        if abs((new - rank).new()).reduce().value < change:
            return new.to_dense()
        rank = new


def read_with_scipy(path: str) -> tuple[np.ndarray, Any]:
    """An undirected edge list of integer ids, through pyarrow."""
    import pyarrow.csv
    from scipy.sparse import coo_array

    options = pyarrow.csv.ReadOptions(column_names=["u", "v"]), pyarrow.csv.ParseOptions(delimiter="\t")
    u, v = (column.to_numpy() for column in pyarrow.csv.read_csv(path, *options).columns)
    present = np.zeros(max(u.max(), v.max()) + 1, bool)
    present[u] = present[v] = True
    dense = np.cumsum(present, dtype=np.int32) - 1
    u, v, ids = dense[u], dense[v], np.flatnonzero(present)
    ends = np.concatenate((u, v)), np.concatenate((v, u))
    return ids, coo_array((np.ones(2 * len(u)), ends), (len(ids),) * 2).tocsr()


def read_with_networkit(path: str) -> tuple[np.ndarray, Any]:
    """Its reader for continuous ids is its fastest; ids that never appear are then removed."""
    import networkit as nk

    graph = nk.graphio.EdgeListReader("\t", 0, directed=False).read(path)
    degrees = np.array(nk.centrality.DegreeCentrality(graph).run().scores())
    for v in np.flatnonzero(degrees == 0).tolist():
        graph.removeNode(v)
    return np.flatnonzero(degrees), graph


def main(peer: str, path: str, output: str | None = None) -> None:
    import pyarrow as pa
    import pyarrow.csv

    ids, graph = (read_with_scipy if peer == "scipy" else read_with_networkit)(path)
    if output:
        scores = (
            scipy_pagerank(graph, np.diff(graph.indptr), 1e-6)
            if peer == "scipy"
            else networkit_pagerank(graph, 1e-6)[ids]
        )
        pyarrow.csv.write_csv(pa.table({"node": ids, "score": scores}), output)


if __name__ == "__main__":
    main(*sys.argv[1:])
