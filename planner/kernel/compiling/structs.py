"""Named groups of arrays and numbers that compiled code receives as one pointer.

numba's own containers do not suit a hot loop: a named tuple is copied field by field on every
call, and a structref counts references on every access. A `Struct` keeps its arrays alive from
Python, so compiled code has nothing to count.
"""

import inspect
from collections.abc import Iterator
from functools import partial
from operator import getitem, setitem
from typing import TYPE_CHECKING, Annotated, Any, Generic, Self, TypeVar, overload

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_builtin, models, register_model, unbox
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from network.basics.storage import digest
from planner.kernel.compiling.vectors import WIDTH

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Index = Annotated[
    int,
    "a small whole number that is never negative, stored in half the space",
]

# Fields with a number for each element: see `vectors`.
Bytes = NDArray[np.uint8]
Singles = NDArray[np.float32]
Wholes = Ints

_COLUMNS: dict[object, str] = {
    int: "i8",
    float: "f8",
    bool: "?",
    Index: "u4",
    Bytes: f"({WIDTH},)u1",
    Singles: f"({WIDTH},)f4",
    Wholes: f"({WIDTH},)i8",
}
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean}
_WORD = ir.IntType(64)

Row = TypeVar("Row", bound="Record")


class Table(Generic[Row]):
    """A `Struct` annotates a structured array with this, to name the `Record` of its rows.

    It is read by row in the kernel, and by column outside it.
    """

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, key: int) -> Row: ...
        @overload
        def __getitem__(self, key: str | slice | NDArray[Any]) -> NDArray[Any]: ...
        def __getitem__(self, key: Any) -> Any: ...
        def __setitem__(self, key: int | str | slice, value: object) -> None: ...
        def __len__(self) -> int: ...
        def __iter__(self) -> Iterator[Row]: ...
        def copy(self) -> "Table[Row]": ...


class Record:
    """The kernel describes one row of a `Table` by the annotations of a subclass of this."""

    @classmethod
    def table(cls: type[Row], size: int) -> Table[Row]:
        """`size` rows of zeros."""
        annotations = inspect.get_annotations(cls)
        columns = [
            (name, _COLUMNS[annotation]) for name, annotation in annotations.items()
        ]
        rows: Any = np.zeros(size, np.dtype(columns, align=True))
        return rows


def raw(table: Table[Row]) -> NDArray[np.void]:
    """The rows as plain bytes, which numpy copies many times faster than named fields."""
    rows = table[:]
    return rows.view(f"V{rows.itemsize}")


class Struct:
    """Compiled code takes its state as subclasses of this, each behind one pointer.

    The annotations of a subclass name its members: numbers, arrays and other structs.

    Numbers start at zero and may change on either side. Arrays are bound once. A struct may be
    replaced by another of its class, while no compiled code runs.
    """

    def __init__(self, **values: object) -> None:
        members = []
        words = list[int]()
        for name, annotation in inspect.get_annotations(type(self)).items():
            offset = len(words)
            numba_type = _SCALARS.get(annotation)
            if numba_type is None:
                numba_type, described = _describe(values[name])
                vars(self)[name] = values.pop(name)
            words += [0] if annotation in _SCALARS else described
            members.append((name, (offset, numba_type)))
        memory = np.array(words, np.int64)
        numba_type = _StructType(type(self).__name__, tuple(members))
        vars(self).update(
            _memory=memory,
            _address=memory.ctypes.data,
            _numba_type_=numba_type,
        )
        for name, value in values.items():
            setattr(self, name, value)

    def but(self, **changes: object) -> Self:
        """A new struct that shares this one's arrays, except for the `changes`."""
        values = {
            name: getattr(self, name) for name in inspect.get_annotations(type(self))
        }
        return type(self)(**values | changes)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            cell, numba_type = self._cell(name)
            return bool(cell[0]) if numba_type == types.boolean else cell.item()

        def __setattr__(self, name, value):
            if isinstance(value, Struct):
                self._rebind(name, value)
            else:
                self._cell(name)[0][0] = value

    def _rebind(self, name: str, struct: "Struct") -> None:
        offset, numba_type = vars(self)["_numba_type_"].members[name]
        if numba_type != vars(struct)["_numba_type_"]:
            raise TypeError(f"{name} must keep its type")
        vars(self)[name] = struct
        vars(self)["_memory"][offset] = vars(struct)["_address"]

    def _cell(self, name: str) -> tuple[NDArray[Any], types.Type]:
        members = vars(self)["_numba_type_"].members
        offset, numba_type = members.get(name, (0, None))
        if numba_type not in _SCALARS.values():
            raise AttributeError(f"{type(self).__name__} has no number {name}")
        cell = vars(self)["_memory"][offset : offset + 1]
        if numba_type == types.float64:
            cell = cell.view(np.float64)
        return cell, numba_type


def _describe(value: Any) -> tuple[types.Type, list[int]]:
    """The numba type of an array or a struct, and the words that locate it."""
    if isinstance(value, Struct):
        return vars(value)["_numba_type_"], [vars(value)["_address"]]
    if value.ndim == 1 and not value.flags.c_contiguous:
        raise ValueError("a struct's vectors must be contiguous")
    layout = "C" if value.ndim == 1 else "A"
    numba_type = _Member(
        numba.from_dtype(value.dtype),
        value.ndim,
        layout,
    )
    return numba_type, [value.ctypes.data, *value.shape, *value.strides]


class _Member(types.Array):  # type: ignore[misc]
    """numba gives this type to a struct's arrays.

    It takes no negative index, which spares a test on every use.
    """

    def __init__(self, dtype: types.Type, ndim: int, layout: str) -> None:
        super().__init__(dtype, ndim, layout, name=f"member({dtype}, {ndim}d)")

    @property
    def key(self) -> str:
        return str(self.name)


def _unsigned(
    access: Any,
    context: Any,
    builder: Any,
    signature: Any,
    arguments: Any,
) -> Any:
    """Read or write as in any array, but with whole-number indices taken as unsigned."""
    array, index, *value = signature.args
    if isinstance(index, types.Integer):
        plain = types.uintp
    elif all(isinstance(part, types.Integer) for part in index):
        plain = types.UniTuple(types.uintp, len(index))
    else:
        plain = index
    plain_signature = signature.replace(args=(array.copy(), plain, *value))
    position = context.cast(builder, arguments[1], index, plain)
    implementation = context.get_function(access, plain_signature)
    return implementation(
        builder,
        (arguments[0], position, *arguments[2:]),
    )


register_model(_Member)(models.ArrayModel)
for _index in (types.Integer, types.BaseTuple):
    lower_builtin(getitem, _Member, _index)(partial(_unsigned, getitem))
    lower_builtin(setitem, _Member, _index, types.Any)(partial(_unsigned, setitem))


class _StructType(types.Type):  # type: ignore[misc]
    """numba gives this type to a `Struct`, and finds its members by it."""

    def __init__(
        self,
        name: str,
        members: tuple[tuple[str, tuple[int, types.Type]], ...],
    ) -> None:
        self.members = dict(members)
        # The name alone tells types apart, and is far quicker to compare than the members.
        super().__init__(f"{name}_{digest(members)[:8]}")


register_model(_StructType)(models.OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    """numba asks this for the type of a struct's member."""

    key = _StructType

    def generic_resolve(self, struct: _StructType, name: str) -> types.Type | None:
        return struct.members[name][1] if name in struct.members else None


@unbox(_StructType)
def _unbox(_: _StructType, instance: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(instance, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _word(builder: Any, struct: Any, offset: int, numba_type: Any = _WORD) -> Any:
    words = builder.bitcast(struct, _WORD.as_pointer())
    word = builder.gep(words, [_WORD(offset)])
    return builder.bitcast(word, numba_type.as_pointer())


@imputils.lower_getattr_generic(_StructType)
def _get(
    context: Any,
    builder: Any,
    struct: _StructType,
    pointer: Any,
    name: str,
) -> Any:
    offset, numba_type = struct.members[name]

    def bound(index: int, llvm_type: Any = _WORD) -> Any:
        value = builder.load(_word(builder, pointer, offset + index, llvm_type))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(numba_type, _StructType):
        return bound(0, cgutils.voidptr_t)
    if isinstance(numba_type, types.Array):
        array = context.make_array(numba_type)(context, builder)
        sizes = [bound(1 + index) for index in range(2 * numba_type.ndim)]
        item_type = context.get_data_type(numba_type.dtype)
        itemsize = context.get_abi_sizeof(item_type)
        shape = sizes[: numba_type.ndim]
        strides = sizes[numba_type.ndim :]
        populate_array(
            array,
            bound(0, array.data.type),
            shape,
            strides,
            itemsize,
            meminfo=None,
        )
        return array._getvalue()
    stored = types.int64 if numba_type == types.boolean else numba_type
    cell = _word(builder, pointer, offset, context.get_value_type(stored))
    value = builder.load(cell)
    return context.cast(builder, value, stored, numba_type)


@imputils.lower_setattr_generic(_StructType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    offset, numba_type = signature.args[0].members[name]
    stored = types.int64 if numba_type == types.boolean else numba_type
    value = context.cast(builder, arguments[1], signature.args[1], stored)
    cell = _word(builder, arguments[0], offset, value.type)
    builder.store(value, cell)
