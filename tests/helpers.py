"""Inputs and independent methods that several tests use."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest

import nodeflow as nf

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
NODEFLOW = str(Path(sys.executable).with_name("nodeflow"))
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not beside this checkout")

G1 = [(1, 2), (1, 5), (1, 7), (2, 7), (3, 4), (3, 6), (3, 8), (4, 6), (5, 7), (6, 8), (7, 8)]
FOUR_COMMUNITIES = [
    (1, 12), (1, 15), (2, 6), (2, 11), (2, 14), (3, 9), (3, 13), (3, 16), (4, 8), (4, 10), (4, 13), (5, 13),
    (5, 16), (6, 11), (6, 14), (7, 11), (7, 12), (7, 15), (8, 10), (9, 16), (12, 15), (13, 15), (13, 16),
]  # fmt: skip
THEIR_MEMBERS = [{1, 7, 12, 15}, {2, 6, 11, 14}, {4, 8, 10}, {3, 5, 9, 13, 16}]


def random_graph(seed, directed, nodes=60, edges=150, loops=True):
    """A NetworkX graph with hubs, loops, sinks, isolated nodes, weights and gaps in its ids."""
    rng = np.random.default_rng(seed)
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(range(0, 3 * nodes, 3))
    ends = 3 * (rng.random((edges, 2)) ** 2 * (nodes - 4)).astype(int)
    for u, v in [*ends.tolist(), (3, 3)]:
        if loops or u != v:
            graph.add_edge(u, v, weight=float(rng.integers(1, 64)) / 8)
    return graph


def edge_set(graph):
    """{(source, target): weight} in labels; an undirected edge both ways."""
    matrix, labels = graph.to_scipy().tocoo(), graph.labels.tolist()
    return {(labels[u], labels[v]): w for u, v, w in zip(matrix.row, matrix.col, matrix.data, strict=True)}


def groups_of(result):
    groups = {}
    for node, group in dict(result).items() if isinstance(result, dict) else result:
        groups.setdefault(group, set()).add(node)
    return {frozenset(group) for group in groups.values()}


def power_iteration(matrix, damping=0.85):
    """PageRank to 1e-10, with SciPy."""
    n, out = matrix.shape[0], matrix.sum(axis=1)
    pull, rank = matrix.T.tocsr(), np.full(n, 1 / n)
    for _ in range(int(np.log(5e-11) / np.log(damping)) + 1):
        rank = damping * (pull @ (rank / np.where(out, out, 1)))
        rank += (1 - rank.sum()) / n
    return rank


def nodeflow(*args, status=0, **options):
    done = subprocess.run([NODEFLOW, *map(str, args)], capture_output=True, text=True, timeout=200, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def python(script, **options):
    """What a script prints, in a process of its own. It must end well, and say nothing on standard error."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, timeout=250, **options
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def refusal(path, **options):
    with pytest.raises(nf.InputError) as caught:
        nf.read(path, **options)
    return str(caught.value)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def alive(processes):
    def lives(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(lives, processes))
