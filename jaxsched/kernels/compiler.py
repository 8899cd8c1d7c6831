"""Compiling kernels with numba, and caching the machine code between processes."""

import contextlib
import functools
import hashlib
import inspect
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Without its runtime numba counts no references, which would cost more than a decoder does.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Mark a function as compiled, for another kernel or the bridge to call.

    It cannot allocate, so no np.zeros and no `a[:] = b`: it cuts its arrays from the scratch array.
    """
    return numba.njit(**_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A small kernel that is always merged into its callers."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


@inline
def clamp(index: int, size: int) -> int:
    """`index` as a safe, unsigned index into `size` >= 1 entries. Use it on every index that is a gene."""
    return min(numba.uint64(index), numba.uint64(size - 1))


@functools.cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def fingerprint(function: Any) -> str:
    """A digest of the source files of a kernel, of all it calls, and of the bridge.

    numba's own cache watches only the file of the outermost function.
    """
    paths = {str(path) for path in Path(__file__).parent.glob("*.py")}
    seen, waiting = set(), [function]
    while waiting:
        current = waiting.pop()
        if isinstance(current, numba.core.dispatcher.Dispatcher) and id(current) not in seen:
            seen.add(id(current))
            source = current.py_func
            paths.add(inspect.getfile(source))
            names = source.__code__.co_names
            used = [source.__globals__.get(name) for name in names]
            ours = [m for m in used if isinstance(m, types.ModuleType) and m.__name__.startswith("jaxsched")]
            waiting += used + [vars(module).get(name) for module in ours for name in names]
    digests = sorted(_file_digest(path) for path in paths)
    return hashlib.sha256(b"".join([*digests, str(numba.config.BOUNDSCHECK).encode()])).hexdigest()


def c_function(template: Callable[..., int], name: str, **bindings: Any) -> Any:
    """`template`, a function of words, compiled with a C entry point and the given values for its globals.

    `name` keys the cache, so it must change whenever the bindings or the code behind them do.
    """
    function = types.FunctionType(template.__code__, {**template.__globals__, **bindings}, name)
    function.__qualname__ = name
    signature = numba.int64(*[numba.int64] * template.__code__.co_argcount)
    # A cache that is read-only, full or damaged can fail in many ways, and all mean: compile afresh.
    # A fault in the kernel itself is raised again by the second attempt.
    with contextlib.suppress(Exception):
        return numba.cfunc(signature, cache=True, error_model="numpy", _nrt=False)(function)
    return numba.cfunc(signature, error_model="numpy", _nrt=False)(function)
