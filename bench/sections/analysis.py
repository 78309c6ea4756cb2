"""The apps of a whole analysis against the fastest library that has them, by the whole call."""

import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from sys import executable
from typing import Any

import networkit as nk
import networkx as nx
import numpy as np
import rustnx
import rustworkx as rx

import nodeflow as nf
from harness import HERE, Bench, command, table, target
from nodeflow.sweep.timing import Timing, in_a_row
from nodeflow_dashboard.wording import duration

Calls = dict[str, dict[str, Callable[[], Any]]]
ALL_PAIRS_UP_TO = 10_000  # nodes; beyond, the peers take minutes
SHORT_SECONDS, IN_A_ROW = 0.01, 15  # so short a call is also timed in a loop, where the caches are warm
HEADER = "", "after a pause", "fastest peer", "ratio", "in a loop", "fastest peer", "ratio"


def contests(graph: nf.Graph, slow_too: bool) -> Calls:
    """On an undirected, connected graph without loops."""
    ends = np.searchsorted(graph.labels, graph.to_pandas().to_numpy())
    n, rng = graph.nodes, np.random.default_rng(1)
    lengths, pairs = rng.random(len(ends)) + 0.01, rng.integers(n, size=(100_000, 2))
    ours, weighted = (nf.Graph.from_edges(ends, weights, directed=False) for weights in (None, lengths))
    acyclic, groups = nf.Graph.from_edges(ends), np.arange(n) % 16
    ig, ig_acyclic, rust = ours.to_igraph(), acyclic.to_igraph(), rx.PyGraph()
    kit = nk.GraphFromCoo((np.ones(len(ends)), tuple(ends.T.astype(np.uint64).copy())), n=n)
    rust.extend_from_edge_list(list(map(tuple, ends.tolist())))
    by_edge, listed, members = weighted.to_pandas().weight.tolist(), list(map(tuple, pairs.tolist())), groups.tolist()
    c, links, far = nk.centrality, nk.linkprediction, (n // 3, n - 1)
    calls: Calls = {
        "degree": {
            "nodeflow": partial(nf.degree, ours),
            "igraph": ig.degree,
            "NetworKit": lambda: c.DegreeCentrality(kit).run(),
        },
        "eigenvector": {
            "nodeflow": partial(nf.eigenvector, ours),
            "igraph": ig.eigenvector_centrality,
            "NetworKit": lambda: c.EigenvectorCentrality(kit, 1e-8).run(),
        },
        "hits": {"nodeflow": partial(nf.hits, acyclic), "igraph": ig_acyclic.authority_score},
        "katz_centrality": {
            "nodeflow": partial(nf.katz_centrality, ours, 0.001),
            "NetworKit": lambda: c.KatzCentrality(kit, 0.001, 1, 1e-8).run(),
        },
        "core_number": {
            "nodeflow": partial(nf.core_number, ours),
            "igraph": ig.coreness,
            "NetworKit": lambda: c.CoreDecomposition(kit).run(),
        },
        "transitivity": {
            "nodeflow": partial(nf.transitivity, ours),
            "igraph": ig.transitivity_undirected,
            "NetworKit": lambda: nk.globals.ClusteringCoefficient.exactGlobal(kit),
        },
        "assortativity": {"nodeflow": partial(nf.assortativity, ours), "igraph": ig.assortativity_degree},
        "modularity": {"nodeflow": partial(nf.modularity, ours, groups), "igraph": partial(ig.modularity, members)},
        "diameter": {
            "nodeflow": partial(nf.diameter, ours),
            "NetworKit": lambda: nk.distance.Diameter(kit, nk.distance.DiameterAlgo.EXACT).run(),
        },
        "spanning_forest": {
            "nodeflow": partial(nf.spanning_forest, weighted),
            "igraph": partial(ig.spanning_tree, by_edge, False),
        },
        "topological_order": {
            "nodeflow": partial(nf.topological_order, acyclic),
            "igraph": ig_acyclic.topological_sorting,
        },
        "shortest_path": {
            "nodeflow": partial(nf.shortest_path, ours, *far),
            "igraph": partial(ig.get_shortest_path, *far),
            "NetworKit": lambda: nk.distance.BidirectionalBFS(kit, *far).run(),
        },
        "jaccard": {
            "nodeflow": partial(nf.jaccard, ours, pairs=pairs),
            "NetworKit": lambda: links.JaccardIndex(kit).runOn(listed),
        },
    }
    if slow_too:
        in_networkx = ours.to_networkx()
        for name, theirs, others in [
            ("betweenness", nx.betweenness_centrality, {"rustworkx": partial(rx.betweenness_centrality, rust)}),
            ("closeness", nx.closeness_centrality, {}),
            ("harmonic", nx.harmonic_centrality, {}),
            ("eccentricity", nx.eccentricity, {}),
        ]:
            through = partial(theirs, in_networkx, backend=rustnx.__name__)
            calls[name] = {"nodeflow": partial(getattr(nf, name), ours), "rustnx": through, **others}
    return calls


def standing(timings: dict[str, Timing]) -> list[str]:
    ours = timings["nodeflow"].median
    theirs, peer = min((timing.median, who) for who, timing in timings.items() if who != "nodeflow")
    return [duration(ours), f"{peer} {duration(theirs)}", f"{theirs / ours:.2f}"]


def run(bench: Bench) -> None:
    warnings.simplefilter("ignore")
    for name, read in [*bench.real_graphs("wiki-Vote", directed=False), ("social-m (synthetic)", nf.read("social-m"))]:
        graph, rows = read.largest_component(), []
        for app, contenders in contests(graph, graph.nodes <= ALL_PAIRS_UP_TO).items():
            cold = bench.race(contenders)
            row = [app, *standing(cold)]
            if cold["nodeflow"].median < SHORT_SECONDS:
                row += standing(
                    bench.race({who: partial(in_a_row, call, IN_A_ROW) for who, call in contenders.items()})
                )
            rows.append(row + ["-"] * (len(HEADER) - len(row)))
        table(name, HEADER, rows)
    path = bench.text_file("social-m")
    with tempfile.TemporaryDirectory() as folder:
        scripts = {"nodeflow": HERE.parent / "examples/analysis.py", "NetworKit": HERE / "analysis_in_networkit.py"}
        ours, theirs = bench.race(
            {who: partial(command, executable, s, path, folder) for who, s in scripts.items()}, 1
        ).values()
    target(f"examples/analysis.py on social-m ({ours} against {theirs})", theirs.median / ours.median, 5)
