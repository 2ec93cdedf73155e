"""NumPy records as kernels see C structs: by a pointer, with their arrays as bare pointers too.

Numba's own records build a whole array object at each use of a field, which is most of what it then has
to compile. Compiled code checks no index, and a negative one does not count from the end.
"""

import functools
import hashlib
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import lower_builtin, models, register_model, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled_as(typer: Callable[..., Any], generate: Callable[..., Any]) -> Callable[[Function], Function]:
    """Give a Python function a compiled form: `typer` finds its result's type, and `generate` its code."""

    def register(function: Function) -> Function:
        type_callable(function)(lambda context: functools.wraps(function)(lambda *kinds: typer(*kinds)))
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


class Struct(types.Type):  # type: ignore[misc]
    """A pointer to a record. As in C, `pointer[i]` is the i-th record from there."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Struct{hashlib.sha256(record.name.encode()).hexdigest()[:8]}")
        self.fields = {name: _seen_as(field.type) for name, field in record.fields.items()}


def _pointer_to(kind: Any) -> Any:
    if isinstance(kind, types.Record):
        return Struct(kind)
    return types.CPointer(types.uint8 if kind == types.boolean else kind)


def _seen_as(kind: Any) -> Any:
    if isinstance(kind, types.NestedArray):
        return _pointer_to(kind.dtype)
    return Struct(kind) if isinstance(kind, types.Record) else kind


register_model(Struct)(models.OpaqueModel)


def _first_entry(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
    return builder.bitcast(array.data, context.get_value_type(signature.return_type))


@compiled_as(lambda array: _pointer_to(array.dtype) if array.layout == "C" else None, _first_entry)
def pointer(array: Any) -> Any:
    """A contiguous array, with its records' fields as attributes. It does not keep the array alive."""
    return array.view(np.recarray) if array.dtype.names else array.ravel()


def _row_types(tables: Any, row: Any) -> Any:
    contiguous = all(table.layout == "C" for table in tables)
    return types.Tuple([_pointer_to(table.dtype) for table in tables]) if contiguous else None


def _row_starts(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    starts, row = [], context.cast(builder, values[1], signature.args[1], types.intp)
    for table, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
        array = cgutils.create_struct_proxy(table)(context, builder, value)
        starts.append(cgutils.get_item_pointer(context, builder, table, array, [row, row.type(0)]))
    return context.make_tuple(builder, signature.return_type, starts)


@compiled_as(_row_types, _row_starts)
def row_pointers(tables: Any, row: int) -> Any:
    """From a tuple of contiguous tables, one row of each."""
    return tuple(table[row] for table in tables)


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Struct

    def generic_resolve(self, struct: Any, name: str) -> Any:
        return struct.fields.get(name)


def _field(context: Any, builder: Any, struct: Any, value: Any, name: str) -> Any:
    """The address of a field."""
    address = builder.gep(value, [cgutils.intp_t(struct.record.offset(name))], inbounds=True)
    kind = context.get_data_type(struct.fields[name])
    is_pointer = isinstance(struct.fields[name], Struct | types.CPointer)
    return builder.bitcast(address, kind if is_pointer else kind.as_pointer())


@extending.lower_getattr_generic(Struct)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, struct: Any, value: Any, name: str) -> Any:
    kind, address = struct.fields[name], _field(context, builder, struct, value, name)
    if isinstance(kind, Struct | types.CPointer):
        return address
    return context.unpack_value(builder, kind, address)


@extending.lower_setattr_generic(Struct)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, values[1], given, struct.fields[name])
    context.pack_value(builder, struct.fields[name], value, _field(context, builder, struct, values[0], name))


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_step(context: Any) -> Any:
    def typer(struct: Any, index: Any) -> Any:
        return struct if isinstance(struct, Struct) and isinstance(index, types.Integer) else None

    return typer


@lower_builtin(operator.getitem, Struct, types.Integer)  # type: ignore[untyped-decorator]
def _step(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(values[0], [builder.mul(index, index.type(signature.args[0].record.size))])
