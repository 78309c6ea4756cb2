"""Each diagnosis, on real runs that have its cause and on runs that do not.

Five workers on fewer cores are judged by CPU time, which other tests running at the same time do not disturb.
"""

import os
import subprocess
import sys

import pytest

import nodeflow as nf
from nodeflow.api.front import record_of
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
from nodeflow.job.execute import execute
from nodeflow.job.options import ScheduleOptions, WorkerOptions
from nodeflow.job.request import Request
from nodeflow_dashboard.diagnosis import diagnose

NODES = 2000
RING = [(v, (v + 1) % NODES) for v in range(NODES)]
GRAPHS = {
    "ring": RING,
    "dense start": RING + [(v, v + k) for v in range(NODES // 10) for k in range(2, 40)],
    "one hub": [(0, v) for v in range(1, NODES)],
}
SAYS = "try --sched deg", "a hub", "sequential", "try --sched adaptive", "other programs", "of the chunks", "is even"


@nf.kernel
def spin(v, g, each_edge, each_node, out):
    for draw in range(len(g.out_neighbors(v)) * each_edge + each_node[v]):
        out[v] += nf.random(0, v, draw)


@nf.app
def work(run, each_edge: int = 0, first_nodes: int = 0, alone: int = 0):
    out, each_node, serial = run.array(), run.array(int), run.array(int, alone)
    each_node[: run.nodes // 10] = first_nodes
    for _ in range(12):
        run.for_each(spin, run.graph, each_edge, each_node, out)
        run.once(spin, run.graph, 0, serial, out)
    return out


def snapshot_of(engine, graph, sched, dispatch, **values):
    graph, job = record_of(nf.Graph.from_edges(GRAPHS[graph])), Job(engine)
    execute(Request(record_of(work), graph, values, schedule_options=ScheduleOptions("none", sched, dispatch)), job)
    return job.monitor.snapshot()


def causes(snapshot):
    return [cause for cause in SAYS if cause in diagnose(snapshot)]


@pytest.fixture(scope="module")
def crowd():
    with Engine(WorkerOptions(len(os.sched_getaffinity(0)) + 3)) as engine:
        yield engine


@pytest.mark.parametrize(
    ("graph", "sched", "dispatch", "values", "cause"),
    [
        ("dense start", "nodes", "static", {"each_edge": 500}, "try --sched deg"),
        ("one hub", "deg", "static", {"each_edge": 2000}, "a hub"),
        ("ring", "deg", "static", {"each_edge": 1000, "alone": 3_000_000}, "sequential"),
        ("ring", "deg", "dynamic", {"each_edge": 200, "alone": 3_000_000}, "sequential"),
        ("dense start", "nodes", "static", {"each_edge": 20, "alone": 5_000_000}, "sequential"),
        ("ring", "deg", "static", {"first_nodes": 20_000}, "try --sched adaptive"),
    ],
)
def test_the_cause_is_named(crowd, graph, sched, dispatch, values, cause):
    assert causes(snapshot_of(crowd, graph, sched, dispatch, **values)) == [cause]


def test_taking_more_chunks_is_no_hub(crowd):
    """Steps this short are over before some workers get a core."""
    assert set(causes(snapshot_of(crowd, "ring", "deg", "dynamic", each_edge=300))) <= {"of the chunks", "is even"}


def test_another_program_on_a_workers_core():
    with Engine(WorkerOptions(2)) as engine:
        cpu = snapshot_of(engine, "ring", "deg", "static").activity.workers[1].cpu
        hog = f"import os\nos.sched_setaffinity(0, [{cpu}])\nprint(flush=True)\nwhile True: pass"
        hogs = [subprocess.Popen([sys.executable, "-c", hog], stdout=subprocess.PIPE) for _ in range(5)]
        try:
            for process in hogs:
                process.stdout.readline()
            snapshot = snapshot_of(engine, "ring", "deg", "static", each_edge=10_000)
        finally:
            for process in hogs:
                process.kill()
                process.communicate()
    assert snapshot.activity.crowded or causes(snapshot) == ["other programs"]
