"""Every method at 64 parts, on the graphs made undirected and without loops; and updates."""

import numpy as np

import nodeflow as nf
import peers
from harness import Bench, table, target
from nodeflow.api.front import record_of
from nodeflow.partitioning import METHODS

PARTS = 64
# The replication that the program of NE's authors reaches.
AUTHORS = {"wiki-Vote": 2.99, "email-Enron": 1.51, "ego-twitter": 1.52, "cnr-2000": 1.10, "social-m": 2.65}


def run(bench: Bench) -> None:
    for name, graph in [*bench.real_graphs(directed=False), ("social-m", nf.read("social-m"))]:
        edges = peers.edge_arrays(graph)
        ends = np.column_stack((edges.row, edges.col))[edges.row != edges.col]
        simple = nf.Graph.from_edges(ends, directed=False)
        found = {method: nf.partition(simple, PARTS, method).report for method in METHODS}
        rows = [
            (m, f"{r['replication']:.2f}", f"{r['balance']:.3f}", f"{r['walk_messages']:,}", f"{r['seconds']:.2f}")
            for m, r in found.items()
        ]
        table(
            record_of(graph).origin.name, ("method", "replication", "largest / mean", "walk messages", "seconds"), rows
        )
        target(
            "largest part over the mean, of block, greedy and ne",
            max(found[m]["balance"] for m in ("block", "greedy", "ne")),
            at_most=1.1,
        )
        target("ne's replication over its authors'", found["ne"]["replication"] / AUTHORS[name], at_most=1.1)
        for measure, wanted in (("replication", 0.6), ("walk_messages", 0.8)):
            saved = {method: 1 - found[method][measure] / found["random"][measure] for method in ("block", "greedy")}
            target(
                f"share of random's {measure} that block saves (greedy: {saved['greedy']:.2f})", saved["block"], wanted
            )
        late = np.random.default_rng(1).random(len(ends)) < 0.1
        updated = (
            nf.partition(nf.Graph.from_edges(ends[~late], directed=False), PARTS, "block").update(ends[late]).report
        )
        target("after 10% arrive as updates: largest part over the mean", updated["balance"], at_most=1.1)
        target(
            "after 10% arrive as updates: replication over a fresh partition's",
            updated["replication"] / found["block"]["replication"],
            at_most=1.15,
        )
