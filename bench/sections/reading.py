"""From text to CSR."""

import sys

import pyarrow as pa
import pyarrow.csv

import nodeflow as nf
import peers
from harness import Bench, csr_bytes, peak_pss, table, target


def read(path: object) -> int:
    return nf.read(str(path), directed=False, cache=False).edges


def arrow_text(path: object) -> int:
    """Arrow's way from text labels to dense ids, without building any CSR."""
    edges = pyarrow.csv.read_csv(
        path, pyarrow.csv.ReadOptions(column_names=["u", "v"]), pyarrow.csv.ParseOptions(delimiter="\t")
    )
    return len(pa.chunked_array(edges["u"].chunks + edges["v"].chunks).dictionary_encode()) // 2


def run(bench: Bench) -> None:
    large, labelled, medium = (
        bench.text_file(bench.large),
        bench.text_file(bench.large, "user"),
        bench.text_file("social-m"),
    )
    timings = bench.race(
        {
            "nodeflow": lambda: read(large),
            "nodeflow, text labels": lambda: read(labelled),
            "nodeflow, social-m": lambda: read(medium),
            "pyarrow + SciPy": lambda: peers.read_with_scipy(large)[1].nnz // 2,
            "pyarrow, text labels, no CSR": lambda: arrow_text(labelled),
            "NetworKit": lambda: peers.read_with_networkit(str(large))[1].numberOfEdges(),
        }
    )
    table(
        f"{bench.large} (synthetic)", ("", "read", "edges"), [(who, t, f"{t.answer:,}") for who, t in timings.items()]
    )
    ours, text, small, scipy, _, networkit = timings.values()
    target("times faster than pyarrow + SciPy", scipy.median / ours.median, 1.5)
    target("times faster than NetworKit", networkit.median / ours.median, 5)
    target("text labels over integers", text.median / ours.median, at_most=4)
    target("time per edge, over social-m's", ours.median / ours.answer / (small.median / small.answer), at_most=2)
    peak, small_peak = (
        peak_pss(sys.executable, "-c", f"import nodeflow; nodeflow.read({str(path)!r}, directed=False, cache=False)")[0]
        for path in (large, medium)
    )
    target(f"peak memory ({peak / 1e6:.0f} MB) over the CSR", peak / csr_bytes(nf.read(bench.large)), at_most=5)
    target("memory per edge, over social-m's", peak / ours.answer / (small_peak / small.answer), at_most=2)
