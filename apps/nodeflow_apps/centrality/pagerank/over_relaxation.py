"""Successive over-relaxation (Young, 1950). Only an undirected graph is sure to have the real spectrum it needs."""

import math
from collections.abc import Iterator

from nodeflow_apps.centrality.pagerank.in_place import InPlace

# What suits a well-mixed graph. Low degrees, or slower convergence, show that a graph can take more.
FIRST_OVERSHOOT = 0.17
# At the best overshoot w, the error shrinks by w a sweep, but only in the long run. Above this many w, w is too low.
CLEARLY_SLOWER = 2


def best_overshoot(plain_rate: float) -> float:
    """Young's optimum, from the factor by which a sweep without overshoot shrinks the error."""
    return 2 / (1 + math.sqrt(1 - plain_rate)) - 1


def over_relaxed_sweeps(in_place: InPlace) -> Iterator[None]:
    bounds = in_place.ranks.bounds
    most = best_overshoot(in_place.ranks.walk.damping**2)
    overshoot = most if in_place.has_low_degrees else min(FIRST_OVERSHOOT, most)
    in_place.sweep(overshoot)
    while True:
        yield
        in_place.sweep(overshoot)
        if (rate := bounds[-1] / bounds[-2]) > CLEARLY_SLOWER * overshoot:
            # Young's relation gives the rate that plain sweeps would have.
            plain_rate = min((rate + overshoot) ** 2 / rate / (1 + overshoot) ** 2, 1)
            overshoot = max(overshoot, min(best_overshoot(plain_rate), most))
