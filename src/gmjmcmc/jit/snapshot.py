"""Saving the fields of a Struct, and of the Structs in it, as named arrays, and restoring them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmjmcmc.jit.struct import ArrayKind, Struct


def _fields(struct: Struct, path: str, seen: set[int]) -> Iterator[tuple[str, Struct, str]]:
    for name, (kind, _) in struct.layout.items():
        value = getattr(struct, name, None)
        if kind in (int, float, bool):
            yield f"{path}.{name}", struct, name
        elif value is not None and id(value) not in seen:
            seen.add(id(value))
            if isinstance(kind, ArrayKind):
                yield f"{path}.{name}", struct, name
            else:
                yield from _fields(value, f"{path}.{name}", seen)


def snapshot(struct: Struct, shared: Sequence[object]) -> dict[str, NDArray[Any]]:
    """Give a Struct's fields as flat arrays and shapes, without ``shared`` or trailing zeros."""
    arrays = {}
    for key, owner, name in _fields(struct, "", set(map(id, shared))):
        value = np.asarray(getattr(owner, name))
        is_used = value.ravel()[::-1] != 0
        end = value.size - int(is_used.argmax()) if is_used.any() else 0
        arrays[key], arrays[f"{key}:shape"] = value.ravel()[:end], np.array(value.shape, np.int64)
    return arrays


def restore(struct: Struct, shared: Sequence[object], arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write a snapshot into a Struct, in place where shapes match, as arrays may share memory."""
    for key, owner, name in _fields(struct, "", set(map(id, shared))):
        values, shape, present = arrays[key], tuple(arrays[f"{key}:shape"]), getattr(owner, name)
        if not shape:
            setattr(owner, name, values.sum())
            continue
        if present.shape != shape:
            setattr(owner, name, present := np.zeros(shape, values.dtype))
        flat = present.reshape(-1)
        flat[: len(values)] = values
        flat[len(values) + np.flatnonzero(flat[len(values) :])] = 0
