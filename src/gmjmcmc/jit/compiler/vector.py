"""The numba type of a vector, and its operators."""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types

from gmjmcmc.jit.vector import LANES


class VectorType(types.Type):  # type: ignore[misc]
    """The numba type of a vector of int64 or float64."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"vector({element})")


INTS = VectorType(types.int64)
FLOATS = VectorType(types.float64)


class _VectorModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


extending.register_model(VectorType)(_VectorModel)


def shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    """Emit a permutation of a vector's lanes."""
    order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(vector, vector, order)


def broadcast(context: Any, builder: Any, value: Any, given: Any, kind: VectorType) -> Any:
    """Emit a value as a vector of the given kind."""
    if isinstance(given, VectorType):
        return value
    element = context.cast(builder, value, given, kind.element)
    empty = ir.Constant(context.get_value_type(kind), None)
    return shuffled(builder, builder.insert_element(empty, element, ir.IntType(32)(0)), [0] * LANES)


def _common_kind(left: Any, right: Any) -> VectorType | None:
    kinds = {kind for kind in (left, right) if isinstance(kind, VectorType)}
    return kinds.pop() if len(kinds) == 1 else None


def _define(operation: Any, emit: Any, result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        kind = _common_kind(left, right)
        return kind and (result or kind)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common_kind(*signature.args)
        assert kind is not None
        left, right = (
            broadcast(context, builder, value, given, kind)
            for value, given in zip(values, signature.args, strict=True)
        )
        return emit(builder, kind == FLOATS, left, right)

    extending.type_callable(operation)(lambda _: typer)
    for pair in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        extending.lower_builtin(operation, *pair)(lower)


def _arithmetic(instruction: str) -> Any:
    def emit(builder: Any, is_float: bool, left: Any, right: Any) -> Any:
        if is_float:
            return getattr(builder, "f" + instruction)(left, right, flags=["contract"])
        return getattr(builder, instruction)(left, right)

    return emit


def _comparison(symbol: str) -> Any:
    def emit(builder: Any, is_float: bool, left: Any, right: Any) -> Any:
        lanes = (builder.fcmp_ordered if is_float else builder.icmp_signed)(symbol, left, right)
        return builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64))

    return emit


for _name, _instruction in {
    "add": "add",
    "sub": "sub",
    "mul": "mul",
    "truediv": "div",
    "and": "and_",
    "or": "or_",
    "xor": "xor",
    "lshift": "shl",
    "rshift": "lshr",
}.items():
    _define(getattr(operator, f"__{_name}__"), _arithmetic(_instruction))
    _define(getattr(operator, f"__i{_name}__"), _arithmetic(_instruction))
for _name, _symbol in {"gt": ">", "lt": "<", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _comparison(_symbol), types.int64)


def _lane_type(vector: Any, lane: Any) -> Any:
    return vector.element if isinstance(vector, VectorType) else None


def _read_lane(_: Any, builder: Any, __: Any, values: Any) -> Any:
    return builder.extract_element(*values)


extending.type_callable(operator.getitem)(lambda _: _lane_type)
extending.lower_builtin(operator.getitem, VectorType, types.Integer)(_read_lane)
