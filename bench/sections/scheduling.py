"""What cuts, orderings and a second core buy."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import nodeflow as nf
from harness import Bench, command, compute_time, table, target
from nodeflow.graph import builtin
from nodeflow.sweep.timing import Timed

# Repeats PageRank on one worker, and prints the median time.
COPY = """
import os, sys, statistics
os.sched_setaffinity(0, [int(sys.argv[2])])
import nodeflow as nf
graph = nf.order(sys.argv[1], "cn").graph
with nf.Runtime(1) as runtime:
    times = [nf.pagerank(graph, iterations=8, runtime=runtime).report["seconds"]["compute"] for _ in range(5)]
print(statistics.median(times[1:]))
"""


def copies_at_once(bench: Bench, count: int) -> Timed:
    with ThreadPoolExecutor(count) as threads:
        times = threads.map(
            lambda cpu: float(command(sys.executable, "-c", COPY, bench.large, cpu)),
            sorted(os.sched_getaffinity(0))[:count],
        )
        return Timed(max(times))


def static_pagerank(graph: nf.Graph, runtime: nf.Runtime, order: str, sched: str) -> Timed:
    return compute_time(nf.pagerank(graph, order=order, sched=sched, dispatch="static", runtime=runtime))


def run(bench: Bench) -> None:
    graph = nf.read(bench.large)
    ordered = nf.order(graph, "cn").graph
    with nf.Runtime(32) as runtime:
        reports = {
            s: nf.pagerank(ordered, iterations=30, sched=s, dispatch="static", runtime=runtime).report["shares"]
            for s in ("nodes", "deg", "adaptive")
        }
    rows = [
        (sched, *(f"{100 * value:.2f}" for kind in ("time", "degree") for value in shares[kind].values()))
        for sched, shares in reports.items()
    ]
    table(
        f"32 workers, static, {bench.large} by cn; shares in %",
        ("sched", "CPU time min", "max", "stdev", "degree min", "max", "stdev"),
        rows,
    )
    target(
        "points by which deg's degree shares differ",
        100 * (reports["deg"]["degree"]["max"] - reports["deg"]["degree"]["min"]),
        at_most=0.02,
    )
    target("stdev of adaptive's CPU-time shares, in points", 100 * reports["adaptive"]["time"]["stdev"], at_most=0.25)

    with nf.Runtime(1) as one, nf.Runtime(bench.workers) as every:
        single, all_cores = bench.race(
            {
                name: lambda r=r: Timed(nf.pagerank(ordered, runtime=r).report["seconds"]["compute"])
                for name, r in (("1", one), ("n", every))
            },
            5,
        ).values()
    alone, together = (copies_at_once(bench, count).seconds for count in (1, bench.workers))
    limit = bench.workers * alone / together
    target(
        f"{bench.workers} workers against 1; independent copies reach {limit:.2f}",
        single.median / all_cores.median,
        min(0.9 * bench.workers, round(limit, 2)),
    )

    skewed = nf.Graph.from_edges(
        builtin.social_edges(builtin.BUILTINS[bench.large].args[0], hubs_first=True), directed=False
    )
    with nf.Runtime(bench.workers) as first, nf.Runtime(bench.workers) as second:
        setups = {"none": (skewed, first), "cn": (nf.order(skewed, "cn", runtime=second).graph, second)}
        timings = bench.race(
            {
                f"{order} + {sched}": partial(static_pagerank, *setups[order], order, sched)
                for order, sched in product(setups, ("nodes", "deg"))
            },
            5,
        )
    rows = [
        (name, t, t.answer.report["details"]["iterations"], f"{t.answer.report['imbalance']:.2f}")
        for name, t in timings.items()
    ]
    table(f"{bench.large} with hubs on the low ids, static", ("", "compute", "sweeps", "imbalance"), rows)
    saved = 1 - timings["cn + deg"].median / timings["none + nodes"].median
    target("share of the time that cn + deg saves on none + nodes", saved, 0.46)
