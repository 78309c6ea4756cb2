"""The functions of the table, a file for each topic.

An adapter has its function's name, and receives by keyword an `Operand` and the arguments that the table lists. It
returns NetworkX's types and raises its exceptions, or `NotImplementedError` to leave the call to NetworkX.
"""

import inspect
from importlib import import_module
from typing import Any

from nodeflow.networkx_backend import calls
from nodeflow.networkx_backend.adapters.operands import OnlyNetworkX, operand_of
from nodeflow.networkx_backend.table import FUNCTIONS
from nodeflow_runtime.errors import warn


def call(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    function = FUNCTIONS[name]
    given = calls.arguments_of(name, args, kwargs)
    was_chosen = calls.this_thread.chosen == name
    calls.this_thread.chosen = None
    missing = [key for key, value in given.items() if value is inspect.Parameter.empty]
    if missing or given.keys() - calls.defaults_of(name):
        raise TypeError(f"{name}() takes {', '.join(calls.defaults_of(name))}")
    adapter = getattr(import_module(f"{__name__}.{function.topic}"), name)
    taken = {key: given[key] for key in function.takes.split() if key in given}
    if "G" not in given:
        return adapter(**taken)
    graph = operand_of(given["G"], was_chosen)
    try:
        result = adapter(graph, **taken)
    except OnlyNetworkX as reason:
        if not isinstance(given["G"], calls.Unconverted):
            raise
        if not was_chosen:
            warn(f"NetworkX computes {name} itself, since {reason}.")
        return calls.run_in_networkx(name, (), given | {"G": given["G"].graph} | reason.arguments)
    calls.started_topics.add(function.topic)
    return result
