"""Calling a kernel straight on NumPy arrays, without XLA and without the GIL.

Machine code depends on the kernel and on the types of its arguments, never on their sizes or values. It is built
once, and cached under the fingerprint of its source.
"""

import ctypes
import functools
import hashlib
import os
import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from jaxsched.kernels.bridge import switched
from jaxsched.kernels.compiler import BuildError, c_function, fingerprint, kernel
from jaxsched.kernels.memory import word_at
from jaxsched.kernels.packing import numba_type, pack, spelled, unpacked

Kernel = Callable[..., Any]

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


class _Code(NamedTuple):
    entry: Callable[[int], int]
    library: object  # which must outlive every call


_loaded: dict[tuple[Kernel, object], _Code] = {}
_loading = threading.RLock()


class Call:
    """A kernel bound to its arguments. It may be called again and again, and sees its arrays as they are then.

    Args:
        kernel: A function marked with `kernel`. It writes its results into arrays, and may return one integer.
        arguments: C-contiguous arrays, numbers, None, or plain or named tuples of these. Every integer arrives as
            int64 and every float as float64. A named tuple is read only by the names of its fields.
            A branch on an argument that is None is not compiled.
    """

    def __init__(self, kernel: Kernel, *arguments: object) -> None:
        words = [0]  # the first is for the answer
        self._name = kernel.__name__
        self._arrays: list[np.ndarray] = []
        self._code = _code(kernel, pack(arguments, words, self._arrays))
        self._words = (ctypes.c_int64 * len(words))(*words)

    def __call__(self) -> int:
        if not self._code.entry(ctypes.addressof(self._words)):
            raise RuntimeError(f"jaxsched's CPU kernel {self._name} failed")
        return self._words[0]


def run(kernel: Kernel, *arguments: object) -> int:
    """Call a kernel once, on this thread. See `Call`."""
    return Call(kernel, *arguments)()


def side_by_side(calls: Iterable[Callable[[], int]]) -> list[int]:
    """The answers of calls that write to no shared array, made on all cores."""
    calls = list(calls)
    if len(calls) == 1 or cores() == 1:
        return [call() for call in calls]
    futures = [_pool(os.getpid(), cores()).submit(call) for call in calls]
    wait(futures)
    return [future.result() for future in futures]


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available() -> bool:
    """Whether kernels are switched on, and numba can build them."""
    return switched.value and _builds()


@kernel
def _probe(numbers: np.ndarray) -> int:
    return numbers[1]


@functools.cache
def _builds() -> bool:
    try:
        return run(_probe, np.arange(2)) == 1
    except BuildError as error:
        warnings.warn(f"jaxsched's CPU kernels are off, so auto is weaker ({error})", RuntimeWarning, stacklevel=2)
        return False


@functools.cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    """One for each process, as threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="jaxsched")


def _unpacker(arguments: types.Type) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return unpacked(context, builder, arguments, args[0], 1)

    return intrinsic(lambda typing, address: (arguments(types.int64), emit))


@intrinsic
def _answer(_: Any, address: Any, value: Any) -> Any:
    """Store what a kernel returned, if anything, in the first word."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if not isinstance(value, types.NoneType):
            builder.store(context.cast(builder, args[1], value, types.int64), word_at(builder, args[0], 0))

    return types.void(types.int64, value), emit


body: Any = None  # these two are bound per kernel, by `_code`
unpack: Any = None


def _entry(words: int) -> int:
    _answer(words, body(*unpack(words)))
    return 1  # an exception makes a numba C function return 0


def _name(kernel: Kernel, form: object) -> str:
    identity = f"{kernel.__module__} {fingerprint(kernel)} {spelled(form)}".encode()
    return f"{kernel.__name__.strip('_')}_{hashlib.sha256(identity).hexdigest()[:16]}"


def _code(kernel: Kernel, form: object) -> _Code:
    with _loading:
        if (kernel, form) not in _loaded:
            library = c_function(_entry, _name(kernel, form), body=kernel, unpack=_unpacker(numba_type(form)))
            _loaded[kernel, form] = _Code(_ENTRY(library.address), library)
        return _loaded[kernel, form]
