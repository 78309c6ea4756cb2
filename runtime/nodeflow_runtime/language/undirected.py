"""The kernel behind `run.undirected`."""

from nodeflow_runtime.csr import Adjacency, Csr
from nodeflow_runtime.native.jit import kernel


@kernel(walks="both")
def merge_rows(v: int, merged: Csr, counting: bool, g: Adjacency, count_arcs: bool) -> None:
    """Merge v's two sorted rows. An edge and its mirror image are one edge if their weights agree."""
    out, into = g.out_neighbors(v), g.in_neighbors(v)
    i = j = 0
    at = 0 if counting else merged.offsets[v]
    while i < len(out) or j < len(into):
        out_is_next = j == len(into) or (i < len(out) and out[i] <= into[j])
        u = out[i] if out_is_next else into[j]
        forward = 1 if out_is_next else 0
        backward = 1 if j < len(into) and into[j] == u else 0
        if not counting:
            merged.targets[at] = u
            if count_arcs:
                merged.weights[at] = forward + backward
            elif len(merged.weights):
                there = g.out_weights(v)[i] if forward else 0.0
                back = g.in_weights(v)[j] if backward else 0.0
                merged.weights[at] = there if there == back else there + back
        i += forward
        j += backward
        at += 1
    if counting:
        merged.offsets[v + 1] = at
