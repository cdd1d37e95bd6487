"""The numba type of a Struct, and access to its fields."""

import functools
from typing import Any

from llvmlite import ir
from numba import extending, from_dtype, types

from gmjmcmc.jit.compiler.array import ArrayType, tagged
from gmjmcmc.jit.compiler.internals import AttributeTemplate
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
    """Give the numba type of a scalar type, an ArrayKind or a subclass of Struct."""
    if isinstance(kind, ArrayKind):
        return ArrayType(from_dtype(kind.dtype), kind.dimensions)
    if kind in _SCALARS:
        return _SCALARS[kind]
    assert issubclass(kind, Struct)
    fields = {name: (numba_type(got), offset) for name, (got, offset) in kind.layout.items()}
    return StructType(f"{kind.__module__}.{kind.__name__}", fields)  # numba compares types by name


class _StructModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, _BYTE_POINTER)


class _StructFields(AttributeTemplate):  # type: ignore[misc]
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields[name][0] if name in kind.fields else None


def _field_pointer(builder: Any, struct: Any, offset: int, stored: Any) -> Any:
    address = builder.gep(struct, [ir.IntType(64)(8 * offset)], inbounds=True)
    return builder.bitcast(address, stored.as_pointer())


def _load_constant(builder: Any, struct: Any, offset: int, stored: Any) -> Any:
    """Emit a load that LLVM need not repeat, as only Python replaces an array or a Struct."""
    value = builder.load(_field_pointer(builder, struct, offset, stored))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    field, offset = kind.fields[name]
    stored = context.get_value_type(field)
    if isinstance(field, StructType):
        return _load_constant(builder, struct, offset, stored)
    if isinstance(field, ArrayType):
        data = _load_constant(builder, struct, offset, stored.elements[0])
        array = builder.insert_value(ir.Constant(stored, None), data, 0)
        for axis in range(field.dimensions):
            length = _load_constant(builder, struct, offset + 1 + axis, ir.IntType(64))
            array = builder.insert_value(array, length, [1, axis])
        return array
    model = context.data_model_manager[field]
    pointer = _field_pointer(builder, struct, offset, model.get_data_type())
    return model.from_data(builder, tagged(builder, builder.load(pointer), f"{kind}.{name}"))


def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    field, offset = kind.fields[name]
    model = context.data_model_manager[field]
    value = model.as_data(builder, context.cast(builder, values[1], given, field))
    pointer = _field_pointer(builder, values[0], offset, value.type)
    tagged(builder, builder.store(value, pointer), f"{kind}.{name}")


extending.register_model(StructType)(_StructModel)
extending.infer_getattr(_StructFields)
extending.lower_getattr_generic(StructType)(_get_field)
extending.lower_setattr_generic(StructType)(_set_field)
