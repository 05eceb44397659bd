"""Small arrays on the stack, for compiled code allocates nothing."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

ITEM_BYTES = 8


def stack_table(rows: int, columns: int) -> Any:
    """Make a compiled `f()`, which returns an unfilled int64 array. The caller of `f` must not return it."""

    def new_table(typing: Any) -> Any:
        table = types.Array(types.int64, 2, "C")

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            memory = cgutils.alloca_once(builder, context.get_data_type(types.int64), size=rows * columns)
            array = context.make_array(table)(context, builder)
            shape = [cgutils.intp_t(rows), cgutils.intp_t(columns)]
            strides = [cgutils.intp_t(columns * ITEM_BYTES), cgutils.intp_t(ITEM_BYTES)]
            populate_array(array, memory, shape, strides, cgutils.intp_t(ITEM_BYTES), meminfo=None)
            return array._getvalue()

        return table(), emit

    return intrinsic(new_table)
