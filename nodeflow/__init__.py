"""Graph analytics that uses every core of one machine well, and shows you that it does.

    import nodeflow as nf

    graph = nf.read("follows.csv")
    nf.pagerank(graph).top(10)

The public interface is `__all__`. Every submodule, and every name with a leading underscore, is private.
"""

# Every job needs this. It has fork hooks of its own, which misfire if it is first imported while a fork waits.
import concurrent.futures.thread  # noqa: F401
import importlib.util
from typing import Any

import nodeflow_runtime.forking  # noqa: F401  (before the imports that it makes a fork wait for)
from nodeflow_runtime import __version__ as __version__


def __getattr__(name: str) -> Any:
    """Names are bound on first use, so that `import nodeflow` and `nodeflow --help` load no library.

    Editors and type checkers read them from `__init__.pyi`, which `make generate` writes.
    """
    may_be_public = name.isidentifier() and name[0] != "_" and not importlib.util.find_spec(f"nodeflow.{name}")
    if may_be_public or name == "__all__":
        api = importlib.import_module("nodeflow.api")
        algorithms = importlib.import_module("nodeflow_apps").APPS
        apps = {command.replace("-", "_"): command for command in algorithms}
        globals().update({each: getattr(api, each) for each in api.__all__}, __all__=sorted([*api.__all__, *apps]))
        if name in apps:
            globals().setdefault(name, api.App(algorithms[apps[name]]))
    if name not in globals():
        raise AttributeError(f"module 'nodeflow' has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), "__version__"]
