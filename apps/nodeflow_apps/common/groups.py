"""Groups of nodes, given as one group number per node."""

import numpy as np

from nodeflow_runtime.csr import NO_WEIGHTS, NODE, Csr, inverse
from nodeflow_runtime.language import Run
from nodeflow_runtime.native.jit import jit


@jit
def number_by_first_member(group_of: np.ndarray, visit: np.ndarray, numbered: np.ndarray) -> int:
    number_of = np.full(len(group_of), -1, np.int32)
    count = 0
    for v in visit:
        if number_of[group_of[v]] < 0:
            number_of[group_of[v]] = count
            count += 1
        numbered[v] = number_of[group_of[v]]
    return count


def renumber_groups(run: Run, group_of: np.ndarray, visit: np.ndarray | None = None) -> tuple[np.ndarray, int]:
    """Number groups from 0, as they are first met in `visit`. Returns the numbers, and how many."""
    numbered = run.array(np.int32, shape=len(group_of))
    visit = np.arange(len(group_of), dtype=NODE) if visit is None else visit
    return numbered, number_by_first_member(group_of, visit, numbered)


def name_groups(run: Run, group_of: np.ndarray, noun: str) -> np.ndarray:
    """Number a result's groups in input order, which no ordering changes, and report how many there are."""
    numbered, run.details[noun] = renumber_groups(run, group_of, inverse(run.graph.node_at))
    return numbered


@jit
def sort_into_groups(group_of: np.ndarray, offsets: np.ndarray, members: np.ndarray) -> None:
    for group in group_of:
        offsets[group + 1] += 1
    for group in range(len(offsets) - 1):
        offsets[group + 1] += offsets[group]
    filled = offsets[:-1].copy()
    for v, group in enumerate(group_of):
        members[filled[group]] = v
        filled[group] += 1


def members_of(run: Run, group_of: np.ndarray, groups: int) -> Csr:
    """Row g lists the members of group g, rising."""
    members = Csr(run.array(np.int64, shape=groups + 1), run.array(NODE, shape=len(group_of)), NO_WEIGHTS)
    sort_into_groups(group_of, members.offsets, members.targets)
    return members
