"""How a job would be spread over another machine, from the real placement and cuts. Nothing runs."""

from typing import Any, NamedTuple

import numpy as np

from nodeflow.graph.build import arcs_of
from nodeflow.graph.record import GraphRecord
from nodeflow_runtime import threads
from nodeflow_runtime.machine.placement import place
from nodeflow_runtime.machine.topology import Machine
from nodeflow_runtime.schedule import EDGES_PER_NODE, Schedule
from nodeflow_runtime.telemetry import Activity, JobFacts, Snapshot, Worker

# Of a PageRank job's compute time on one core, the part that no other worker can take, as measured on social-l.
SERIAL_SHARE = 0.002


class Prediction(NamedTuple):
    snapshot: Snapshot  # its times are in edges, not seconds
    cross_numa: float  # the share of edges whose far end lives on another NUMA node

    @property
    def speed_up(self) -> float:
        """Over one worker, by Amdahl's law, if the slowest worker sets the pace and memory keeps up."""
        activity = self.snapshot.activity
        return 1 / (SERIAL_SHARE + (1 - SERIAL_SHARE) * activity.imbalance / len(activity.workers))

    def as_dict(self) -> dict[str, Any]:
        job, activity = self.snapshot.job, self.snapshot.activity
        shares = zip(activity.workers, activity.time_shares, activity.degree_shares, activity.node_shares, strict=True)
        return {
            **{name: getattr(job, name) for name in ("order", "sched", "dispatch", "chunk")},
            "imbalance": activity.imbalance,
            "serial_share": SERIAL_SHARE,
            "speed_up": self.speed_up,
            "cross_numa_share": self.cross_numa,
            "workers": [
                {
                    "cpu": worker.cpu,
                    "numa_node": worker.numa_node,
                    "time_share": time,
                    "degree_share": degree,
                    "node_share": nodes,
                }
                for worker, time, degree, nodes in shares
            ],
        }


def predict(graph: GraphRecord, machine: Machine, workers: int, schedule: Schedule) -> Prediction:
    """For one pull sweep, with every task left to the worker that it is dealt to."""
    rows, cpus = graph.into, place(machine, workers)
    cuts, owners = schedule.cut(rows.offsets, workers), schedule.owners(workers)
    edges, nodes = (np.bincount(owners, np.diff(bounds), workers) for bounds in (rows.offsets[cuts], cuts))
    numa_of = np.array([cpu.numa_node for cpu in cpus], np.int16)
    runs_on = np.repeat(numa_of[owners], np.diff(cuts))
    homes = schedule.homes(rows.offsets, workers)
    lives_on = np.repeat(numa_of[homes.owners], np.diff(homes.cuts))

    def crossing(piece: slice) -> int:
        arcs = arcs_of(rows, piece)
        return int((runs_on[arcs[:, 0]] != lives_on[arcs[:, 1]]).sum())

    times = edges + EDGES_PER_NODE * nodes
    team = tuple(
        Worker(0, cpu.id, cpu.numa_node, float(t), float(t), int(e), int(n))
        for cpu, t, e, n in zip(cpus, times, edges, nodes, strict=True)
    )
    settings = graph.arrangement.order, schedule.sched, schedule.dispatch, schedule.tasks_per_worker
    job = JobFacts(
        f"plan for {machine.name}",
        graph.origin.name,
        graph.nodes,
        graph.edges,
        *settings,
        predicted=True,
        hub_share=graph.hub_share,
    )
    crossed = sum(threads.each(crossing, threads.pieces(len(rows.targets))))
    return Prediction(
        Snapshot(job, "done", {}, Activity(team, seconds=float(times.max()))), crossed / max(len(rows.targets), 1)
    )
