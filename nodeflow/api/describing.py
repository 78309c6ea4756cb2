"""What `help` shows of an app, and what the stubs say: both come from the app's own function."""

import inspect
import textwrap
from typing import Any

from nodeflow.api.graph import Graph
from nodeflow.api.matrices import Embedding, Walks
from nodeflow.api.result import Result
from nodeflow.formats.files import PathLike
from nodeflow_runtime.language.algorithm import Algorithm
from nodeflow_runtime.language.parameters import NODE_KINDS, Parameter

RESULTS: dict[str, type[Result]] = {"table": Result, "embedding": Embedding, "walks": Walks}
_RETURNS = {**RESULTS, "number": float, "nodes": list[Any]}
_WIDTH = 112  # which leaves room for the indentation of a docstring


def signature_of(algorithm: Algorithm) -> inspect.Signature:
    """A graph takes the place of the `Run`, and the options of every app follow its own."""
    graph = inspect.Parameter("graph", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=Graph | PathLike)
    _, *declared = inspect.signature(algorithm.function).parameters.values()
    own = [each.replace(annotation=type_given_for(algorithm.parameters[each.name])) for each in declared]
    options = inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD, annotation=Any)
    return inspect.Signature([graph, *own, options], return_annotation=_RETURNS[algorithm.gives])


def type_given_for(parameter: Parameter) -> Any:
    """What the caller passes. Nodes are labels there, which may be anything."""
    if parameter.kind in NODE_KINDS or not isinstance(parameter.kind, type):
        return Any
    return parameter.kind | None if parameter.default is None else parameter.kind


def docstring_of(algorithm: Algorithm) -> str:
    """The function's own, with the help of its options before the sections that end it."""
    arguments = {
        "graph": "A graph, or the path of one.",
        **{name: _help_for(parameter) for name, parameter in algorithm.parameters.items()},
        "**options": "Those of every `App`, such as `order` and `workers`.",
    }
    lines = [
        textwrap.fill(f"{name}: {text}", _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
        for name, text in arguments.items()
    ]
    paragraphs = (inspect.getdoc(algorithm.function) or algorithm.name).split("\n\n")
    closing = (place for place, text in enumerate(paragraphs) if text.startswith(("Returns:", "Examples:")))
    paragraphs.insert(next(closing, len(paragraphs)), "\n".join(["Args:", *lines]))
    return "\n\n".join(paragraphs)


def _help_for(parameter: Parameter) -> str:
    choices = ", ".join(f'"{choice}"' for choice in parameter.option.choices)
    return f"{parameter.option.help} One of {choices}.".lstrip() if choices else parameter.option.help
