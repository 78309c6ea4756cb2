"""What the machinery itself costs: a step, the counters, and the live screen."""

import json
import multiprocessing
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pexpect

import nodeflow as nf
from harness import NODEFLOW, Bench, target
from nodeflow.sweep.timing import Timed
from nodeflow_runtime.native.jit import jit
from nodeflow_runtime.pool import steps
from nodeflow_runtime.pool.control import COUNTED, Control, create_control

ROUNDS = 20_000


@nf.kernel
def nothing(v: int) -> None:
    pass


@nf.app
def empty_steps(run: nf.Run) -> np.ndarray:
    run.for_each(nothing)
    started = time.perf_counter()
    for _ in range(ROUNDS):
        run.for_each(nothing)
    run.details["seconds"] = (time.perf_counter() - started) / ROUNDS
    return run.array()


def _wait(barrier: Any, seconds: Any) -> None:
    barrier.wait()
    started = time.perf_counter()
    for _ in range(ROUNDS // 4):
        barrier.wait()
    seconds.value = (time.perf_counter() - started) / (ROUNDS // 4)


def barrier_wait(workers: int) -> Timed:
    context = multiprocessing.get_context("spawn")
    shared = context.Barrier(workers), context.Value("d")
    processes = [context.Process(target=_wait, args=shared) for _ in range(workers)]
    for act in (context.Process.start, context.Process.join):
        for process in processes:
            act(process)
    return Timed(shared[1].value)


@jit
def only_count(control: Control, tasks: int) -> None:
    """All that a worker does for the counters, in ROUNDS steps."""
    for _ in range(ROUNDS):
        started = steps.start_clocks(control, 0)
        for task in range(tasks):
            steps.count_task(control, 0, task)
        steps.stop_clocks(control, 0, started)


def on_a_terminal(bench: Bench, *options: str) -> Timed:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        args = [
            "run",
            "pagerank",
            bench.large,
            "--order",
            "cn",
            "--iterations",
            "30",
            "--report",
            str(report),
            *options,
        ]
        pexpect.spawn(NODEFLOW, args, dimensions=(50, 200), timeout=600).expect(pexpect.EOF)
        return Timed(json.loads(report.read_text())["seconds"]["compute"])


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        contenders = {
            "step": lambda: Timed(empty_steps("karate", runtime=runtime).report["details"]["seconds"]),
            "barrier": lambda: barrier_wait(bench.workers),
        }
        step, barrier = (timing.median for timing in bench.race(contenders, 5).values())
        target(
            f"an empty step, Python included ({step * 1e6:.1f} us), over a Barrier wait ({barrier * 1e6:.0f} us)",
            step / barrier,
            at_most=0.1,
        )

        control = create_control(np.zeros, [0], crowded=False)
        control.state[COUNTED] = True
        per_step = bench.race({"counting": lambda: only_count(control, 16)})["counting"].median / ROUNDS
        for name in ("social-s", bench.large):
            report = nf.pagerank(name, order="none", runtime=runtime).report
            spent = per_step * sum(worker["tasks"] for worker in report["workers"]) / 16 / bench.workers
            target(
                f"% of compute that the counters take on {name} ({per_step * 1e9:.0f} ns a step)",
                100 * spent / report["seconds"]["compute"],
                at_most=1,
            )

    live, plain = bench.race(
        {"live": lambda: on_a_terminal(bench), "plain": lambda: on_a_terminal(bench, "--no-dashboard")}, 7
    ).values()
    print(f"with the live screen {live}; without it {plain}")
    target("% that the live screen adds to compute, at 200 x 50", 100 * (live.median / plain.median - 1), at_most=10)
