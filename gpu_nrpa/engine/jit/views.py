"""Compiled views of named tuples of arrays, which need no list of their fields."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import basic_indexing, make_view


@intrinsic
def select(typing: Any, stacked: Any, index: Any) -> Any:
    """`stacked` with `array[index]` in place of each of its arrays."""
    members = [
        member.copy(ndim=member.ndim - 1) if isinstance(member, types.Array) else member for member in stacked
    ]
    result = types.NamedTuple(members, stacked.instance_class)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = cgutils.unpack_tuple(builder, values[0])
        for place, (before, after) in enumerate(zip(stacked, result)):
            if isinstance(before, types.Array):
                array = context.make_array(before)(context, builder, fields[place])
                row = basic_indexing(context, builder, before, array, [types.uintp], [values[1]])
                fields[place] = make_view(context, builder, before, array, after, *row)._getvalue()
        return context.make_tuple(builder, result, fields)

    return result(stacked, types.uintp), emit


def row_length_setter(*names: str, axis: int = -1) -> Any:
    """Make a compiled `f(arrays, length)`, which returns the named tuple `arrays` unchanged.

    The function promises LLVM that this axis of the fields `names` has that length. LLVM then computes a
    row's offset once for all those fields, or folds the offset in if the length is a constant.
    """

    def assume_row_length(typing: Any, arrays: Any, length: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            fields = cgutils.unpack_tuple(builder, values[0])
            for place, member in enumerate(arrays):
                if arrays.fields[place] in names and isinstance(member, types.Array):
                    view = context.make_array(member)(context, builder, fields[place])
                    view.shape = builder.insert_value(view.shape, values[1], member.ndim + axis)
                    fields[place] = view._getvalue()
            return context.make_tuple(builder, arrays, fields)

        return arrays(arrays, types.intp), emit

    return intrinsic(assume_row_length)
