"""Single instructions on words and vectors that numba does not offer."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types

from gmjmcmc.jit.compiler.array import element_pointer, tagged
from gmjmcmc.jit.compiler.internals import cgutils
from gmjmcmc.jit.compiler.vector import FLOATS, INTS, VectorType, broadcast, shuffled
from gmjmcmc.jit.vector import LANES

Definition = tuple[Any, Callable[..., Any]]


def _intrinsic(define: Callable[..., Definition]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(define))


def _vector_of(element: Any) -> VectorType:
    return FLOATS if isinstance(element, types.Float) else INTS


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer = element_pointer(context, builder, signature, values, LANES)
    vector = ir.VectorType(context.get_value_type(signature.args[0].dtype), LANES)
    return builder.bitcast(pointer, vector.as_pointer())


def _mask(builder: Any, lanes: Any) -> Any:
    bits = builder.trunc(lanes, ir.IntType(LANES))
    return builder.bitcast(bits, ir.VectorType(ir.IntType(1), LANES))


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Definition:
    """Load the eight elements that start at an index. Single precision becomes double."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _address(context, builder, signature, values)
        vector = tagged(builder, builder.load(pointer, align=4), array.dtype)
        is_single = array.dtype == types.float32
        return builder.fpext(vector, context.get_value_type(FLOATS)) if is_single else vector

    return _vector_of(array.dtype)(array, index), emit


@_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Definition:
    """Write eight elements from an index on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _address(context, builder, signature, values)
        tagged(builder, builder.store(values[2], pointer, align=8), array.dtype)
        return context.get_dummy_value()

    return types.none(array, index, vector), emit


@_intrinsic
def splat(_: Any, scalar: Any) -> Definition:
    """Make a vector with the same value in each lane."""
    kind = _vector_of(scalar)
    return kind(scalar), lambda context, builder, _, values: broadcast(
        context, builder, values[0], scalar, kind
    )


@_intrinsic
def select(_: Any, lanes: Any, chosen: Any, other: Any) -> Definition:
    """Take ``chosen`` in the lanes whose bit is set, and else ``other``. One may be a scalar."""
    kind = chosen if isinstance(chosen, VectorType) else other

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(
            _mask(builder, values[0]),
            broadcast(context, builder, values[1], chosen, kind),
            broadcast(context, builder, values[2], other, kind),
        )

    return kind(types.int64, chosen, other), emit


@_intrinsic
def lane_sum(_: Any, vector: Any) -> Definition:
    """Sum a vector's lanes, in an order that is the same on every CPU."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        add = builder.fadd if vector == FLOATS else builder.add
        total = values[0]
        for step in 4, 2, 1:
            total = add(total, shuffled(builder, total, [lane ^ step for lane in range(LANES)]))
        return builder.extract_element(total, ir.IntType(32)(0))

    return vector.element(vector), emit


@_intrinsic
def pair_sums(_: Any, first: Any, second: Any) -> Definition:
    """Add neighbouring lanes, giving four sums from the first vector, then four from the second."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.VectorType(ir.IntType(32), LANES)
        halves = (ir.Constant(kind, list(range(start, 2 * LANES, 2))) for start in (0, 1))
        return builder.fadd(*(builder.shuffle_vector(*values, half) for half in halves))

    return FLOATS(FLOATS, FLOATS), emit


@_intrinsic
def compress(_: Any, lanes: Any, vector: Any) -> Definition:
    """Move the lanes whose bit is set to the front of a vector, and fill the rest with zeros."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        name, zeros = "llvm.experimental.vector.compress.v8i64", ir.Constant(values[1].type, None)
        return _call(builder, name, values[1], _mask(builder, values[0]), zeros)

    return INTS(types.int64, INTS), emit


@_intrinsic
def popcount(_: Any, bits: Any) -> Definition:
    """Count the set bits in a word, or in each lane of a vector."""
    kind, name = (INTS, "llvm.ctpop.v8i64") if bits == INTS else (types.int64, "llvm.ctpop.i64")
    return kind(kind), lambda _, builder, __, values: _call(builder, name, values[0])


@_intrinsic
def lowest_bit(_: Any, word: Any) -> Definition:
    """Give the position of a word's lowest set bit, or 64 if the word is 0."""
    return types.int64(types.int64), lambda _, builder, __, values: builder.cttz(
        values[0], cgutils.false_bit
    )


@_intrinsic
def to_floats(_: Any, vector: Any) -> Definition:
    """Convert each lane from int to float."""
    return FLOATS(INTS), lambda context, builder, _, values: builder.sitofp(
        values[0], context.get_value_type(FLOATS)
    )


@_intrinsic
def reinterpret(_: Any, value: Any) -> Definition:
    """Read the bits of a scalar or a vector as the other type: ints as floats, floats as ints."""
    kind = {INTS: FLOATS, FLOATS: INTS, types.int64: types.float64, types.float64: types.int64}
    return kind[value](value), lambda context, builder, _, values: builder.bitcast(
        values[0], context.get_value_type(kind[value])
    )
