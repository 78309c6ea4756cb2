"""Katz for every node of social-m stores no matrix power."""

import os

import nodeflow as nf
from harness import NODEFLOW, Bench, csr_bytes, peak_pss, target


def run(bench: Bench) -> None:
    graph = nf.read("social-m")
    job = NODEFLOW, "run", "katz", "social-m", "--workers", bench.workers, "-o", os.devnull
    idle = peak_pss(*job[:3], "karate", *job[4:])[0]
    needs = 2 * csr_bytes(graph) + graph.nodes * (10 * 24 * 3 + bench.workers * 36)
    what = (
        "MB that katz on social-m adds to a run on karate; the limit is the graph twice, "
        "three copies of the result, and scratch"
    )
    target(what, (peak_pss(*job)[0] - idle) / 1e6, at_most=round(needs / 1e6))
