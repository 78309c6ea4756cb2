"""Lets compiled code call the methods of the named tuples that are marked `with_compiled_methods`."""

import inspect
from typing import Any

from numba.core import types
from numba.core.typing import templates

from nodeflow_runtime.native.compiler.functions import dispatcher_for


@templates.infer_getattr
class _Methods(templates.AttributeTemplate):
    key = types.BaseNamedTuple

    def generic_resolve(self, kind: Any, name: str) -> Any:
        owner = kind.instance_class
        method = vars(owner).get(name) if hasattr(owner, "_has_compiled_methods") else None
        if name.startswith("_") or not inspect.isfunction(method):
            return None
        dispatcher = dispatcher_for(method, inline=True)

        class Call(templates.AbstractTemplate):
            key = dispatcher.py_func  # by which numba finds the compiled method

            def generic(self, args: Any, keywords: Any) -> Any:
                result, python_signature = dispatcher.result_for((kind, *args), keywords)
                return result.signature.replace(pysig=python_signature).as_method()

        return types.BoundFunction(Call, kind)
