"""Three instructions that Python has no words for."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

_INFINITY = 0x7FF << 52  # as bits
_READ = ir.IntType(32)(0)
_KEEP = ir.IntType(32)(3)
_DATA = ir.IntType(32)(1)


@intrinsic
def prefetch(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Start to load `matrix[row, column]`, and go on without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(matrix)(context, builder, arguments[0])
        index = [
            context.cast(builder, arguments[n], signature.args[n], types.intp)
            for n in (1, 2)
        ]
        cell = cgutils.get_item_pointer(context, builder, matrix, array, index)
        given = builder.bitcast(cell, cgutils.voidptr_t), _READ, _KEEP, _DATA
        function_type = ir.FunctionType(ir.VoidType(), [value.type for value in given])
        function = cgutils.get_or_insert_function(
            builder.module,
            function_type,
            "llvm.prefetch.p0",
        )
        builder.call(function, given)

    return types.none(matrix, row, column), generate


@intrinsic
def infinite_if(_: Any, flag: Any) -> Any:
    """Infinity or 0. An `if` would become a branch, which costs dearly when it is hard to guess."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.sext(arguments[0], ir.IntType(64))
        bits = builder.and_(mask, ir.IntType(64)(_INFINITY))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.boolean), generate


@intrinsic
def ask_at(_: Any, address: Any, given: Any) -> Any:
    """Call the compiled function at this address, which takes these arguments and returns a bool.

    Every caller would otherwise be compiled along with it, for problems that never need it too.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(types.boolean, given.types)
        function = builder.inttoptr(arguments[0], function_type.as_pointer())
        values = cgutils.unpack_tuple(builder, arguments[1])
        _, answer = convention.call_function(
            builder, function, types.boolean, given.types, values
        )
        return answer

    return types.boolean(address, given), generate
