"""Arrays in kernels: an address and a shape, indexed from 0 with one index for each axis.

numba's own arrays test each index for being negative, and let LLVM assume that any store may
change any value. These do neither. ``NUMBA_BOUNDSCHECK=1`` makes a wrong index raise.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types

from gmjmcmc.jit.compiler.internals import AbstractTemplate, cgutils, infer_global


class ArrayType(types.Type):  # type: ignore[misc]
    """The numba type of an ArrayKind."""

    def __init__(self, dtype: Any, dimensions: int) -> None:
        self.dtype, self.dimensions = dtype, dimensions
        super().__init__(f"array{dimensions}({dtype})")


class _ArrayModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: ArrayType) -> None:
        shape = types.UniTuple(types.int64, kind.dimensions)
        super().__init__(manager, kind, [("data", types.CPointer(kind.dtype)), ("shape", shape)])


extending.register_model(ArrayType)(_ArrayModel)
extending.make_attribute_wrapper(ArrayType, "shape", "shape")


def tagged(builder: Any, access: Any, tag: object) -> Any:
    """Promise LLVM that a load or store touches no memory of another tag."""
    add, start = builder.module.add_metadata, ir.IntType(64)(0)
    kind = add([str(tag), add(["gmjmcmc"]), start])
    access.set_metadata("tbaa", add([kind, kind, start]))
    return access


def element_pointer(context: Any, builder: Any, signature: Any, values: Any, width: int) -> Any:
    """Emit the address of ``width`` elements. ``values`` starts with the array and the index."""
    kind, index_type = signature.args[:2]
    array = cgutils.create_struct_proxy(kind)(context, builder, value=values[0])
    is_tuple = isinstance(index_type, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, values[1]) if is_tuple else [values[1]]
    index_types = index_type if is_tuple else [index_type]
    lengths = cgutils.unpack_tuple(builder, array.shape)
    offset = ir.IntType(64)(0)
    for axis, (index, given, length) in enumerate(zip(indices, index_types, lengths, strict=True)):
        index = context.cast(builder, index, given, types.int64)
        if context.enable_boundscheck:
            spill = index.type(width - 1 if axis == kind.dimensions - 1 else 0)
            cgutils.do_boundscheck(context, builder, index, builder.sub(length, spill))
        offset = builder.add(builder.mul(offset, length, flags=["nsw"]), index, flags=["nsw"])
    return builder.gep(array.data, [offset], inbounds=True)


class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index = arguments
        if isinstance(array, ArrayType):
            return (array if index == types.slice2_type else array.dtype)(array, index)
        return None


class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, _: Any) -> Any:
        array, index = arguments[:2]
        return types.none(array, index, array.dtype) if isinstance(array, ArrayType) else None


def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = element_pointer(context, builder, signature, values, 1)
    return tagged(builder, builder.load(pointer), signature.args[0].dtype)


def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = element_pointer(context, builder, signature, values, 1)
    tagged(builder, builder.store(values[2], pointer), signature.args[0].dtype)
    return context.get_dummy_value()


def _length(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])


def _get_slice(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a slice of an array with one axis, as a view that stops at the array's end or before."""
    span = context.make_helper(builder, types.slice2_type, values[1])
    length = _length(context, builder, signature, values)
    stop = builder.select(builder.icmp_signed("<", span.stop, length), span.stop, length)
    data = builder.gep(builder.extract_value(values[0], 0), [span.start])
    part = builder.insert_value(values[0], data, 0)
    return builder.insert_value(part, builder.sub(stop, span.start), [1, 0])


infer_global(operator.getitem)(_GetItem)
infer_global(operator.setitem)(_SetItem)
for _index in types.Integer, types.BaseTuple:
    extending.lower_builtin(operator.getitem, ArrayType, _index)(_get_item)
    extending.lower_builtin(operator.setitem, ArrayType, _index, types.Any)(_set_item)
extending.lower_builtin(operator.getitem, ArrayType, types.SliceType)(_get_slice)
extending.type_callable(len)(
    lambda _: lambda array: types.int64 if isinstance(array, ArrayType) else None
)
extending.lower_builtin(len, ArrayType)(_length)
