"""Does `cn` repay its cost over six apps, and does `auto` leave well-ordered graphs alone?"""

import pickle
from functools import partial
from statistics import geometric_mean

import numpy as np

import nodeflow as nf
from harness import Bench, serial_share, table, target
from nodeflow.graph import builtin
from nodeflow.sweep.timing import Timed
from nodeflow_dashboard.wording import duration

APPS = "pagerank", "bfs", "components", "lcc", "communities", "sssp"


def shuffled(name: str) -> tuple[nf.Graph, nf.Graph]:
    """A built-in graph with random ids: without weights, and with."""
    ends, rng = builtin.BUILTINS[name]()[:, :2], np.random.default_rng(1)
    ends = rng.permutation(int(ends.max()) + 1).astype(np.uint32)[ends]
    lengths = rng.integers(1, 256, len(ends)).astype(float)
    return nf.Graph.from_edges(ends, directed=False), nf.Graph.from_edges(ends, weights=lengths, directed=False)


def compare(bench: Bench, runtime: nf.Runtime, name: str) -> None:
    plain, weighted = shuffled(name)
    source = nf.pagerank(plain, order="none", runtime=runtime).top(1)[0][0]

    def compute(app: str, order: str) -> Timed:
        graph, values = weighted if app == "sssp" else plain, {"source": source} if app in ("bfs", "sssp") else {}
        report = getattr(nf, app)(graph, **values, order=order, cache=False, runtime=runtime).report
        return Timed(report["seconds"]["compute"], report["serial_share"])

    def order() -> Timed:
        copy, reports = pickle.loads(pickle.dumps(plain)), []  # a copy has no remembered ordering
        alone = serial_share(
            lambda: reports.append(nf.components(copy, order="cn", cache=False, runtime=runtime).report)
        )
        return Timed(reports[0]["seconds"]["order"], alone)

    ordering = bench.race({"nodeflow": order})["nodeflow"]
    cost, rows, ratios, saved = ordering.median, [], [], 0.0
    for app in APPS:
        none, cn = bench.race({f"nodeflow {order}": partial(compute, app, order) for order in ("none", "cn")}).values()
        ratios.append(cn.median / none.median)
        saved += none.median - cn.median
        rows.append((app, duration(none.median), duration(cn.median), f"{1 - ratios[-1]:.0%}", f"{cn.answer:.1%}"))
    table(f"{name} (synthetic, shuffled): cn costs {duration(cost)}", ("", "none", "cn", "saved", "serial"), rows)
    target("serial share of cn", ordering.answer, at_most=0.02)
    target("share of compute saved", 1 - geometric_mean(ratios), 0.35)
    target("time saved by one run of each, over the cost", saved / cost, 1)


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        for name in (bench.large, "roads-l"):
            compare(bench, runtime, name)
        for name, graph in [*bench.real_graphs("cnr-2000"), ("grid (synthetic)", nf.read("grid"))]:
            calls = {order: partial(nf.pagerank, graph, order=order, runtime=runtime) for order in ("auto", "none")}
            auto, none = bench.race(calls, 9).values()
            target(f"{name}: auto ({auto.answer.report['order']}) over none", auto.median / none.median, at_most=1.05)
