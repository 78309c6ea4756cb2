"""Two programs at once on the same cores, and the portable pool beside Linux's own."""

import os
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

from harness import Bench, table, target
from nodeflow.sweep.timing import Timed

APPS = "pagerank", "communities", "core_number"
POOLS = "native", "portable"
SECONDS_EACH = 0.5

# For each line of input: repeat that app for some seconds, and print the mean time of a call and of its computing.
PROGRAM = """
import statistics, sys, time
import nodeflow as nf
graph = nf.order(sys.argv[1], sys.argv[2]).graph
with nf.Runtime(int(sys.argv[3]) or None) as runtime:
    for app, seconds in map(str.split, sys.stdin):
        started, times = time.perf_counter(), []
        while not times or time.perf_counter() < started + float(seconds):
            times.append(getattr(nf, app)(graph, order="none", runtime=runtime).report["seconds"]["compute"])
        print((time.perf_counter() - started) / len(times), statistics.mean(times), flush=True)
"""
CALL, COMPUTE = range(2)


def start(graph: str, order: str, workers: int, pool: str = "native") -> subprocess.Popen:
    """In a session of its own, as if from another terminal. With 0 workers, a short job runs on threads."""
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM, graph, order, str(workers)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"NODEFLOW_POOL": pool},
        start_new_session=True,
    )


def at_once(programs: list[subprocess.Popen], app: str, which: int) -> Timed:
    for program in programs:
        print(app, SECONDS_EACH, file=program.stdin, flush=True)
    return Timed(sum(float(program.stdout.readline().split()[which]) for program in programs) / len(programs))


def two_programs(bench: Bench, workers: int) -> None:
    with start("social-s", "none", workers) as first, start("social-s", "none", workers) as second:
        for app in APPS:
            both = partial(at_once, [first, second], app, CALL)
            alone, together = bench.race({"alone": partial(at_once, [first], app, CALL), "both": both}, 5).values()
            what = f"{app} on {'workers' if workers else 'threads'} beside a second program, over {alone} alone"
            target(what, together.median / alone.median, at_most=2.2)


def both_pools(bench: Bench, order: str) -> None:
    with ExitStack() as running:
        pools = {pool: running.enter_context(start(bench.large, order, bench.workers, pool)) for pool in POOLS}
        timings = bench.race({pool: partial(at_once, [each], "pagerank", COMPUTE) for pool, each in pools.items()})
    table(f"PageRank on {bench.large}, order {order}", ("pool", "compute"), timings.items())
    target("the portable pool over the native one", timings["portable"].median / timings["native"].median, at_most=1.1)


def run(bench: Bench) -> None:
    for workers in (bench.workers, 0):
        two_programs(bench, workers)
    for order in ("cn", "none"):
        both_pools(bench, order)
