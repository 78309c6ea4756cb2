"""Whole commands, from a text file to written scores."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow.csv

import nodeflow as nf
from harness import HERE, NODEFLOW, Bench, command, csr_bytes, l1, peak_pss, serial_share, table, target
from sections.pagerank import exact_scores


def run(bench: Bench) -> None:
    path, graph = bench.text_file(bench.large), nf.read(bench.large)
    with tempfile.TemporaryDirectory() as folder:
        cache, environment = (Path(folder, "cache"), os.environ | {"NODEFLOW_CACHE": str(Path(folder, "cache"))})

        def ours(cold: bool) -> Path:
            if cold:
                shutil.rmtree(cache, ignore_errors=True)
            command(
                NODEFLOW,
                "run",
                "pagerank",
                path,
                "--undirected",
                "-o",
                output := Path(folder, f"{cold}.csv"),
                env=environment,
            )
            return output

        def script(peer: str) -> Path:
            command(sys.executable, HERE / "peers.py", peer, path, output := Path(folder, f"{peer}.csv"))
            return output

        timings = bench.race(
            {
                "nodeflow, empty cache": lambda: ours(cold=True),
                "nodeflow, cached": lambda: ours(cold=False),
                "pyarrow + SciPy": lambda: script("scipy"),
                "NetworKit": lambda: script("networkit"),
            }
        )
        exact = exact_scores(graph)
        rows = [(who, t, f"{l1(pyarrow.csv.read_csv(t.answer)['score'], exact):.1e}") for who, t in timings.items()]
    table(f"{bench.large} (synthetic), default options", ("", "whole command", "L1 error"), rows)
    cold, cached, scipy, networkit = (timing.median for timing in timings.values())
    target("empty cache: times faster than the SciPy script", scipy / cold, 2)
    target("empty cache: times faster than NetworKit", networkit / cold, 5)
    target("cached: times faster than the SciPy script", scipy / cached, 5)

    job = NODEFLOW, "run", "pagerank", path, "--undirected", "--order", "cn", "-o", "/dev/null", "--workers"
    command(*job, bench.workers)
    csr, (one, _), (four, _) = csr_bytes(graph), peak_pss(*job, 1), peak_pss(*job, 4)
    target("peak PSS over the CSR, from text", peak_pss(*job, bench.workers, "--no-cache")[0] / csr, at_most=3)
    target("peak PSS over the CSR, from the cache", peak_pss(*job, bench.workers)[0] / csr, at_most=2)
    target("copies of the CSR that 4 workers add to 1", (four - one) / csr, at_most=0.5)
    target("serial share, from text", serial_share(lambda: command(*job, bench.workers, "--no-cache")), at_most=0.1)

    karate, numba = bench.race(
        {
            "karate": lambda: command(NODEFLOW, "run", "pagerank", "karate"),
            "numba": lambda: command(sys.executable, "-c", "import numba"),
        },
        7,
    ).values()
    target(
        f"run pagerank karate ({karate.median:.2f} s) over import numba ({numba.median:.2f} s)",
        karate.median / numba.median,
        at_most=5,
    )
