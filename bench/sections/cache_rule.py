"""Should the groups of the ordering cn2 be sized for the L1, the L2 or the L3 cache?"""

from functools import partial

import nodeflow as nf
from harness import Bench, job_on, sweep_time, table
from nodeflow.api.front import record_of
from nodeflow.job.comparing import order_and_measure
from nodeflow.ordering.options import OrderingOptions
from nodeflow_dashboard.wording import amount, duration


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        caches = record_of(runtime).machine.caches
        for name, graph in [
            *bench.real_graphs("ego-twitter", "cnr-2000"),
            ("social-m (synthetic)", nf.read("social-m")),
        ]:
            each_size = [OrderingOptions(cache_size=str(cache.size), cache=False) for cache in caches]
            found = [
                order_and_measure(job_on(runtime, ordering_options), record_of(graph), "cn2")
                for ordering_options in each_size
            ]
            sweeps = {str(k): partial(sweep_time, runtime, ordered) for k, (ordered, _) in enumerate(found)}
            timings = bench.race(sweeps, 7).values()
            rows = [
                (
                    f"L{cache.level}",
                    duration(row["order_seconds"]),
                    amount(row["simulated_l1_misses"]),
                    amount(row["simulated_l2_misses"]),
                    duration(timing.median),
                )
                for cache, (_, row), timing in zip(caches, found, timings, strict=True)
            ]
            table(name, ("groups fit", "time", "simulated L1 misses", "simulated L2 misses", "sweep"), rows)
