"""Strong components against SciPy and igraph."""

import numpy as np
from scipy.sparse import csgraph

import nodeflow as nf
import peers
from harness import Bench, compute_time
from sections.apps import by_first_member, contest


def run(bench: Bench) -> None:
    edges = peers.edge_arrays(nf.read(bench.large))
    ends, flipped = np.column_stack((edges.row, edges.col)), np.random.default_rng(1).random(edges.nnz) < 0.5
    large = nf.Graph.from_edges(np.where(flipped[:, None], ends[:, ::-1], ends))
    with nf.Runtime(bench.workers) as runtime:
        for name, graph in [*bench.real_graphs("cnr-2000"), (f"{bench.large} (synthetic), randomly directed", large)]:
            matrix, in_igraph = peers.to_scipy(graph), peers.to_igraph(graph)
            contenders = {
                "nodeflow": lambda g=graph: compute_time(nf.scc(g, order="none", runtime=runtime)),
                "SciPy": lambda m=matrix: csgraph.connected_components(m, connection="strong")[1],
                "igraph": lambda g=in_igraph: g.connected_components("strong").membership,
            }
            contest(bench, f"scc on {name}", contenders, 3, by_first_member)
