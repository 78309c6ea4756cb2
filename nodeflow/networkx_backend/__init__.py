"""NetworkX's back end `nodeflow`.

    table            the functions, the arguments that each takes, and what each costs
    calls            a call's arguments by name, and what is kept from one call to the next
    choosing         whether a call can run here, and whether it should
    estimates        whether a call would be quicker here
    adapters/        the functions themselves, over the apps
    apps, searches   kernels for what NetworkX defines in its own way. They compile without NetworkX

NetworkX imports this package whenever it is imported itself, and asks it about every call. So the first four modules
import nothing heavy, and the rest is loaded by the first call that is taken.
"""

from collections.abc import Callable
from typing import Any

from nodeflow.networkx_backend.calls import Unconverted
from nodeflow.networkx_backend.choosing import can_run, should_run
from nodeflow.networkx_backend.table import FUNCTIONS, RENAMED, describe

__all__ = ["can_run", "convert_from_nx", "convert_to_nx", "describe", "on_start_tests", "should_run"]

# NetworkX's own tests that cannot hold here, by file and name.
_OWN_CHOICES = "it expects the very partition that NetworkX's random choices lead to"
_EXPECTED_TO_FAIL = {
    ("test_louvain.py", "test_karate_club_partition"): _OWN_CHOICES,
    ("test_louvain.py", "test_undirected_selfloops"): _OWN_CHOICES,
    ("test_louvain.py", "test_none_weight_param"): _OWN_CHOICES,
    ("test_louvain.py", "test_multigraph"): _OWN_CHOICES,
    ("test_louvain.py", "test_petersen"): _OWN_CHOICES,
    ("test_leiden.py", "test_expected_stable_across_code_changes_qmod"): _OWN_CHOICES,
}


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Unconverted:
    """The function that is called knows best what it needs of the graph, so it does the converting."""
    return Unconverted(graph)


def convert_to_nx(value: Any, **_: Any) -> Any:
    if isinstance(value, Unconverted):
        return value.graph
    return value.to_networkx() if getattr(value, "__networkx_backend__", None) == "nodeflow" else value


def on_start_tests(items: list[Any]) -> None:
    import pytest

    for item in items:
        if reason := _EXPECTED_TO_FAIL.get((item.path.name, item.name)):
            item.add_marker(pytest.mark.xfail(reason=reason))


def _entry(name: str) -> Callable[..., Any]:
    def function(*args: Any, **kwargs: Any) -> Any:
        from nodeflow.networkx_backend.adapters import call

        return call(name, args, kwargs)

    return function


globals().update({name: _entry(RENAMED.get(name, name)) for name in (*FUNCTIONS, *RENAMED)})
