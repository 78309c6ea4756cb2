"""`propagate`, `fastrp` and biased walks against their peers, on undirected graphs with shuffled ids.

The peers run in the Python that PEERS_PYTHON names, and PyTorch in that of TORCH_PYTHON; by default in this one.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.stats

import nodeflow as nf
from harness import HERE, Bench, command, csr_bytes, peak_pss, table, target
from nodeflow.sweep.timing import Timed
from nodeflow_dashboard.wording import duration

COLUMNS, STEPS = 128, 10
HELD_OUT = 50_000  # edges
WALKS, LENGTH = 1, 80


def shuffled_edges(graph: nf.Graph) -> np.ndarray:
    upper = scipy.sparse.triu(graph.to_undirected().to_scipy(), 1)
    return np.random.default_rng(1).permutation(graph.nodes)[np.column_stack((upper.row, upper.col))]


def stored(ends: np.ndarray, nodes: int, folder: Path) -> nf.Graph:
    """The graph, which is also left in the folder for the peers."""
    graph = nf.Graph.from_edges(ends, nodes=range(nodes), directed=False)
    matrix = graph.to_scipy().astype(np.float32)
    matrix.indptr, matrix.indices = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    scipy.sparse.save_npz(folder / "graph.npz", matrix, compressed=False)
    return graph


def peer(name: str, bench: Bench, folder: Path, *values: float) -> float | None:
    """The seconds of one call."""
    python = os.environ.get("TORCH_PYTHON" if name == "torch" else "PEERS_PYTHON", sys.executable)
    try:
        return float(command(python, HERE / "rows_peers.py", name, folder, bench.workers, *values))
    except subprocess.CalledProcessError as error:
        print(f"{name} is left out: {error.stderr.strip().rpartition(chr(10))[2]}")
        return None


def fresh(app: nf.App, graph: nf.Graph, *values: object, **options: object) -> Timed:
    """A whole call on a copy, which has no remembered ordering and is not yet shared."""
    result = app(pickle.loads(pickle.dumps(graph)), *values, cache=False, **options)
    return Timed(result.report["seconds"]["total"], result)


def compare_propagate(bench: Bench, runtime: nf.Runtime, name: str, graph: nf.Graph, folder: Path) -> None:
    features = np.random.default_rng(0).random((graph.nodes, COLUMNS), np.float32)
    np.save(folder / "features.npy", features)
    call = partial(fresh, nf.propagate, graph, features, STEPS, runtime=runtime)
    auto, none = bench.race({f"nodeflow {order}": partial(call, order=order) for order in ("auto", "none")}).values()
    report, peers = auto.answer.report, {each: peer(each, bench, folder) for each in ("torch", "scipy")}
    rows = [(f"auto: {report['order']}, in {duration(report['seconds']['order'])}", auto), ("none", none)]
    rows += [(each, duration(seconds)) for each, seconds in peers.items() if seconds]
    table(f"{name}: {STEPS} steps of propagate with {COLUMNS} columns", ("", "time"), rows)
    target("none over auto", none.median / auto.median, 1.5)
    if peers["scipy"]:
        target("SciPy over auto", peers["scipy"] / auto.median, 6)
        theirs = np.load(folder / "scipy.npy")
        target("greatest difference from SciPy", np.abs(auto.answer.values - theirs).max() / theirs.max(), at_most=1e-3)


def area_under_curve(vectors: np.ndarray, edges: np.ndarray, others: np.ndarray) -> float:
    """How often a held-out edge has a higher cosine than a random pair, in percent."""
    vectors = vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-30)
    high, low = ((vectors[pairs[:, 0]] * vectors[pairs[:, 1]]).sum(axis=1) for pairs in (edges, others))
    return 100 * scipy.stats.mannwhitneyu(high, low).statistic / len(high) / len(low)


def compare_fastrp(bench: Bench, runtime: nf.Runtime, name: str, ends: np.ndarray, nodes: int, folder: Path) -> None:
    rng = np.random.default_rng(2)
    held_out, kept = np.split(ends[rng.permutation(len(ends))], [min(HELD_OUT, len(ends) // 10)])
    graph, others = stored(kept, nodes, folder), rng.integers(nodes, size=held_out.shape)
    ours = bench.race({"nodeflow": partial(fresh, nf.fastrp, graph, COLUMNS, runtime=runtime)})["nodeflow"]
    if seconds := peer("fastrp", bench, folder):
        answers = ours.answer.values, np.load(folder / "fastrp.npy")
        scores = [area_under_curve(vectors, held_out, others) for vectors in answers]
        names = f"nodeflow ({ours.answer.report['order']})", "fastrp"
        rows = zip(names, (ours, duration(seconds)), (f"{score:.2f}" for score in scores), strict=True)
        table(f"{name}: FastRP, without {len(held_out):,} edges", ("", "time", "AUC on those"), rows)
        target("fastrp over nodeflow", seconds / ours.median, 5)
        target("points of AUC lost", scores[1] - scores[0], at_most=1)


def compare_walks(
    bench: Bench, runtime: nf.Runtime, name: str, graph: nf.Graph, folder: Path, peers: tuple[str, ...]
) -> None:
    for p, q in ((0.5, 2), (2, 0.5)):
        call = partial(fresh, nf.walks, graph, WALKS, LENGTH, p=p, q=q, runtime=runtime)
        ours = bench.race({"nodeflow": call})["nodeflow"]
        times = {each: seconds for each in peers if (seconds := peer(each, bench, folder, p, q, WALKS, LENGTH))}
        rows = [("nodeflow", ours), *((each, duration(seconds)) for each, seconds in times.items())]
        table(f"{name}: a walk of {LENGTH} steps from each node, p={p}, q={q}", ("", "time"), rows)
        if times:
            target("the faster peer over nodeflow", min(times.values()) / ours.median, 2)


def compare_memory(bench: Bench, name: str, graph: nf.Graph, folder: Path) -> None:
    """What 128 columns add to the peak of the same script with one, the caller's own features included."""
    graph.save(folder / "graph.nfg")
    start = f"import numpy as np, nodeflow as nf; g = nf.read({str(folder / 'graph.nfg')!r}); "
    options = f"order='cn', cache=False, workers={bench.workers}"
    calls = {
        "propagate": "nf.propagate(g, np.ones((g.nodes, {}), np.float32), 2, restart=0.1, " + options + ")",
        "fastrp": "nf.fastrp(g, {}, " + options + ")",
    }
    for app, call in calls.items():
        narrow, wide = (peak_pss(sys.executable, "-c", start + call.format(width))[0] for width in (1, COLUMNS))
        copy = graph.nodes * COLUMNS * 4
        sizes = f"{narrow / 1e6:.0f} MB to {wide / 1e6:.0f}; a copy is {copy / 1e6:.0f}"
        sizes += f", the graph {csr_bytes(graph) / 1e6:.0f}"
        target(f"{name}: copies of the rows in {app} ({sizes})", (wide - narrow) / copy, at_most=3)


def graphs(bench: Bench) -> Iterator[tuple[str, nf.Graph]]:
    yield from bench.real_graphs("ego-twitter", "cnr-2000")
    if bench.file:
        yield bench.file.name, nf.read(bench.file)
    yield f"{bench.large} (synthetic)", nf.read(bench.large)


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime, tempfile.TemporaryDirectory() as temporary:
        for name, original in graphs(bench):
            folder, ends = Path(temporary), shuffled_edges(original)
            graph = stored(ends, original.nodes, folder)
            compare_propagate(bench, runtime, name, graph, folder)
            # A step of pecanpy reads all edges of its node, which takes hours where there are large hubs.
            peers = ("fastnode2vec", "pecanpy") if name == "ego-twitter" else ("fastnode2vec",)
            compare_walks(bench, runtime, name, graph, folder, peers)
            compare_memory(bench, name, graph, folder)
            compare_fastrp(bench, runtime, name, ends, original.nodes, folder)
