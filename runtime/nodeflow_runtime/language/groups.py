"""The kernels behind `run.groups` and `run.members`."""

import numpy as np

from nodeflow_runtime.csr import Csr
from nodeflow_runtime.native.jit import kernel


@kernel
def number_by_first_member(_: int, labels: np.ndarray, visit: np.ndarray, number: np.ndarray, out: np.ndarray) -> int:
    """An empty `visit` stands for rising order. `number` holds 1 + each label's group, or 0."""
    count = 0
    for i in range(len(labels)):
        v = visit[i] if len(visit) else np.uint32(i)
        label = np.uint32(labels[v])
        if number[label] == 0:
            count += 1
            number[label] = count
        out[v] = number[label] - 1
    return count


@kernel
def sort_into_groups(_: int, group_of: np.ndarray, members: Csr) -> None:
    """A counting sort. Filling each row from its end leaves `offsets` at the rows' starts."""
    offsets = members.offsets
    for group in group_of:
        offsets[group] += 1
    for group in range(len(offsets) - 1):
        offsets[group + 1] += offsets[group]
    for v in range(len(group_of) - 1, -1, -1):
        offsets[group_of[v]] -= 1
        members.targets[offsets[group_of[v]]] = v
