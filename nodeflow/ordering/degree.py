"""Hubs first, in buckets by the logarithm of degree. A bucket keeps whatever locality the input had."""

import numpy as np

from nodeflow.ordering.numbering import Numbering, Tuning, stable_order
from nodeflow_runtime.language import Run


def degree(run: Run, tuning: Tuning) -> Numbering:
    g = run.graph
    _, bucket = np.frexp(np.diff(g.out.offsets + g.into.offsets if g.directed else g.out.offsets))
    return Numbering(stable_order(bucket.max(initial=0) - bucket))
