"""Whole calls as a user makes them: timed from outside, and with no `runtime=`."""

import os
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import psutil

import nodeflow as nf
import peers
from harness import NODEFLOW, Bench, command, table, target
from nodeflow.graph.generators import social_edges
from nodeflow.sweep.timing import Contender, Timed, in_a_row, trials_within
from nodeflow_dashboard.wording import duration

TURN_SECONDS = 0.1  # a short call is repeated for this long, and its median is taken
MOST_TRIALS = 1000
NEW_GRAPHS = 10_000


def repeated(call: Contender) -> Contender:
    return partial(in_a_row, call, trials_within(TURN_SECONDS, call, MOST_TRIALS))


def graphs(bench: Bench) -> Iterator[tuple[str, nf.Graph]]:
    for nodes in (1_100, 3_300, 11_000, 33_000, 110_000, 330_000):
        yield "social (synthetic)", nf.Graph.from_edges(social_edges(nodes), directed=False)
    for edges in (10_000, 1_000_000):
        ends = np.random.default_rng(0).integers(edges // 5, size=(edges, 2))
        yield "uniform, directed (synthetic)", nf.Graph.from_edges(ends)
    yield from bench.real_graphs()


def against_igraph(bench: Bench) -> None:
    rows, ratios = [], []
    for name, graph in graphs(bench):
        theirs = peers.to_igraph(graph)
        contenders = {
            "nodeflow pagerank": lambda g=graph: nf.pagerank(g),
            "igraph pagerank": theirs.pagerank,
            "nodeflow components": lambda g=graph: nf.components(g),
            "igraph components": lambda g=theirs: g.connected_components("weak"),
        }
        times = [t.median for t in bench.race({who: repeated(call) for who, call in contenders.items()}).values()]
        rows.append((name, f"{graph.edges:,}", *map(duration, times)))
        ratios.append((times[1] / times[0], times[3] / times[2]))
    table("Repeated calls", ("graph", "edges", "pagerank", "igraph", "components", "igraph"), rows)
    for app, found in zip(("pagerank", "components"), zip(*ratios, strict=True), strict=True):
        target(f"{app}: igraph's time over ours, at the least", min(found), 1)


def over_compute(app: nf.App, graph: nf.Graph) -> float:
    """The time of the whole call over that of its compute phase."""
    app(graph)
    run = in_a_row(lambda: Timed(app(graph).report["seconds"]["compute"]), 11)
    return run.call_seconds / run.seconds


def resources() -> tuple[int, ...]:
    """Mappings, descriptors, MB of shared memory and MB of private memory, of this process and its workers."""
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    segments = [fd for fd in Path("/proc/self/fd").iterdir() if "(deleted)" in os.path.realpath(fd)]
    return (
        sum(len(process.memory_maps(grouped=False)) for process in family),
        sum(process.num_fds() for process in family),
        sum(fd.stat().st_blocks for fd in segments) * 512 >> 20,
        sum(process.memory_full_info().uss for process in family) >> 20,
    )


def many_graphs(bench: Bench) -> None:
    rng, rows = np.random.default_rng(0), []
    for call in range(1, NEW_GRAPHS + 1):
        graph = nf.Graph.from_edges(rng.integers(rng.integers(50, 2000), size=(3000, 2)))
        (nf.pagerank, nf.components)[call // 2 % 2](graph, workers=bench.workers if call % 2 else None)
        if call in (NEW_GRAPHS // 10, NEW_GRAPHS // 2, NEW_GRAPHS):
            rows.append((call, *resources()))
    table(
        "Calls on new graphs, every other one on workers",
        ("calls", "mappings", "descriptors", "shared MB", "private MB"),
        rows,
    )
    target(
        "largest growth after the first tenth",
        max(b / max(a, 1) for a, b in zip(rows[0][1:], rows[-1][1:], strict=True)),
        at_most=1.05,
    )


def starts(bench: Bench) -> None:
    def first_run() -> None:
        with tempfile.TemporaryDirectory() as empty:
            command(
                NODEFLOW,
                "run",
                "pagerank",
                "karate",
                env=os.environ | dict.fromkeys(("NODEFLOW_CACHE", "NUMBA_CACHE_DIR"), empty),
            )

    contenders = {
        "run pagerank karate, both caches empty": first_run,
        "run pagerank karate": lambda: command(NODEFLOW, "run", "pagerank", "karate"),
        "nodeflow --help": lambda: command(NODEFLOW, "--help"),
        "import nodeflow": lambda: command(sys.executable, "-c", "import nodeflow"),
        "python alone": lambda: command(sys.executable, "-c", "pass"),
    }
    timings = bench.race(contenders, 5)
    table("Starting", ("", "whole command"), timings.items())
    first, later, *_ = timings.values()
    target("the first run over a later one", first.median / later.median, at_most=3)


def run(bench: Bench) -> None:
    karate, theirs = nf.read("karate"), nx.karate_club_graph()
    ours, networkx = bench.race(
        {
            "nodeflow": repeated(lambda: nf.pagerank(karate)),
            "NetworkX": repeated(lambda: nx.pagerank(theirs, weight=None)),
        }
    ).values()
    target(
        f"karate: NetworkX ({duration(networkx.median)}) over ours ({duration(ours.median)})",
        networkx.median / ours.median,
        1,
    )
    against_igraph(bench)
    for name, graph in [*bench.real_graphs("cnr-2000"), *((name, nf.read(name)) for name in ("social-m", bench.large))]:
        for app in (nf.pagerank, nf.components):
            target(f"{app.__name__} on {name}: the call over its compute", over_compute(app, graph), at_most=1.2)
    many_graphs(bench)
    starts(bench)
