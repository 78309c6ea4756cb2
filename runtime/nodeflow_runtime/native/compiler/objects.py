"""Links the LLVM code of an entry with that of all it calls, optimises the whole once, and makes an object file."""

import ctypes
import pickle
from typing import Any

from llvmlite import binding
from numba.core import codegen, environment, registry, serialize
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from nodeflow_runtime.native import linker
from nodeflow_runtime.native.piece import Code

# In the place of numba's own, for code that never allocates an array.
_NO_COUNTING = """
define void @NRT_incref(ptr %array) alwaysinline { ret void }
define void @NRT_decref(ptr %array) alwaysinline { ret void }
"""
_FOR_COUNTING = {"NRT_incref", "NRT_decref", "NRT_MemInfo_call_dtor"}
_UNRESOLVED = codegen.RuntimeLinker.PREFIX  # numba's pointers to functions that call each other in a circle
_environments: list[Any] = []  # which linked code points at


class Unlinked(codegen.JITCodeLibrary):
    """The LLVM code of one function, as it was lowered, and the libraries that it calls."""

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def add_linking_library(self, library: Any) -> None:
        if library is not rtsys.library:  # `finished` adds that, if it is needed
            self._linking_libraries.append(library)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For a user's own `numba.njit` function that calls a kernel."""
        module = linked(self)
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        return module


def _with_callees(library: Any) -> list[Any]:
    found = [library]
    for caller in found:
        if isinstance(caller, Unlinked):  # numba's own libraries already hold what they call
            found += [callee for callee in dict.fromkeys(caller._linking_libraries) if callee not in found]
    return found


def linked(entry: Unlinked) -> Any:
    module = entry._final_module.clone()
    for library in _with_callees(entry)[1:]:
        part = library._final_module if isinstance(library, Unlinked) else library._get_module_for_linking()
        module.link_in(part, preserve=True)
    return module


def _undefined(module: Any) -> list[str]:
    symbols = (*module.functions, *module.global_variables)
    return [symbol.name for symbol in symbols if symbol.is_declaration and not symbol.name.startswith("llvm.")]


def _allocates(module: Any) -> bool:
    symbols = set(_undefined(module)) - _FOR_COUNTING
    return linker.needs_allocator(symbols) or linker.needs_numba(symbols)


def finished(module: Any, name: str, symbol: str, returns: str) -> Code:
    generator = registry.cpu_target.target_context.codegen()
    counts_references = _allocates(module)
    module.link_in(
        rtsys.library._get_module_for_linking() if counts_references else _parsed(module, _NO_COUNTING), True
    )
    _resolve_circles(module)
    constants = _hide_all_but(module, symbol)
    if counts_references:  # numba's own first round, which removes most of the counting
        passes, builder = generator._module_pass_manager(loop_vectorize=False, slp_vectorize=False, opt=0, cost="cheap")
        passes.run(module, builder)
    builder = generator._pass_builder()
    builder.getModulePassManager().run(module, builder)
    is_portable = not any(variable.name.startswith("numba.dynamic.globals") for variable in module.global_variables)
    object_file = generator._tm.emit_object(module)
    return Code(name, symbol, object_file, tuple(_undefined(module)), returns, constants, is_portable)


def _parsed(module: Any, text: str) -> Any:
    """A module that can be linked into `module`."""
    part = binding.parse_assembly(text)
    part.triple, part.data_layout = module.triple, module.data_layout
    return part


def _resolve_circles(module: Any) -> None:
    for pointer in _undefined(module):
        if pointer.startswith(_UNRESOLVED):
            function = pointer.removeprefix(_UNRESOLVED)
            module.link_in(_parsed(module, f'declare void @"{function}"()\n@"{pointer}" = global ptr @"{function}"'))


def _hide_all_but(module: Any, symbol: str) -> bytes:
    """So that LLVM drops what it has inlined, and no name clashes with another piece's. Returns `Code.constants`."""
    for function in module.functions:
        if not function.is_declaration and function.name != symbol:
            function.linkage = "internal"
    makes_objects = linker.needs_numba(_undefined(module))
    constants: dict[str, Any] = {}
    for variable in module.global_variables:
        found = environment.lookup_environment(variable.name) if makes_objects else None
        if found is not None:
            variable.name = f"{symbol}_environment_{len(constants)}"
            constants[variable.name] = found.consts
        elif not variable.is_declaration and not variable.name.startswith(("llvm.", "numba.dynamic.globals")):
            variable.linkage = "internal"
    return serialize.dumps(constants) if constants else b""


@global_compiler_lock
def define_symbols() -> None:
    """All that numba's code may call. It defines some of them no earlier than it first compiles."""
    registry.cpu_target.target_context.refresh()


def set_constants(engine: Any, constants: bytes) -> None:
    """Code that makes Python objects finds what it needs for that in an environment."""
    for name, values in pickle.loads(constants).items() if constants else ():
        _environments.append(made := environment.Environment({}))
        made.consts[:] = values
        ctypes.c_void_p.from_address(engine.get_global_value_address(name)).value = id(made)
