"""The numba type of a Struct, and access to its fields."""

import functools
from typing import Any

from llvmlite import ir
from numba import extending, from_dtype
from numba.core import types
from numba.core.typing.templates import AttributeTemplate

from gmjmcmc.jit.struct import ArrayKind, Struct

_BYTE_POINTER = ir.IntType(8).as_pointer()
_SCALARS = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}


class StructType(types.Type):  # type: ignore[misc]
    """The numba type of a Struct: each field's type, and its offset in words."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)


@functools.cache
def numba_type(kind: Any) -> Any:
    """Of a scalar type, an ArrayKind or a subclass of Struct."""
    if isinstance(kind, ArrayKind):
        return types.Array(from_dtype(kind.dtype), kind.dimensions, "C")
    if kind in _SCALARS:
        return _SCALARS[kind]
    assert issubclass(kind, Struct)
    fields = {name: (numba_type(got), offset) for name, (got, offset) in kind.layout.items()}
    return StructType(kind.__name__, fields)


class _StructModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _BYTE_POINTER)


class _StructFields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


def _field_pointer(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field, offset = kind.fields[name]
    address = builder.gep(struct, [ir.IntType(64)(8 * offset)], inbounds=True)
    return builder.bitcast(address, context.get_data_type(field).as_pointer())


def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    pointer = _field_pointer(context, builder, kind, struct, name)
    return context.unpack_value(builder, kind.fields[name][0], pointer)


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    field = kind.fields[name][0]
    pointer = _field_pointer(context, builder, kind, values[0], name)
    context.pack_value(builder, field, context.cast(builder, values[1], given, field), pointer)


extending.register_model(StructType)(_StructModel)
extending.infer_getattr(_StructFields)
extending.lower_getattr_generic(StructType)(_get_field)
extending.lower_setattr_generic(StructType)(_set_field)
