"""Adjustments that make numba's code faster. They use numba's internals, so its version is capped."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.typed_passes import NativeLowering, NoPythonSupportedFeatureValidation
from numba.core.typing import signature
from numba.core.untyped_passes import IRProcessing

from .lowering import PlainLowering
from .slots import has_lanes

FLAGS_FIELD = "uses"


@register_pass(mutates_CFG=False, analysis_only=False)
class ConstantRules(FunctionPass):
    """Turn each `data.uses.FLAG` into a constant, so that numba drops the other branch before typing it.

    The flags are the fields of `uses`. A problem pays nothing for a flag that is off, not even compile time.
    """

    _name = "gpu_nrpa_constant_rules"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        flags = _flags_of(state.args)
        if not flags:
            return False
        blocks = state.func_ir.blocks.values()
        assignments = [assignment for block in blocks for assignment in block.find_insts(ir.Assign)]
        reads = [each for each in assignments if getattr(each.value, "op", None) == "getattr"]
        holders = {read.target.name for read in reads if read.value.attr == FLAGS_FIELD}
        for read in reads:
            if read.value.value.name in holders:
                read.value = ir.Const(flags[read.value.attr], read.loc)
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


def _flags_of(argument_types: Any) -> dict[str, bool]:
    """Each flag's value, from the type of the first argument that has flags."""
    for argument in argument_types:
        fields = getattr(argument, "fields", ())
        if FLAGS_FIELD in fields:
            flags = argument[fields.index(FLAGS_FIELD)]
            return {name: flag != types.none for name, flag in zip(flags.fields, flags)}
    return {}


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
