"""Louvain, and the orderings that rest on communities, against NetworKit's PLM."""

import networkit as nk

import nodeflow as nf
import peers
from harness import Bench, compute_time, table, target
from nodeflow.sweep.timing import Timed, Timing


def compare(
    bench: Bench, name: str, graph: nf.Graph, runtime: nf.Runtime, orders: tuple[str, ...] = ()
) -> dict[str, Timing]:
    theirs = peers.to_networkit(graph)

    def order(name: str) -> Timed:
        return Timed(nf.order(graph, name, runtime=runtime, cache=False).report["seconds"]["order"])

    timings = bench.race(
        {
            "nodeflow Louvain": lambda: compute_time(nf.communities(graph, runtime=runtime)),
            "PLM": lambda: nk.community.PLM(theirs).run().getPartition(),
            **{f"nodeflow {name}": lambda name=name: order(name) for name in orders},
        }
    )
    ours = nk.Partition(graph.nodes, timings["nodeflow Louvain"].answer.values.tolist())
    quality = [nk.community.Modularity().getQuality(found, theirs) for found in (ours, timings["PLM"].answer)]
    scores = [f"{value:.4f}" for value in quality] + [""] * len(orders)
    table(
        name,
        ("", "time", "modularity, by NetworKit"),
        [(*row, score) for row, score in zip(timings.items(), scores, strict=True)],
    )
    target("modularity over PLM's", quality[0] / quality[1], 0.99)
    return timings


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        timings = compare(bench, f"{bench.large} (synthetic)", nf.read(bench.large), runtime, ("rabbit", "cn"))
        louvain, plm, rabbit, cn = (timing.median for timing in timings.values())
        target("Louvain: times faster than PLM", plm / louvain, 2)
        target("rabbit, renumbering included, over PLM", rabbit / plm, at_most=0.333)
        target("cn, renumbering included, over PLM", cn / plm, at_most=1)
        for name, graph in bench.real_graphs(directed=False):
            compare(bench, name, graph, runtime)
