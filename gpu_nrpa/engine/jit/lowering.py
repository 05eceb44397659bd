"""How numba's IR becomes machine code here: plain loops, and half the usual time to compile.

Our functions are small, and take tuples of many arrays. By default, numba copies such a tuple field by field
at every call and every use, and makes machine code even for a function that is only ever inlined.
"""

from collections import Counter
from typing import Any

from numba import types
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import register_pass
from numba.core.datamodel import default_manager
from numba.core.datamodel.models import TupleModel
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

PACKAGE = __name__.partition(".")[0]


class _WholeTupleModel(TupleModel):
    """The tuple is passed as one value. That costs nothing if the call is inlined, and a copy otherwise."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def _tuple_model(manager: Any, tuple_type: Any) -> TupleModel:
    """Other packages may have cached code that passes their tuples in the usual way."""
    tuple_class = tuple_type.instance_class
    is_ours = tuple_class.__module__.partition(".")[0] == PACKAGE
    is_whole = is_ours and not getattr(tuple_class, "is_passed_by_field", False)
    return (_WholeTupleModel if is_whole else TupleModel)(manager, tuple_type)


default_manager.register(types.NamedTuple, _tuple_model)


class _PlainLower(Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        # LLVM must not unroll or vectorise: our loops are vectorised already, or run a few times.
        self.function.attributes.add("optsize")
        assignments = [each for block in self.blocks.values() for each in block.find_insts(ir.Assign)]
        counts = Counter(assignment.target.name for assignment in assignments)
        at_entry = [each.target.name for each in self.blocks[self.firstblk].find_insts(ir.Assign)]
        # A variable that is set once, on entry, needs no memory.
        self._constants = dict.fromkeys(name for name in at_entry if counts[name] == 1)

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self._constants:
            self._constants[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        return self._constants[name] if name in self._constants else super().loadvar(name)

    def delvar(self, name: str) -> None:
        """There are no reference counts to release."""


class _InnerLibrary(JITCodeLibrary):
    """The code of a function that Python never calls. Only its callers become machine code."""

    @property
    def codegen(self) -> "_InnerLibrary":
        return self

    def set_env(self, name: str, environment: Any) -> None:
        """numba calls this on the `codegen`, to set a variable of the machine code."""

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module do all that these would."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """This leaves out numba's first round of passes, which serves to prune reference counts."""
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=True, analysis_only=False)
class PlainLowering(NativeLowering):
    _name = "gpu_nrpa_plain_lowering"
    lowering_class = _PlainLower

    def run_pass(self, state: Any) -> bool:
        if state.flags.no_cpython_wrapper and state.library is None:
            state.library = _InnerLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().run_pass(state)
