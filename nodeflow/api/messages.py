"""Errors as a user of Python gets them: with keywords for flags, and with hints for other libraries' habits."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from nodeflow_runtime.errors import NodeflowError, in_python, message_of

P = ParamSpec("P")
R = TypeVar("R")

_COLUMNS = 'The columns of a file are named with columns="from,to,weight".'
# What other libraries' users try, and what does that here.
_INSTEAD = {
    "number_of_nodes vcount order": "graph.nodes",
    "number_of_edges ecount size": "graph.edges",
    "degree in_degree out_degree strength": "nf.degree(graph)",
    "successors predecessors adj has_edge": "graph.neighbors(node, mode)",
    "has_node": "node in graph",
    "add_edge add_node remove_edge remove_node": "from_edges, filter_edges or subgraph, as a graph is immutable",
    "items keys get": "result.to_dict()",
}


def no_attribute(owner: object, name: str) -> AttributeError:
    hint = next((f": use {instead}" for names, instead in _INSTEAD.items() if name in names.split()), "")
    return AttributeError(f"nodeflow's {type(owner).__name__} has no attribute {name!r}{hint}.", name=name, obj=owner)


def speaking_python(function: Callable[P, R]) -> Callable[P, R]:
    """Make the errors of a public function name keywords, and not flags."""

    @functools.wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        try:
            return function(*args, **keywords)
        except NodeflowError as error:
            error.args = (in_python(message_of(error)),)
            raise
        except TypeError as error:
            if "multiple values for argument 'source'" in str(error):
                error.add_note(_COLUMNS)
            raise

    return call
