"""What boot.py runs on the emulated machine. Linux itself is asked where each worker runs and each page lies."""

import ctypes
import mmap
import os
import sys
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph

import nodeflow as nf
from nodeflow_runtime.machine.topology import detect

NODES = 1_000_000
MOVE_PAGES = 279  # the system call, on x86-64


def homes_of(array):
    """The NUMA node of each page."""
    pages = np.arange(array.ctypes.data, array.ctypes.data + array.nbytes, mmap.PAGESIZE)
    array.reshape(-1).view(np.uint8)[:: mmap.PAGESIZE].sum()  # Linux answers only for pages that we have mapped
    homes = np.full(len(pages), -1, np.int32)
    ctypes.CDLL(None).syscall(MOVE_PAGES, 0, ctypes.c_long(len(pages)), pages.ctypes, None, homes.ctypes, 0)
    return homes.tolist()


@nf.app
def placement(run):
    values, stacked, scratch = run.array(), run.array(np.float32, shape=(6, run.nodes)), run.array(shape=(8, 200_000))
    arrays = {"edges": run.graph.out.targets, "node values": values, "one of six rows": stacked[4], "scratch": scratch}
    run.details.update({name: homes_of(array) for name, array in arrays.items()})
    return values


def check_placement(graph, runtime):
    report = placement(graph, order="none", runtime=runtime).report
    for worker, said in enumerate(report["workers"]):
        [cpu] = os.sched_getaffinity(said["pid"])
        assert cpu == said["cpu"] == worker and said["numa_node"] == worker // 2, said
        assert Path(f"/sys/devices/system/node/node{said['numa_node']}/cpu{cpu}").exists()
    print("pinning: one worker on each CPU")
    for name, homes in report["details"].items():
        shares = np.bincount(homes, minlength=4) / len(homes)
        print(f"{name}: {', '.join(f'{share:.0%}' for share in shares)} on nodes 0 to 3")
        assert shares.min() > 0.15 and np.mean(np.diff(homes) < 0) < 0.01, "not in four slices, in order"


def check_results(graph, runtime):
    matrix, exact = graph.to_scipy(), np.full(graph.nodes, 1 / graph.nodes)
    for _ in range(3):
        exact = 0.85 * (matrix @ (exact / matrix.sum(axis=0))) + 0.15 / graph.nodes
    options = {"order": "cn", "sched": "deg", "cache": False, "runtime": runtime}
    assert np.abs(nf.pagerank(graph, iterations=3, **options).values - exact).sum() < 1e-9
    hops = csgraph.shortest_path(matrix, unweighted=True, indices=0)
    assert np.array_equal(nf.bfs(graph, source=0, **options).values, hops)
    print("results: pagerank and bfs equal SciPy's")


def main():
    ring, rng = np.arange(NODES), np.random.default_rng(1)
    graph = nf.Graph.from_edges(
        np.column_stack((np.tile(ring, 2), np.append(np.roll(ring, 1), rng.permutation(NODES)))), directed=False
    )
    if "--compile" in sys.argv:
        with nf.Runtime(2) as runtime:
            return check_results(graph, runtime)
    print("Emulated machine: this shows placement, not speed.")
    found = [(cpu.id, cpu.numa_node) for cpu in detect().cpus]
    assert found == [(cpu, cpu // 2) for cpu in range(8)], found
    print("discovery: 8 CPUs on 4 NUMA nodes")
    with nf.Runtime() as runtime:
        check_placement(graph, runtime)
        check_results(graph, runtime)
    return print("All checks passed.")


if __name__ == "__main__":
    main()
