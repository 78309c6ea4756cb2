"""An app's parameters, read from its signature: the CLI, the API and sweeps all check them here."""

import inspect
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from nodeflow_runtime.errors import InputError, check_choice, did_you_mean
from nodeflow_runtime.lazy import cached_property


@dataclass(frozen=True)
class Option:
    """Help and limits for an app's parameter, which are checked before any work.

    Args:
        help: What `--help` says.
        at_least: A limit on a number, as are the next three.
        above: The same, but not equal.
        at_most: An upper limit.
        below: The same, but not equal.
        choices: The texts that are allowed.
        excludes: A parameter that must not be given with this one.

    Examples:
        >>> from typing import Annotated
        >>> @nf.app
        ... def spread(run, steps: Annotated[int, nf.Option("How far.", at_least=1)] = 3): ...
        >>> spread("karate", steps=0)
        Traceback (most recent call last):
        nodeflow_runtime.errors.InputError: steps must be at least 1, not 0.
    """

    help: str = ""
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    excludes: str | None = None


Node = Annotated[int, "node"]
"""A parameter that the user gives as a label, and the app receives as a node. Also the type of a column of nodes."""
Nodes = Annotated[np.ndarray, "nodes"]
"""One label, several, or a file of them. The app receives an array of nodes."""
NodePairs = Annotated[np.ndarray, "pairs"]
"""Pairs of labels, or an edge list. The app receives nodes, in the shape (pairs, 2)."""
NodeWeights = Annotated[np.ndarray, "weights"]
"""Labels, or weights by label. The app receives a weight for every node, which is 0 for those not named."""
NodeValues = Annotated[np.ndarray, "values"]
"""A number for every node: a dict, a Series, a result, a file or an array. The app receives an array by node."""
NodeGroups = Annotated[np.ndarray, "groups"]
"""A group for every node, or a list of sets of labels. The app receives each node's group, numbered from 0."""
PartialNodeValues = Annotated[np.ndarray, "partial values"]
"""Numbers for some nodes, such as an earlier graph's result. The app receives floats by node, and NaN for the rest."""
PartialNodeGroups = Annotated[np.ndarray, "partial groups"]
"""Groups for some nodes. The app receives each node's group as a number, and -1 for the rest.

Groups that are all whole numbers from 0 to 2^31 - 1 keep them, so there may be gaps. Others are numbered from 0.
"""
NodeFeatures = Annotated[np.ndarray, "features"]
"""A row of numbers for every node. The app receives its own shared copy, in floats of the shape (nodes, columns)."""
NODE_KINDS = ("node", "nodes", "pairs", "weights", "values", "groups", "partial values", "partial groups", "features")

REQUIRED = inspect.Parameter.empty
_NUMBERS: dict[type, tuple[Any, str]] = {int: (numbers.Integral, "a whole number"), float: (numbers.Real, "a number")}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any  # a type, or the tag of one of the node types above
    default: Any
    option: Option

    @cached_property
    def checked_default(self) -> Any:
        return self.check(self.default)

    def check(self, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.option.choices:
            check_choice(self.name, value, self.option.choices)
        if self.kind is bool and not isinstance(value, bool | np.bool_):
            raise InputError(f"{self.name} must be true or false, not {value!r}.")
        if self.kind not in _NUMBERS:
            return value
        accepted, noun = _NUMBERS[self.kind]
        if not isinstance(value, accepted) or isinstance(value, bool) or not -math.inf < value < math.inf:
            raise InputError(f"{self.name} must be {noun}, not {value!r}.")
        option = self.option
        limits = (
            ("at least", option.at_least, operator.ge),
            ("above", option.above, operator.gt),
            ("at most", option.at_most, operator.le),
            ("below", option.below, operator.lt),
            ("below", 2**63 if self.kind is int else None, operator.lt),
        )
        for phrase, limit, holds in limits:
            if limit is not None and not holds(value, limit):
                raise InputError(f"{self.name} must be {phrase} {limit:,}, not {value}.")
        return self.kind(value)


def parameters_of(function: Callable[..., Any], skip: int = 0) -> dict[str, Parameter]:
    parameters = {}
    for name, declared in list(inspect.signature(function, eval_str=True).parameters.items())[skip:]:
        kind, extras = _unwrap(declared.annotation)
        if kind is REQUIRED:  # not annotated
            kind = str if declared.default in (None, REQUIRED) else type(declared.default)
        kind = next((extra for extra in extras if extra in NODE_KINDS), kind)
        option = next((extra for extra in extras if isinstance(extra, Option)), Option())
        parameters[name] = Parameter(name, kind, declared.default, option)
    return parameters


def _unwrap(annotation: Any) -> tuple[Any, list[Any]]:
    """Strip `Annotated` and `| None`, however they are nested."""
    origin, args = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        kind, extras = _unwrap(args[0])
        return kind, [*args[1:], *extras]
    if origin in (typing.Union, types.UnionType):
        return _unwrap(next(arg for arg in args if arg is not type(None)))
    return annotation, []


def check_values(
    owner: str, parameters: dict[str, Parameter], given: dict[str, Any], also: Iterable[str] = ()
) -> dict[str, Any]:
    """Every parameter's value, defaults included. A misspelt name may `also` be meant for one of some others."""
    if unknown := given.keys() - parameters.keys():
        offered, near = ", ".join(parameters) or "no parameters", did_you_mean(min(unknown), [*parameters, *also])
        raise InputError(f"{owner} has no parameter {min(unknown)!r}: it takes {offered}.{near}")
    for name, parameter in parameters.items():
        if parameter.default is REQUIRED and given.get(name) is None:
            raise InputError(f"{owner} needs a value for {name!r}.")
        if (other := parameter.option.excludes) and given.get(name) is not None and given.get(other) is not None:
            raise InputError(f"Give {other} or {name}, not both.")
    return {
        name: each.check(given[name]) if name in given else each.checked_default for name, each in parameters.items()
    }
