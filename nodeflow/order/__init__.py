"""Orderings: ways to renumber a graph so that what is read together lies together.

An ordering is a function `(run, options) -> Numbering` that runs on the pool. To add one, write its
file and list it here.
"""

from collections.abc import Callable

from nodeflow.order.cn import cn, cn1
from nodeflow.order.degree import degree
from nodeflow.order.gorder import gorder
from nodeflow.order.numbaco import numbaco
from nodeflow.order.numbering import Numbering, Tuning
from nodeflow.order.rabbit import rabbit
from nodeflow.order.rcm import rcm
from nodeflow.order.shuffle import shuffle
from nodeflow_runtime.language import Run

ORDERINGS: dict[str, Callable[[Run, Tuning], Numbering]] = {
    "random": shuffle,
    "degree": degree,
    "rcm": rcm,
    "gorder": gorder,
    "rabbit": rabbit,
    "numbaco": numbaco,
    "cn1": cn1,
    "cn": cn,
}
WITH_COMMUNITIES = ("rabbit", "numbaco", "cn1", "cn")
