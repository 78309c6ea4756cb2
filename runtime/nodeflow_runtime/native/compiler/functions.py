"""Each Python function becomes LLVM code. numba infers its types and lowers it, and we stop before it optimises."""

from collections.abc import Hashable
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba.core import compiler, datamodel, funcdesc, imputils, lowering, registry, typed_passes, types
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass

from nodeflow_runtime.native.compiler.objects import Unlinked
from nodeflow_runtime.native.stamp import is_ours, stamp_of

_dispatchers: dict[Hashable, "Dispatcher"] = {}


class Dispatcher(registry.CPUDispatcher):
    """Compiles one function for each set of types that compiled code calls it with. Python cannot call it."""

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        # Otherwise a helper is compiled again for every constant that it is called with.
        return super().get_call_template(tuple(map(types.unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        self.overloads[result.signature.args] = result

    def result_for(self, args: Any, keywords: Any) -> tuple[Any, Any]:
        """The compiled function, and the Python signature by which to match up its arguments."""
        _, python_signature, folded, _ = self.get_call_template(args, keywords)
        return self.overloads[tuple(folded)], python_signature


def dispatcher_for(function: Any, inline: bool) -> Dispatcher:
    ours = is_ours(function.__module__)
    # A user's function may be defined again, or its globals changed, so it is known by its content.
    key = function if ours else (stamp_of(function).digest, inline)
    if key not in _dispatchers:
        # numba knows the results by their Python function, so each dispatcher needs one of its own.
        copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        copy.__kwdefaults__ = function.__kwdefaults__
        # Users expect ZeroDivisionError; our own kernels guard their divisions.
        options: dict[str, Any] = {"error_model": "numpy", "debug": False} if ours else {"error_model": "python"}
        options |= {"nopython": True, "forceinline": inline, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        _dispatchers[key] = Dispatcher(copy, targetoptions=options, pipeline_class=_Pipeline)
    return _dispatchers[key]


def type_of_function(compiled: Any) -> Any:
    return types.Dispatcher(dispatcher_for(compiled.__wrapped__, compiled.inline))


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("nopython")
        for step, description in compiler.DefaultPassBuilder.define_nopython_pipeline(self.state).passes:
            manager.add_pass(_LowerOnly if step is typed_passes.NativeLowering else step, description)
        manager.finalize()
        return [manager]


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerOnly(LoweringPass):
    """In the place of numba's lowering, which goes on to make machine code."""

    _name = "nodeflow_lowering"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        context = state.targetctx
        description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            state.func_ir, state.typemap, state.return_type, state.calltypes, context.mangler,
            inline=state.flags.forceinline, noalias=False, abi_tags=[state.flags.get_mangle_string()],
        )  # fmt: skip
        arguments = description.argtypes
        ours = is_ours(state.func_id.modname)
        if ours:  # a user's function may call itself, which numba does in its own way
            description.argtypes = tuple(map(_whole_if_wide, arguments))
        state.library = Unlinked(context.codegen(), state.func_id.func_qualname)
        with typed_passes.fallback_context(state, "lowering"), context.push_code_library(state.library):
            lowerer = _LowerShortLoops if ours else lowering.Lower
            lower = lowerer(context, state.library, description, state.func_ir, state.metadata)
            lower.lower()
        function = state.func_id.func
        context.insert_func_defn([(imputils.user_function(description, [state.library]), function, arguments)])
        state["cr"] = compiler._LowerResult(description, lower.call_helper, function, lower.env)
        return True


class _LowerShortLoops(lowering.Lower):
    """Tells LLVM not to unroll a loop of unknown length.

    Most rows are short. Unrolled, each goes through two loops, and the CPU guesses the end of both wrong.
    """

    def post_lower(self) -> None:
        super().post_lower()
        hint = self.module.add_metadata(["llvm.loop.unroll.runtime.disable"])
        for header, loop in compute_cfg_from_blocks(self.blocks).loops().items():
            name = ir.MDValue(self.module, [], name=str(len(self.module.metadata)))
            name.operands = name, hint  # a loop is known by a node that refers to itself
            for label in loop.body:
                if header in self.blocks[label].terminator.get_targets():
                    self._last_of[label].set_metadata("llvm.loop", name)

    def pre_lower(self) -> None:
        super().pre_lower()
        self._last_of: dict[int, Any] = {}  # the last instruction of each of numba's blocks

    def lower_block(self, block: Any) -> None:
        super().lower_block(block)
        [label] = (label for label, each in self.blocks.items() if each is block)
        self._last_of[label] = self.builder.block.terminator


def _whole_if_wide(kind: Any) -> Any:
    return _Whole(kind) if isinstance(kind, types.Array | types.BaseNamedTuple) else kind


class _Whole(types.Type):
    """An argument that is passed as one value. numba would take it apart: a graph into more than fifty words."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind
        super().__init__(f"whole({kind})")

    @property
    def key(self) -> Any:
        return self.kind


@datamodel.register_default(_Whole)
class _WholeModel(datamodel.models.PrimitiveModel):
    def __init__(self, models: Any, whole: _Whole) -> None:
        super().__init__(models, whole, models.lookup(whole.kind).get_value_type())
