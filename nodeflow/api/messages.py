"""Notes and errors are written for the command line. In Python they name the keyword instead of the flag."""

import functools
import inspect
import re
import traceback
import warnings
from collections.abc import Callable
from itertools import takewhile
from typing import ParamSpec, TypeVar

from nodeflow import formats
from nodeflow_runtime.errors import NodeflowError

P = ParamSpec("P")
R = TypeVar("R")

_SWITCHES = {
    "undirected": "directed=False",
    "no-header": "header=False",
    **{
        name: f"{name.replace('-', '_')}=True"
        for name in ("directed", "weighted", "header", "raw-labels", "check-bounds")
    },
}
_WITH_VALUES = "format|columns|decimal|duplicates|neighbors|label|chunk|delimiter|encoding|nodes|samples"
_VALUE = rf"(?:{'|'.join(formats.FORMATS)}|comma|point|sum|community|\d+(?:,\d+)*)\b|\S+(?= gives)"
# Users' text is quoted, and a whole command is meant for a shell: both stay as they are.
_KEPT = r"""(?<!\w)(?:'[^']*'|"[^"]*")|nodeflow (?:run|convert|partition|machine|info) .*"""
_FLAG = re.compile(rf"{_KEPT}|(?<![^ (])--(?:({'|'.join(_SWITCHES)})|({_WITH_VALUES})(?: ({_VALUE}))?)(?![\w-])")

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


def _keyword(match: re.Match[str]) -> str:
    switch, name, value = match.groups()
    if name:
        return f'{name}="{value}"' if value and not value.isdigit() else f"{name}={value or ''}"
    return _SWITCHES[switch] if switch else match[0]


def as_keywords(text: str) -> str:
    return _FLAG.sub(_keyword, text)


def warn(text: str) -> None:
    """At the user's own line."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe()))
    ours = len(list(takewhile(lambda name: name.startswith(("nodeflow.", "contextlib", "networkx")), modules)))
    warnings.warn(as_keywords(text), stacklevel=1 + ours)


def speaking_python(function: Callable[P, R]) -> Callable[P, R]:
    @functools.wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> R:
        try:
            return function(*args, **keywords)
        except NodeflowError as error:
            error.args = (as_keywords(str(error)),)
            raise
        except TypeError as error:
            if "multiple values for argument 'source'" in str(error):
                error.add_note(_COLUMNS)
            raise

    return call
