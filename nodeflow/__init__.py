"""Graph analytics that uses every core of one machine well, and shows you that it does.

    import nodeflow as nf

    graph = nf.read("follows.csv")
    nf.pagerank(graph).top(10)

The public interface is `__all__`. Every submodule, and every name with a leading underscore, is private.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

from nodeflow_runtime import __version__ as __version__

if TYPE_CHECKING:
    from nodeflow.api import *  # noqa: F403


def _bind(name: str) -> Any:
    """The names are bound on first use, so that `import nodeflow` and `nodeflow --help` load no library."""
    may_be_public = (
        name.isidentifier() and not name.startswith("_") and not importlib.util.find_spec(f"nodeflow.{name}")
    )
    if may_be_public or name == "__all__":
        api = importlib.import_module("nodeflow.api")
        globals().update({name: getattr(api, name) for name in api.__all__}, __all__=api.__all__)
    if name not in globals():
        raise AttributeError(f"module 'nodeflow' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return [*_bind("__all__"), "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = _bind
