"""Groups of options, each declared once for the CLI, the API and sweep files."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any, Self

from nodeflow_runtime.errors import InputError
from nodeflow_runtime.language.parameters import Parameter, check_values, parameters_of


@dataclass(frozen=True)
class Options:
    def __post_init__(self) -> None:
        for name, value in check_values("", self.parameters(), vars(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        return _parameters(cls)

    @classmethod
    def taken_from(cls, given: dict[str, Any]) -> Self:
        """Build from, and remove, the entries that belong to this class."""
        own = {name: given.pop(name) for name in given.keys() & cls.parameters().keys()}
        return cls(**own) if own else _defaults(cls)

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


_parameters: Callable[[Any], dict[str, Parameter]] = cache(parameters_of)
_defaults: Callable[[Any], Any] = cache(lambda kind: kind())


def parse_size(size: str | int, what: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([kmgt]?)(i?b)?", str(size).strip().lower())
    if not match or (count := int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))) < 1:
        raise InputError(f"{what} must be a size in bytes, such as 262144, 512K or 2M, not {size!r}.")
    return count


def seconds_from_environment(variable: str, default: float) -> float:
    text = os.environ.get(variable)
    try:
        seconds = float(text or default)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"{variable} must be a number of seconds, not {text!r}.")
    return seconds
