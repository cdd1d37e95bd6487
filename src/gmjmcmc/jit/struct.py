"""Mutable records of arrays that kernels receive as one pointer.

numba copies a named tuple field by field in each call, and its ``structref`` needs reference
counting. A ``Struct`` needs neither: Python owns the arrays, and kernels see their addresses.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, get_args

import numpy as np
from llvmlite import ir
from numba import extending
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numpy.typing import NDArray

Int1 = Annotated[NDArray[np.int64], types.int64[::1]]
Int2 = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Int3 = Annotated[NDArray[np.int64], types.int64[:, :, ::1]]
Index1 = Annotated[NDArray[np.int32], types.int32[::1]]
Float1 = Annotated[NDArray[np.float64], types.float64[::1]]
Float2 = Annotated[NDArray[np.float64], types.float64[:, ::1]]

_ARRAY_HEADER = 5  # words before the shape and strides in numba's array layout
_BYTE_POINTER = ir.IntType(8).as_pointer()


class StructType(types.Type):  # type: ignore[misc]
    """The numba type of a Struct: each field's type, and its offset in words."""

    def __init__(self, name: str, fields: dict[str, tuple[Any, int]]) -> None:
        self.fields = fields
        super().__init__(name)


def _field_type(annotation: Any) -> Any:
    scalars = {int: types.int64, float: types.float64, bool: types.boolean}
    if annotation in scalars:
        return scalars[annotation]
    return getattr(annotation, "_numba_type_", None) or get_args(annotation)[1]


class Struct:
    """Subclasses annotate their fields as int, float, bool, an array alias or another Struct.

    Scalars start at zero. Kernels may assign to scalars, but only Python may replace an array.
    """

    _numba_type_: ClassVar[StructType]
    _word_count: ClassVar[int]
    _words: NDArray[np.int64]
    _address: int

    def __init_subclass__(cls) -> None:
        fields, offset = {}, 0
        for name, annotation in cls.__annotations__.items():
            kind = _field_type(annotation)
            fields[name] = (kind, offset)
            offset += _ARRAY_HEADER + 2 * kind.ndim if isinstance(kind, types.Array) else 1
        cls._numba_type_ = StructType(cls.__name__, fields)
        cls._word_count = offset

    def __new__(cls, *_: Any, **__: Any) -> Any:
        struct = super().__new__(cls)
        words = np.zeros(cls._word_count, np.int64)
        struct.__dict__.update(_words=words, _address=words.ctypes.data)
        return struct

    def _write(self, name: str, value: Any) -> None:
        kind, offset = self._numba_type_.fields[name]
        if isinstance(kind, types.Array):
            if (value.dtype.name, value.ndim) != (kind.dtype.name, kind.ndim):
                raise TypeError(f"{name} must be {kind}, not {value.dtype} in {value.ndim}d")
            if not value.flags.c_contiguous:
                raise TypeError(f"{name} must be contiguous")
            layout = (0, 0, value.size, value.itemsize, value.ctypes.data)
            layout += value.shape + value.strides
            self._words[offset : offset + len(layout)] = layout
            self.__dict__[name] = value
        elif isinstance(kind, StructType):
            self._words[offset] = value._address
            self.__dict__[name] = value
        elif kind is types.float64:
            self._words.view(np.float64)[offset] = value
        else:
            self._words[offset] = value

    def _read(self, name: str) -> Any:
        if name not in self._numba_type_.fields:
            raise AttributeError(name)
        kind, offset = self._numba_type_.fields[name]
        if kind is types.float64:
            return float(self._words.view(np.float64)[offset])
        return bool(self._words[offset]) if kind is types.boolean else int(self._words[offset])

    if not TYPE_CHECKING:  # mypy should go on checking the names of fields
        __setattr__ = _write
        __getattr__ = _read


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


def _unbox(_: StructType, struct: Any, call: Any) -> Any:
    address = call.pyapi.object_getattr_string(struct, "_address")
    pointer = call.pyapi.long_as_voidptr(address)
    call.pyapi.decref(address)
    return extending.NativeValue(pointer)


extending.register_model(StructType)(_StructModel)
extending.infer_getattr(_StructFields)
extending.lower_getattr_generic(StructType)(_get_field)
extending.lower_setattr_generic(StructType)(_set_field)
extending.unbox(StructType)(_unbox)
