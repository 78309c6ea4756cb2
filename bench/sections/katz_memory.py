"""Katz for every node of social-m should need memory for the graph and the result, and none for matrix powers."""

import tempfile
import time
from pathlib import Path

import nodeflow as nf
from harness import NODEFLOW, Bench, command, csr_bytes, peak_pss, target

RESULT_BYTES = 10 * 24  # per node: ten rows of source, target and score
SCRATCH_BYTES = 28  # per node and worker
LABEL_BYTES = 12  # per node: its label and its place in the ordering


def run(bench: Bench) -> None:
    graph = nf.order("social-m", "cn").graph
    with tempfile.TemporaryDirectory() as folder:
        options = "--workers", bench.workers, "-o", Path(folder, "katz.csv")
        command(NODEFLOW, "run", "katz", "karate", *options)  # so that no measured run has to compile
        idle, started = peak_pss(NODEFLOW, "run", "katz", "karate", *options)[0], time.perf_counter()
        peak = peak_pss(NODEFLOW, "run", "katz", "social-m", *options)[0]
    needs = {
        "the graph, mapped and shared": 2 * (csr_bytes(graph) + graph.nodes * LABEL_BYTES),
        "the result": graph.nodes * RESULT_BYTES,
        "scratch": graph.nodes * bench.workers * SCRATCH_BYTES,
    }
    print(f"\nkatz on social-m (synthetic) took {time.perf_counter() - started:.0f} s, and {peak / 1e6:.0f} MB at most")
    parts = ", ".join(f"{what} {size / 1e6:.0f}" for what, size in needs.items())
    target(f"MB more than on karate ({parts})", (peak - idle) / 1e6, at_most=round(sum(needs.values()) / 1e6))
