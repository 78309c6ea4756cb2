"""Which cache cn's groups should fit."""

import nodeflow as nf
from harness import Bench, job_on, table
from nodeflow.api.front import record_of
from nodeflow.job.comparing import order_and_measure, seconds_per_sweep
from nodeflow.ordering.shaping import Shaping
from nodeflow_dashboard.wording import amount, duration


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        caches = record_of(runtime).machine.caches
        for name, graph in [
            *bench.real_graphs("ego-twitter", "cnr-2000"),
            ("social-m (synthetic)", nf.read("social-m")),
        ]:
            shapings = [Shaping(cache_size=str(cache.size), cache=False) for cache in caches]
            found = [order_and_measure(job_on(runtime, shaping), record_of(graph), "cn2") for shaping in shapings]
            turns = [
                [job_on(runtime).call(seconds_per_sweep, record_of(ordered)) for ordered, _ in found] for _ in range(7)
            ]
            rows = [
                (
                    f"L{cache.level}",
                    duration(row["order_seconds"]),
                    amount(row["simulated_l1_misses"]),
                    amount(row["simulated_l2_misses"]),
                    duration(sorted(times)[3]),
                )
                for cache, (_, row), times in zip(caches, found, zip(*turns, strict=True), strict=True)
            ]
            table(name, ("groups fit", "time", "simulated L1 misses", "simulated L2 misses", "sweep"), rows)
