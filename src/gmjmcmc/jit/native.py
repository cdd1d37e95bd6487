"""Loading a kernel's machine code, and calling it by numba's calling convention."""

import ctypes
import hashlib
import inspect
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import llvmlite.binding as llvm

from gmjmcmc.common.files import replacing
from gmjmcmc.errors import InputError
from gmjmcmc.jit.cache import cache_folder
from gmjmcmc.jit.struct import ArrayKind, kind_of

_C_TYPES = {float: ctypes.c_double, bool: ctypes.c_bool, int: ctypes.c_int64}
_EXCEPTION = ctypes.c_void_p()  # where a kernel that fails writes; nothing reads it
_LOADING = threading.Lock()


def _cached_code(path: Path) -> bytes | None:
    """Read a cached kernel, or give None if its checksum fails, as damaged code would crash."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


class Kernel:
    """A compiled function that Python can call. It loads on first use, and releases the GIL."""

    defined: ClassVar[list["Kernel"]] = []

    def __init__(self, function: Callable[..., Any]) -> None:
        self.defined.append(self)
        self.function = function
        self.kinds = {name: kind_of(got) for name, got in function.__annotations__.items()}
        self.returns = self.kinds.pop("return")
        self._result: Any = _C_TYPES.get(self.returns, ctypes.c_int64)
        self._takes_arrays = any(isinstance(kind, ArrayKind) for kind in self.kinds.values())
        self._entry: Any = None

    def _code(self) -> bytes:
        """Read or compile the kernel's code: its entry's name, a line break, and an object file."""
        source = hashlib.sha256(Path(inspect.getfile(self.function)).read_bytes()).hexdigest()
        path = cache_folder() / f"{self.function.__name__}-{source[:12]}.kernel"
        code = _cached_code(path)
        if code is None:
            from gmjmcmc.jit.compiler import object_code

            code = object_code(self)
            # A full disk costs only another compile.
            with suppress(InputError), replacing(path) as temporary:
                temporary.write_bytes(hashlib.sha256(code).digest() + code)
        return code

    def load(self) -> None:
        """Load the machine code once, and compile it first if it is not in the cache."""
        with _LOADING:
            if self._entry is not None:
                return
            name, _, machine_code = self._code().partition(b"\n")
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
            self._engine.finalize_object()
            address = self._engine.get_function_address(name.decode())
            self._entry = ctypes.CFUNCTYPE(ctypes.c_int32, *self._argument_types())(address)

    def _argument_types(self) -> list[Any]:
        """List C types: pointers for the result and an exception, then the kernel's arguments."""
        arguments: list[Any] = [ctypes.POINTER(self._result), ctypes.POINTER(ctypes.c_void_p)]
        for kind in self.kinds.values():
            if isinstance(kind, ArrayKind):
                arguments += [ctypes.c_int64] * kind.word_count
            else:
                arguments.append(_C_TYPES.get(kind, kind))
        return arguments

    def _with_arrays_as_words(self, values: Sequence[Any]) -> list[Any]:
        words: list[Any] = []
        for (name, kind), value in zip(self.kinds.items(), values, strict=True):
            words += kind.words(name, value) if isinstance(kind, ArrayKind) else (value,)
        return words

    def __call__(self, *values: Any) -> Any:
        if self._entry is None:
            self.load()
        result = self._result()
        arguments = self._with_arrays_as_words(values) if self._takes_arrays else values
        if self._entry(result, _EXCEPTION, *arguments) > 0:
            raise RuntimeError(f"The kernel {self.function.__name__} raised an exception")
        return self.returns and result.value
