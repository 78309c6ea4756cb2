"""Orderings: ways to renumber a graph so that what is read together lies together.

To add one, write a function `(run, tuning) -> Numbering` in a file of its own, and list it here. The CLI, the
API, the cache, sweeps and the dashboard read this table.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nodeflow.ordering.cn import cn as rough_cn
from nodeflow.ordering.cn_thesis import cn1, cn2
from nodeflow.ordering.degree import degree
from nodeflow.ordering.gorder import gorder
from nodeflow.ordering.numbaco import numbaco
from nodeflow.ordering.numbering import Numbering, Tuning
from nodeflow.ordering.options import OrderingOptions
from nodeflow.ordering.rabbit import rabbit
from nodeflow.ordering.rcm import rcm
from nodeflow.ordering.shuffle import shuffle
from nodeflow_runtime.errors import Flag, InputError, Message, did_you_mean
from nodeflow_runtime.language import Run
from nodeflow_runtime.machine.topology import Machine


@dataclass(frozen=True)
class Method:
    number: Callable[[Run, Tuning], Numbering]
    options: tuple[str, ...] = ()  # those of `OrderingOptions` that change its result
    helps: bool = True  # whether it improves locality, so that `auto` may take it if it is already computed

    @property
    def finds_communities(self) -> bool:
        return "neighbors" in self.options

    def settings(self, ordering_options: OrderingOptions, machine: Machine) -> str:
        """All that determines the numbering, besides the graph. Stored graphs and the cache are known by it."""
        values = tuning_of(ordering_options, machine)._asdict() | {"seed": ordering_options.seed}
        return " ".join(f"{name}={value}" for name, value in values.items() if name in self.options)


_DETECTING = ("communities", "neighbors", "seed")
# From the least useful to the most. `auto` prefers the later ones.
ORDERINGS = {
    "random": Method(shuffle, ("seed",), helps=False),
    "degree": Method(degree),
    "rcm": Method(rcm),
    "gorder": Method(gorder, ("window",)),
    "rabbit": Method(rabbit, ("neighbors",)),
    "numbaco": Method(numbaco, _DETECTING),
    "cn1": Method(cn1, ("window", "cache_size", *_DETECTING)),
    "cn2": Method(cn2, ("window", "cache_size", *_DETECTING)),
    "cn": Method(rough_cn, _DETECTING),
}
NAMES = ("auto", "none", *ORDERINGS)
BEST_FIRST = tuple(name for name, method in reversed(ORDERINGS.items()) if method.helps)


def is_named(order: Any) -> bool:
    return isinstance(order, str) and order in NAMES


def check_order(order: Any, ordering_options: OrderingOptions) -> None:
    if not is_named(order) and isinstance(order, str | os.PathLike) and not Path(order).exists():
        raise InputError(
            f"Unknown order {str(order)!r}: choose from {', '.join(NAMES)}, or give a file of node,position."
            + did_you_mean(order, NAMES)
        )
    if ordering_options.neighbors == "community":
        suitable = [name for name, method in ORDERINGS.items() if method.finds_communities]
        if not (is_named(order) and order in suitable):
            raise InputError(
                Message(
                    Flag("neighbors", "community"), f" needs an ordering that finds communities: {', '.join(suitable)}."
                )
            )


def tuning_of(ordering_options: OrderingOptions, machine: Machine) -> Tuning:
    cache_size = ordering_options.cache_bytes or machine.private_cache.size
    return Tuning(ordering_options.window, cache_size, ordering_options.communities, ordering_options.neighbors)


def wanted(order: Any, ordering_options: OrderingOptions, machine: Machine) -> list[tuple[str, str | None]]:
    """The stored orderings that would serve, best first: each a name, and its settings or None for any."""
    if not is_named(order) or order == "none":
        return []
    if order == "auto":
        return [(name, None) for name in BEST_FIRST]
    return [(order, ORDERINGS[order].settings(ordering_options, machine))]
