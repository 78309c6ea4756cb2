"""A seeded shuffle: the worst case, for comparison."""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow_runtime.language import Run


def shuffle(run: Run, tuning: Tuning) -> Numbering:
    return Numbering(np.random.default_rng(run.seed).permutation(run.nodes))
