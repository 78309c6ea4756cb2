"""Jobs on Dask, with all workers on this machine: the scheduler's load, the traffic, and a cap on memory."""

import json
import os
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL

import distributed
import psutil

import nodeflow as nf
from harness import NODEFLOW, Bench, command, csr_bytes, table, target
from nodeflow_runtime.errors import format_bytes

FEW, MANY = 2, 42  # steps; what the second job takes beyond the first is the cost of the steps alone
CAPPED_WORKERS = 16


def _cluster(workers: int) -> distributed.LocalCluster:
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0, "silence_logs": 50}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **settings)


def _job(cluster: distributed.LocalCluster, folder: Path, steps: int) -> tuple[float, ...]:
    """Runs PageRank. Returns its tasks, the scheduler's CPU seconds, its seconds of computing, and the bytes sent."""
    tasks, cpu, report = cluster.scheduler.n_tasks, time.process_time(), folder.with_suffix(".json")
    options = "--cluster", cluster.scheduler_address, "--iterations", steps, "--report", report
    command(NODEFLOW, "run", "pagerank", folder, *options)
    facts = json.loads(report.read_text())
    spent = cluster.scheduler.n_tasks - tasks, time.process_time() - cpu
    return *spent, facts["seconds"]["compute"], facts["details"]["bytes_exchanged"]


def _scaling(scratch: Path) -> None:
    rows, graph = [], nf.read("social-s")
    for workers in (2, 4, 8, 16):
        for method in ("block", "random"):
            nf.partition(graph, workers, method).save(scratch / method)
        with _cluster(workers) as cluster:
            _job(cluster, scratch / "block", FEW)
            jobs = {m: [_job(cluster, scratch / m, steps) for steps in (FEW, MANY)] for m in ("block", "random")}
        (tasks, cpu, seconds, sent), (*_, by_chance) = (
            [(many - few) / (MANY - FEW) for few, many in zip(*pair, strict=True)] for pair in jobs.values()
        )
        step = f"{tasks:g}", f"{cpu * 1e3:.1f}", f"{seconds * 1e3:.0f}", *map(format_bytes, map(int, (sent, by_chance)))
        rows.append((workers, jobs["block"][0][0], *step))
    header = "workers", "tasks a job", "a step: tasks", "scheduler ms", "ms", "bytes with block", "with random"
    table("pagerank on social-s", header, rows)


def _high_water(pid: int) -> int:
    """The most that the process has had resident, as the kernel counts it."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0])


def _peak(*args: object) -> int:
    peak = 0
    with psutil.Popen(list(map(str, args)), stdout=DEVNULL, stderr=DEVNULL) as process:
        while process.poll() is None:
            with suppress(OSError, IndexError):
                peak = _high_water(process.pid)
            time.sleep(0.01)
    if process.returncode:
        sys.exit(f"{args} failed")
    return peak


def _memory(bench: Bench, scratch: Path) -> None:
    """Peak memory of each process, less what the same process takes for a tiny graph."""
    nf.read("karate").save(scratch / "tiny.tsv")
    peaks = []
    for text in (scratch / "tiny.tsv", scratch / "tiny.tsv", bench.text_file(bench.large)):  # one to warm up
        splitting = "partition", text, "--undirected", "--parts", CAPPED_WORKERS, "--method", "2ps", "-o", scratch / "p"
        started, partitioner = time.perf_counter(), _peak(NODEFLOW, *splitting)
        with _cluster(CAPPED_WORKERS) as cluster, distributed.Client(cluster) as client:
            job = "run", "pagerank", scratch / "p", "--cluster", cluster.scheduler_address, "-o", scratch / "ranks.csv"
            peaks.append((partitioner, _peak(NODEFLOW, *job), max(map(_high_water, client.run(os.getpid).values()))))
    print(f"From text to scores, with {CAPPED_WORKERS} workers: {time.perf_counter() - started:.0f} s")
    half = csr_bytes(nf.read(bench.large)) / 2
    for name, own, peak in zip(("partitioner", "client", "largest worker"), *peaks[1:], strict=True):
        target(f"{name}: MB above the interpreter's {own / 1e6:.0f}", (peak - own) / 1e6, at_most=round(half / 1e6))


def run(bench: Bench) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _memory(bench, Path(scratch))
        _scaling(Path(scratch))
