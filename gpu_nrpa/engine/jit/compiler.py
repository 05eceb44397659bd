"""Four adjustments to numba, all for speed alone. They use its internals, so its version is capped."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering, NoPythonSupportedFeatureValidation
from numba.core.typing import signature
from numba.core.untyped_passes import IRProcessing

from .slots import has_lanes


@register_pass(mutates_CFG=False, analysis_only=False)
class ConstantRules(FunctionPass):
    """Turn `data.extended` into a constant, so that numba drops the other branch before it types it.

    A problem with the basic rules then pays nothing for the extended ones, not even their compile time.
    """

    _name = "gpu_nrpa_constant_rules"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        holders = [argument for argument in state.args if "extended" in getattr(argument, "fields", ())]
        if not holders:
            return False
        is_extended = holders[0][holders[0].fields.index("extended")] != types.none
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                value = assignment.value
                if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr == "extended":
                    assignment.value = ir.Const(is_extended, value.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class UnsignedIndices(FunctionPass):
    """Read variable array indices as unsigned. Python's wrap-around costs a fifth of a playout."""

    _name = "gpu_nrpa_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, call in list(state.calltypes.items()):
            indexes = isinstance(node, ir.SetItem) or getattr(node, "op", None) == "getitem"
            if indexes and call and isinstance(call.args[0], types.Array) and not has_lanes(call.args[1]):
                del state.calltypes[node]
                array, index, *value = call.args
                state.calltypes[node] = signature(call.return_type, array, _unsigned(index), *value)
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(item) for item in index])
    return types.uintp if isinstance(index, types.Integer) else index


class PlainLoops(Lower):
    """Keep LLVM from unrolling and vectorising: our loops are vectorised already, or run a few times."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@register_pass(mutates_CFG=True, analysis_only=False)
class PlainLowering(NativeLowering):
    _name = "gpu_nrpa_plain_lowering"
    lowering_class = PlainLoops


class Compiler(CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(ConstantRules, IRProcessing)
        pipeline.add_pass_after(UnsignedIndices, NoPythonSupportedFeatureValidation)
        pipeline.passes = [
            (PlainLowering if step is NativeLowering else step, name) for step, name in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def compile_once(dispatcher: Any) -> Any:
    """Compile a function once for int64, not again for each constant or narrower integer that it is given."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(tuple(map(_widened, args)), keywords)
    return dispatcher


def _widened(numba_type: Any) -> Any:
    if type(numba_type) in (types.Tuple, types.UniTuple):
        return types.Tuple(list(map(_widened, numba_type)))
    plain = types.unliteral(numba_type)
    return types.int64 if plain in (types.int16, types.int32) else plain
