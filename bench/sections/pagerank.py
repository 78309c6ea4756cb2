"""PageRank's compute time against every peer, and one sweep against the memory's limit."""

import runpy

import graphblas as gb
import numpy as np

import nodeflow as nf
import peers
from harness import GRAPHS, HERE, Bench, compute_time, job_on, l1, table, target
from nodeflow.api.front import record_of
from nodeflow.job.comparing import seconds_per_sweep
from nodeflow.sweep.timing import Timed, in_a_row

BLOCK = 4096


def exact_scores(graph: nf.Graph) -> np.ndarray:
    """PageRank by SciPy, with an error below 1e-9. It is kept on disk for the next run."""
    path = GRAPHS / f"exact-{record_of(graph).key}.npy"
    if not path.exists():
        matrix = peers.to_scipy(graph)
        np.save(path, peers.scipy_pagerank(matrix.T.tocsr(), np.diff(matrix.indptr), 1e-10))
    return np.load(path)


def compare(bench: Bench, name: str, graph: nf.Graph, runtime: nf.Runtime) -> dict[str, float]:
    """Returns how many times faster than each peer."""
    exact, matrix = exact_scores(graph), peers.to_scipy(graph)
    pull, degree = matrix.T.tocsr(), np.diff(matrix.indptr)
    pattern = gb.io.from_scipy_sparse(pull).apply(gb.unary.one).new()
    in_networkit, in_igraph = peers.to_networkit(graph), peers.to_igraph(graph)
    # The peers stop when a step changes little, not when the error is small. Give them the loosest limit on
    # that change with which their error is still below 1e-6.
    change = next(c for c in (1e-6, 5e-7, 3e-7, 1.7e-7) if l1(peers.scipy_pagerank(pull, degree, c), exact) <= 1e-6)
    ordering = nf.order(graph, "cn", runtime=runtime, cache=False)
    timings = bench.race(
        {
            "nodeflow, cn": lambda: compute_time(nf.pagerank(ordering.graph, runtime=runtime)),
            "nodeflow, none": lambda: compute_time(nf.pagerank(graph, order="none", runtime=runtime)),
            "SciPy": lambda: peers.scipy_pagerank(pull, degree, change),
            "python-graphblas": lambda: peers.graphblas_pagerank(pattern, degree, change),
            "NetworKit": lambda: peers.networkit_pagerank(in_networkit, change),
            "igraph": lambda: in_igraph.pagerank(),
        },
        None if graph.edges > 1e7 else 3 * bench.repeats,
    )
    ratios = {who: timing.median / timings["nodeflow, cn"].median for who, timing in timings.items()}
    rows = [
        (who, t, f"{l1(getattr(t.answer, 'values', t.answer), exact):.1e}", f"{ratios[who]:.1f}x")
        for who, t in timings.items()
    ]
    table(
        f"{name}; ordering it by cn took {ordering.report['seconds']['order']:.2f} s, once",
        ("", "compute", "L1 error", "ratio"),
        rows,
    )
    return {who: ratio for who, ratio in ratios.items() if not who.startswith("nodeflow")}


@nf.kernel
def stream(block: int, targets: np.ndarray) -> int:
    total = np.uint32(0)
    for i in range(block * BLOCK, min((block + 1) * BLOCK, len(targets))):
        total = np.uint32(total + targets[np.uint64(i)])
    return total


def sweep_and_stream(run: nf.Run) -> tuple[float, float]:
    """The seconds of one sweep, and of merely reading the indices that a sweep reads."""
    targets = run.graph.into.targets
    streaming = in_a_row(lambda: run.sum(stream, targets, over=range(len(targets) // BLOCK + 1)), 9)
    return seconds_per_sweep(run), streaming.seconds


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        graph = nf.read(bench.large)
        ratios = compare(bench, f"{bench.large} (synthetic)", graph, runtime)
        target("times faster than NetworKit", ratios["NetworKit"], 15)
        target("times faster than SciPy", ratios["SciPy"], 7)
        target("times faster than the fastest peer", min(ratios.values()), 4)
        for name, real in bench.real_graphs("cnr-2000", "ego-twitter"):
            target("times faster than the fastest peer", min(compare(bench, name, real, runtime).values()), 3)

        if bench.file:
            compare(bench, bench.file.name, nf.read(bench.file, directed=False), runtime)

        ordered = nf.order(graph, "cn", runtime=runtime).graph
        sweep, floor = job_on(runtime).call(sweep_and_stream, record_of(ordered))
        target(
            f"one sweep ({sweep * 1e3:.0f} ms) over streaming its indices ({floor * 1e3:.0f} ms)",
            sweep / floor,
            at_most=4,
        )
        users = runpy.run_path(str(HERE.parent / "examples/my_pagerank.py"))["my_pagerank"]

        def twenty_steps(app: nf.App) -> Timed:
            return compute_time(app(ordered, iterations=20, runtime=runtime))

        theirs, ours = bench.race(
            {"example": lambda: twenty_steps(users), "built-in": lambda: twenty_steps(nf.pagerank)}
        ).values()
        target(
            "the example's PageRank over the built-in's (L1 difference "
            f"{l1(theirs.answer.values, ours.answer.values):.0e})",
            theirs.median / ours.median,
            at_most=1.5,
        )
