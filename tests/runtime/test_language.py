import re
import runpy
import subprocess
import sys
from typing import Annotated

import networkx as nx
import numpy as np
import pytest

import nodeflow as nf
from helpers import ROOT, nodeflow, random_graph
from nodeflow.api.front import record_of
from nodeflow_runtime.language import loops as run_module
from nodeflow_runtime.language import results as results_module


def line_of(marker):
    lines = (ROOT / "tests/runtime/test_language.py").read_text().splitlines()
    return f"test_language.py, line {next(i for i, line in enumerate(lines, 1) if line.endswith('# ' + marker))}"


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="<example>")[name]


def test_the_pagerank_example_fits_25_lines_and_is_right(pool):
    reference = random_graph(1, True)
    result = example("my_pagerank")(nf.Graph.from_networkx(reference), 100, runtime=pool, order="random")
    assert result.to_dict() == pytest.approx(nx.pagerank(reference, weight=None, tol=1e-12), abs=1e-7)
    assert len((ROOT / "examples/my_pagerank.py").read_text().splitlines()) <= 25


def test_the_frontier_example_runs_from_the_command_line():
    rows = nodeflow("run", ROOT / "examples/core_numbers.py", "karate", "--workers", 3, "-o", "-").stdout.split()
    assert rows == ["node,core", *(f"{v},{k}" for v, k in nx.core_number(nx.karate_club_graph()).items())]


def test_the_rows_example(pool):
    reference = random_graph(2, False, loops=False)
    expected = []
    for v in reference:
        count, u = min((-len(nx.common_neighbors(reference, v, u)), u) for u in nx.non_neighbors(reference, v))
        expected += [(v, u, -count)] * (count < 0)
    assert list(example("common_friends")(nf.Graph.from_networkx(reference), runtime=pool, order="random")) == expected


@nf.kernel
def contend(v, counts, reals, least, owner):
    nf.atomic_add(counts, v % 3, 1)
    nf.atomic_add(reals, 0, 0.5)
    nf.atomic_min(least, 0, 1000.5 - v)
    return nf.compare_and_swap(owner, v % 100, -1, v), v, v / 2


@nf.app
def contention(run):
    items = range(300_000)
    shared = (
        run.array(int, shape=3),
        run.array(shape=1),
        run.array(fill=np.inf, shape=1),
        run.array(np.int32, -1, 100),
    )
    run.details.update(
        sum=run.sum(contend, *shared, over=items), counts=shared[0].copy(), real=shared[1][0], least=shared[2][0]
    )
    run.details.update(max=run.max(contend, *shared, over=[5, 9, 7]), none=run.sum(contend, *shared, over=[]))
    run.details.update(infinite=run.min(contend, *shared, over=[]) == (np.inf,) * 3)
    return run.array()


def test_atomics_and_reductions_under_contention(pool):
    assert contention("karate", runtime=pool).report["details"] == {
        "sum": [100, sum(range(300_000)), sum(range(300_000)) / 2],
        "counts": [100_000] * 3,
        "real": 150_000,
        "least": 1000.5 - 299_999,
        "max": [0, 9, 4.5],
        "none": [0, 0, 0],
        "infinite": True,
    }


@nf.kernel
def divide(v, g, out):
    out[v] = 1.0
    out[v] = 1 // (g.out_degree(v) - 17)  # divides by zero


@nf.kernel
def overrun(v, g, out):
    out[v + 2**44] = 1  # far out of bounds


@nf.kernel
def untyped(v, g, out):
    out[v] = g.no_such_method(v)  # does not compile


@nf.kernel
def vandal(v, g, out):
    g.out_neighbors(v)[0] = v  # changes the graph


@nf.kernel
def forgetful(v, g, out):
    out[v] = g.out_degree()  # forgets the node


@nf.kernel
def fractional(v, g, out):
    nf.atomic_add(np.zeros(1, np.int64), 0, 0.5)  # adds a half


@nf.app
def faulty(run, fault: str):
    if fault == "driver":
        raise ValueError("in the driver")  # raises
    if fault == "exit":
        sys.exit(3)  # exits
    out = np.zeros(run.nodes) if fault == "private" else run.array()
    kernels = {kernel.__name__: kernel for kernel in (overrun, untyped, vandal, forgetful, fractional)}
    run.for_each(kernels.get(fault, divide), run.graph, out)  # passes it
    return out


@pytest.mark.parametrize(
    ("fault", "marker", "says"),
    [
        ("divide", "divides by zero", "ZeroDivisionError.* in worker 1"),
        ("untyped", "does not compile", "does not compile.*no_such_method"),
        ("vandal", "changes the graph", "read-only"),
        ("forgetful", "forgets the node", "too few arguments"),
        ("fractional", "adds a half", "whole numbers"),
        ("exit", "exits", "SystemExit: 3"),
        ("driver", "raises", "ValueError: in the driver"),
        ("private", "passes it", "run.share"),
    ],
)
def test_a_fault_points_at_the_users_line_and_spares_the_pool(pool, fault, marker, says):
    with pytest.raises(nf.NodeflowError, match=f"{re.escape(line_of(marker))}.*{says}"):
        faulty("karate", fault, runtime=pool, dispatch="static", order="none")
    assert not record_of(pool).pool.closed and nf.components("karate", runtime=pool).top() == [(0, 34)]


def test_a_crash_names_the_worker_and_check_bounds_finds_the_line():
    with pytest.raises(
        nf.RunError, match=r"Worker \d+ .* crashed with SIG(SEGV|BUS) in kernel overrun .*check_bounds=True"
    ):
        faulty("karate", "overrun")
    with pytest.raises(nf.RunError, match=f"{re.escape(line_of('far out of bounds'))}.*IndexError"):
        faulty("karate", "overrun", check_bounds=True)


def test_kernels_typed_at_the_prompt_work_and_can_be_redefined():
    typed = """
import nodeflow as nf
from nodeflow.api.front import record_of
from nodeflow.job.context import Job
from nodeflow.job.engine import Engine
@nf.kernel
def fill(v, out):
    out[v] = FACTOR * v

@nf.app
def scaled(run):
    out = run.array(int)
    run.for_each(fill, out)
    return out

runtime, FACTOR = nf.Runtime(2), 2
print(scaled("karate", runtime=runtime, order="none")[5])
FACTOR = 3
print(scaled("karate", runtime=runtime, order="none")[5])
"""
    assert subprocess.run(
        [sys.executable, "-i"], input=typed, capture_output=True, text=True, timeout=200
    ).stdout.split() == ["10", "15"]


def test_rows_come_in_bounded_batches_without_changing(monkeypatch):
    whole = list(nf.pref_attach("karate", per_node=3))
    monkeypatch.setattr(run_module, "ROW_CELLS", 30)
    monkeypatch.setattr(results_module, "TABLE_ROWS", 7)
    assert list(nf.pref_attach("karate", per_node=3, order="random")) == whole and len(whole) == 34 * 3


def test_an_apps_parameters_are_checked_before_any_work():
    @nf.app
    def needy(run, start: nf.Node, rounds: Annotated[int, nf.Option(at_least=1)] = 1):
        raise AssertionError

    for values, says in [
        ({}, "needs a value for 'start'"),
        ({"start": 99}, "Unknown node 99 in start"),
        ({"start": 1, "rounds": 0}, "rounds must be at least 1"),
    ]:
        with pytest.raises(nf.InputError, match=says):
            needy("karate", **values)
    with pytest.raises(nf.InputError, match="'seed', which is an option of every run"):
        nf.app(lambda run, seed=1: None)
