"""Optional dependencies."""

from importlib.util import find_spec

from nodeflow_runtime.errors import InputError


def require_extra(extra: str, module: str) -> None:
    if find_spec(module) is None:
        raise InputError(
            f"This needs {module}, from the '{extra}' extra: in nodeflow's checkout, pip install '.[{extra}]'."
        )
