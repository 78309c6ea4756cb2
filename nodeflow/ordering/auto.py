"""`--order auto`: would an ordering repay its cost within this job?"""

import numpy as np

from nodeflow.ordering.quality import VALUE_BYTES
from nodeflow_runtime.csr import Csr
from nodeflow_runtime.errors import format_bytes
from nodeflow_runtime.machine.topology import Machine

SAMPLE = 4096  # edges: shares come out within about a point
# With fewer far edges than this, the input is as local as an ordering would make it.
LOCAL_ENOUGH = 0.25
# A graph in which fewer edges than this lie in a triangle has no communities to bring together.
LEAST_CLOSURE = 0.02
# Measured on the graphs of docs/benchmarks.md: what cn costs, in unordered sweeps, and the part
# of a sweep that it saves when every edge is far.
COST_IN_SWEEPS = 200
SAVING = 0.3


def _share_in_triangles(rows: Csr, sources: np.ndarray, targets: np.ndarray) -> float:
    few = slice(SAMPLE // 8)
    closed = [
        np.isin(rows.neighbors(u), rows.neighbors(v)).any() for u, v in zip(sources[few], targets[few], strict=True)
    ]
    return float(np.mean(closed))


def fits_cache(nodes: int, machine: Machine) -> bool:
    return nodes * VALUE_BYTES <= machine.private_cache.size


def choose(rows: Csr, machine: Machine, sweeps: float) -> tuple[str, str]:
    """An ordering's name, and the reason."""
    cache, values = machine.private_cache, (len(rows.offsets) - 1) * VALUE_BYTES
    if fits_cache(len(rows.offsets) - 1, machine) or len(rows.targets) == 0:
        return "none", f"the node values ({format_bytes(values)}) fit in the L{cache.level} cache"
    edges = np.random.default_rng(0).integers(len(rows.targets), size=SAMPLE)
    sources, targets = np.searchsorted(rows.offsets, edges, side="right") - 1, rows.targets[edges]
    far = float(np.mean(np.abs(sources - targets) * VALUE_BYTES > cache.size // 4))
    if far < LOCAL_ENOUGH:
        return "none", f"the ids are already local ({1 - far:.0%} of sampled edges are short)"
    break_even = COST_IN_SWEEPS / (SAVING * far)
    if sweeps < break_even:
        return (
            "none",
            f"cn would repay its cost after some {break_even:,.0f} sweeps, and this job makes about {sweeps:,.0f}",
        )
    if _share_in_triangles(rows, sources, targets) < LEAST_CLOSURE:
        return "none", "sampled edges close no triangles, so there are no communities to bring together"
    return (
        "cn",
        f"it should repay its cost after some {break_even:,.0f} sweeps, and this job makes about {sweeps:,.0f}",
    )
