"""Mutable records of arrays that kernels receive as one pointer.

numba copies a named tuple field by field in each call, and its ``structref`` needs reference
counting. A ``Struct`` needs neither: Python owns the arrays, and kernels see their addresses.
"""

import ctypes
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray


class ArrayKind(NamedTuple):
    """The element type and the number of axes of a contiguous array that kernels take."""

    dtype: np.dtype[Any]
    dimensions: int

    def words(self, name: str, array: NDArray[Any]) -> tuple[int, ...]:
        """Check that an array is of this kind, and give its address and shape for a kernel."""
        if (array.dtype, array.ndim) != self or not array.flags.c_contiguous:
            raise TypeError(f"{name} must be a contiguous {self}, not {array.dtype}{array.shape}")
        return array.__array_interface__["data"][0], *array.shape

    @property
    def word_count(self) -> int:
        """Count the 64-bit words that describe such an array: its address, and one per axis."""
        return 1 + self.dimensions


_INT64, _FLOAT64 = np.dtype(np.int64), np.dtype(np.float64)
Int1 = Annotated[NDArray[np.int64], ArrayKind(_INT64, 1)]
Int2 = Annotated[NDArray[np.int64], ArrayKind(_INT64, 2)]
Int3 = Annotated[NDArray[np.int64], ArrayKind(_INT64, 3)]
Index1 = Annotated[NDArray[np.int32], ArrayKind(np.dtype(np.int32), 1)]
Byte2 = Annotated[NDArray[np.uint8], ArrayKind(np.dtype(np.uint8), 2)]
Single2 = Annotated[NDArray[np.float32], ArrayKind(np.dtype(np.float32), 2)]
Float1 = Annotated[NDArray[np.float64], ArrayKind(_FLOAT64, 1)]
Float2 = Annotated[NDArray[np.float64], ArrayKind(_FLOAT64, 2)]


def kind_of(annotation: Any) -> Any:
    """Give the ArrayKind of an alias such as Float2, and any other annotation unchanged."""
    return get_args(annotation)[1] if get_args(annotation) else annotation


def _scalar_field(kind: type, offset: int) -> property:
    if kind is float:
        return property(lambda struct: struct._floats[offset])
    return property(lambda struct: kind(struct._ints[offset]))


class Struct:
    """A record shared with kernels, whose annotated fields are int, float, bool, array or Struct.

    Scalars start at zero. Kernels may assign to scalars, but only Python may replace an array.
    An attribute whose name starts with an underscore is Python's alone.
    """

    layout: ClassVar[dict[str, tuple[Any, int]]]  # each field's kind, and its offset in words
    address: int
    _word_count: ClassVar[int]
    _ints: memoryview
    _floats: "memoryview[float]"

    def __init_subclass__(cls) -> None:
        cls.layout, cls._word_count = {}, 0
        for name, annotation in cls.__annotations__.items():
            kind = kind_of(annotation)
            cls.layout[name] = (kind, cls._word_count)
            if kind in (int, float, bool):
                setattr(cls, name, _scalar_field(kind, cls._word_count))
            cls._word_count += kind.word_count if isinstance(kind, ArrayKind) else 1

    def __new__(cls, *_: Any, **__: Any) -> Any:
        struct, words = super().__new__(cls), np.zeros(cls._word_count, np.int64)
        struct.__dict__.update(
            _ints=words.data, _floats=words.view(np.float64).data, address=words.ctypes.data
        )
        return struct

    def _write(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            self.__dict__[name] = value
            return
        kind, offset = self.layout[name]
        if kind is float:
            self._floats[offset] = float(value)
        elif kind is int or kind is bool:
            self._ints[offset] = int(value)
        else:
            words = kind.words(name, value) if isinstance(kind, ArrayKind) else (value.address,)
            for place, word in enumerate(words, offset):
                self._ints[place] = word
            self.__dict__[name] = value

    @classmethod
    def from_param(cls, value: Any) -> ctypes.c_void_p:
        """Check a Struct's class and give its address, when ctypes passes it to a kernel."""
        if not isinstance(value, cls):
            raise TypeError(f"must be a {cls.__name__}")
        return ctypes.c_void_p(value.address)

    if not TYPE_CHECKING:  # mypy should go on checking the names of fields
        __setattr__ = _write
