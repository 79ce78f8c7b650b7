"""Arithmetic on several numbers at once, in the processor's vector registers.

numba turns a loop into vector code only where it can prove that safe, and stops doing so without a
word after a small change. A `Vector` always is one, on any processor, and reads like a plain number.
No element may ever be NaN.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16
TAGS = 1 << 16  # see `tagged`

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(32), WIDTH)


class Vector(Protocol):
    """The survey annotates `WIDTH` numbers of single precision with this.

    A plain number stands in every element.
    """

    def __add__(self, other: "Vector | float") -> "Vector": ...
    def __sub__(self, other: "Vector | float") -> "Vector": ...
    def __mul__(self, other: "Vector | float") -> "Vector": ...


class _VectorType(types.Type):  # type: ignore[misc]
    """numba gives this type to a `Vector`."""

    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """This tells numba to hold a `Vector` as one of LLVM's own."""

    def __init__(self, manager: Any, numba_type: _VectorType) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_NUMBA_VECTOR = _VectorType("Vector")


def _repeated(builder: Any, value: Any) -> Any:
    vector = ir.VectorType(value.type, WIDTH)(ir.Undefined)
    first = builder.insert_element(vector, value, _BITS.element(0))
    return builder.shuffle_vector(first, vector, _BITS([0] * WIDTH))


def _on_vectors(build: Callable[..., Any], *given: Any) -> Any:
    """The signature and the code of an intrinsic. `build` gets each argument as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value, numba_type in zip(arguments, signature.args, strict=True):
            if numba_type == _NUMBA_VECTOR:
                vectors.append(value)
            else:
                single = context.cast(builder, value, numba_type, types.float32)
                vectors.append(_repeated(builder, single))
        return build(builder, *vectors)

    return _NUMBA_VECTOR(*given), generate


def _teach(operation: Callable[..., Any], build: Callable[..., Any]) -> None:
    """Let an operator take a vector on its left."""

    @intrinsic
    def instruction(_: Any, left: Any, right: Any) -> Any:
        return _on_vectors(build, left, right)

    @overload(operation, jit_options={"forceinline": True, "_nrt": False})
    def choose(left, right):  # type: ignore[no-untyped-def]
        if left != _NUMBA_VECTOR:
            return None
        return lambda left, right: instruction(left, right)


_teach(operator.add, ir.IRBuilder.fadd)
_teach(operator.sub, ir.IRBuilder.fsub)
_teach(operator.mul, ir.IRBuilder.fmul)


@intrinsic
def in_all(_: Any, number: Any) -> Any:
    """The same number in every element."""
    return _on_vectors(lambda _, vector: vector, number)


def _extreme(name: str, builder: Any, left: Any, right: Any) -> Any:
    function_type = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
    full_name = f"llvm.{name}.v{WIDTH}f32"
    function = cgutils.get_or_insert_function(builder.module, function_type, full_name)
    return builder.call(function, [left, right], fastmath=["nnan", "nsz"])


@intrinsic
def lesser(_: Any, left: Any, right: Any) -> Any:
    return _on_vectors(partial(_extreme, "minnum"), left, right)


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    return _on_vectors(partial(_extreme, "maxnum"), left, right)


def _finite_where(builder: Any, condition: Any, value: Any) -> Any:
    return builder.select(condition, value, _VECTOR([math.inf] * WIDTH))


@intrinsic
def if_below(_: Any, measure: Any, limit: Any, value: Any) -> Any:
    """`value` in the elements where `measure` is below `limit`, and infinity in the others."""

    def build(builder: Any, measure: Any, limit: Any, value: Any) -> Any:
        return _finite_where(builder, builder.fcmp_ordered("<", measure, limit), value)

    return _on_vectors(build, measure, limit, value)


@intrinsic
def tagged(_: Any, vector: Any, tag: Any) -> Any:
    """Finite numbers, with their last bits replaced by a whole number below `TAGS`.

    Each moves by less than 1%, and takes its tag along through `lesser` and `greater`.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _BITS)
        leading = builder.and_(bits, _BITS([-TAGS] * WIDTH))
        trailing = _repeated(builder, builder.trunc(arguments[1], _BITS.element))
        return builder.bitcast(builder.or_(leading, trailing), _VECTOR)

    return _NUMBA_VECTOR(vector, types.int64), generate


@intrinsic
def tag_of(_: Any, number: Any) -> Any:
    """The tag of one element, which was stored and read back."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], _BITS.element)
        tag = builder.and_(bits, _BITS.element(TAGS - 1))
        return builder.zext(tag, ir.IntType(64))

    return types.int64(types.float32), generate


def _locate(context: Any, builder: Any, field_type: Any, field: Any) -> Any:
    """A pointer to a record's field of `WIDTH` numbers, as a vector."""
    array = context.make_array(field_type)(context, builder, field)
    vector_type = ir.VectorType(context.get_data_type(field_type.dtype), WIDTH)
    return builder.bitcast(array.data, vector_type.as_pointer())


@intrinsic
def load(_: Any, field: Any) -> Any:
    """A record's field of `Bytes` or of `Singles`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_locate(context, builder, field, arguments[0]), align=1)
        return builder.uitofp(vector, _VECTOR) if field.dtype == types.uint8 else vector

    return _NUMBA_VECTOR(field), generate


@intrinsic
def store(_: Any, field: Any, vector: Any) -> Any:
    """Into a record's field of `Singles`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target = _locate(context, builder, field, arguments[0])
        builder.store(arguments[1], target, align=1)

    return types.none(field, vector), generate


@intrinsic
def infinite_if_borrowing(_: Any, field: Any, total: Any, guards: Any) -> Any:
    """For a field of `Wholes`: infinity where `total` less that number lacks a guard bit, or 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        taken = builder.load(_locate(context, builder, field, arguments[0]), align=1)
        left = builder.sub(_repeated(builder, arguments[1]), taken)
        bits = _repeated(builder, arguments[2])
        intact = builder.icmp_unsigned("==", builder.and_(left, bits), bits)
        return _finite_where(builder, intact, _VECTOR([0.0] * WIDTH))

    return _NUMBA_VECTOR(field, types.int64, types.int64), generate
