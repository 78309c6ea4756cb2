"""What cuts, orderings and a second core buy."""

import os
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

import numpy as np

import nodeflow as nf
from harness import Bench, command, compute_time, table, target
from nodeflow.graph import builtin
from nodeflow.sweep.timing import Timed

SCHEDULES = "nodes", "deg", "adaptive"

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


def imbalances(graph: nf.Graph, workers: int) -> list[float]:
    """The slowest worker's CPU time over the mean, under each schedule. Medians of five runs of 30 sweeps."""
    with nf.Runtime(workers) as runtime:
        job = partial(nf.pagerank, graph, iterations=30, order="none", dispatch="static", runtime=runtime)
        return [statistics.median(job(sched=sched).report["imbalance"] for _ in range(5)) for sched in SCHEDULES]


def lopsided() -> nf.Graph:
    """The low half of the ids receives all edges, and the high half sends them."""
    rng, half, edges = np.random.default_rng(1), 200_000, 6_000_000
    return nf.Graph.from_edges(np.column_stack((rng.integers(half, 2 * half, edges), rng.integers(0, half, edges))))


def compare_schedules(bench: Bench) -> None:
    graphs = dict(bench.real_graphs("wiki-Vote", "cnr-2000"))
    if bench.file:
        graphs[bench.file.name] = nf.read(bench.file)
    real = {f"{name}, 8 workers": imbalances(graph, 8) for name, graph in graphs.items()}
    synthetic = imbalances(lopsided(), 2)
    rows = real | {"lopsided (synthetic), 2 workers": synthetic}
    cells = [(name, *(f"{each:.2f}" for each in row)) for name, row in rows.items()]
    table("Imbalance of PageRank, with static dispatch", ("", *SCHEDULES), cells)
    target("deg on the lopsided graph", synthetic[1], at_most=1.3)
    for name, row in real.items():
        target(f"adaptive on {name}", row[2], at_most=1.1)


def run(bench: Bench) -> None:
    compare_schedules(bench)
    ordered = nf.order(bench.large, "cn").graph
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
