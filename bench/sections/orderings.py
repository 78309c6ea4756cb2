"""Every ordering on every graph."""

from functools import partial

import nodeflow as nf
from harness import Bench, job_on, sweep_time, table, target
from nodeflow.api.front import record_of
from nodeflow.job.comparing import order_and_measure
from nodeflow.ordering import ORDERINGS
from nodeflow.ordering.options import OrderingOptions
from nodeflow_dashboard.wording import amount, duration

# The score F that the program of Gorder's authors reaches, with a window of 5.
AUTHORS = {
    "wiki-Vote": 145_263,
    "email-Enron": 529_751,
    "ego-twitter": 5_788_741,
    "cnr-2000": 10_672_932,
    "social-m": 4_221_389,
}
TOO_SLOW_WHEN_LARGE = ("gorder", "cn1")  # many minutes each


def run(bench: Bench) -> None:
    with nf.Runtime(bench.workers) as runtime:
        misses = f"simulated_l{record_of(runtime).machine.private_cache.level}_misses"
        for name, graph in [
            *bench.real_graphs(),
            *((name, nf.read(name)) for name in dict.fromkeys(("social-m", bench.large))),
        ]:
            orders = [order for order in ("none", *ORDERINGS) if name in AUTHORS or order not in TOO_SLOW_WHEN_LARGE]
            found = {
                order: order_and_measure(job_on(runtime, OrderingOptions(cache=False)), record_of(graph), order)[1]
                for order in orders
            }
            rows = [
                (
                    order,
                    duration(r["order_seconds"]),
                    f"{r['gorder_score']:,}",
                    amount(r[misses]),
                    duration(r["sweep_seconds"]),
                )
                for order, r in found.items()
            ]
            table(record_of(graph).origin.name, ("order", "time", "F", misses, "sweep"), rows)
            if name in AUTHORS:
                target("gorder's F over its authors'", found["gorder"]["gorder_score"] / AUTHORS[name], 0.95)
        target("share of the simulated misses that cn saves", 1 - found["cn"][misses] / found["none"][misses], 0.46)
        graphs = {"none": graph, "cn": nf.order(graph, "cn", runtime=runtime).graph}
        none, cn = bench.race({name: partial(sweep_time, runtime, each) for name, each in graphs.items()}, 5).values()
        target("share of a sweep's time that cn saves, taking turns", 1 - cn.median / none.median, 0.3)
