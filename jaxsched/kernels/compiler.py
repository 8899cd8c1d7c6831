"""Compiling kernels with numba, and caching the machine code between processes."""

import contextlib
import functools
import hashlib
import inspect
import numbers
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numba
from numba.extending import register_jitable

# Without its runtime numba counts no references, which would cost more than a decoder does.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_BRIDGE = ("compiler.py", "direct.py", "ffi.py", "memory.py", "packing.py", "parts.py")


class BuildError(RuntimeError):
    """numba could not make a kernel's machine code, as may happen with a later release of it."""


@functools.cache
def _part_compiler() -> Any:
    try:
        from jaxsched.kernels.parts import PartCompiler
    except ImportError:  # a numba that has moved its inner modules builds as it always does, more slowly
        return None
    return PartCompiler


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Mark a function as compiled, for another kernel or the bridge to call.

    It cannot allocate, so no np.zeros and no `a[:] = b`: it cuts its arrays from the scratch array.
    """
    # Unlike njit, this compiles no further copy for each constant that the function is called with.
    return register_jitable(no_cfunc_wrapper=True, pipeline_class=_part_compiler(), **_OPTIONS, **options)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A small kernel that is always merged into its callers."""
    return kernel(function, forceinline=True)


@inline
def clamp(index: int, size: int) -> int:
    """`index` as a safe, unsigned index into `size` >= 1 entries. Use it on every index that is a gene."""
    return min(numba.uint64(index), numba.uint64(size - 1))


@functools.cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()


def _is_ours(module: Any) -> bool:
    return str(module).startswith("jaxsched")


def _is_constant(value: object) -> bool:
    return all(map(_is_constant, value)) if isinstance(value, tuple) else isinstance(value, numbers.Number)


def fingerprint(function: Any) -> str:
    """A digest of the source files of a kernel, of all it calls, and of the bridge.

    numba's own cache watches only the file of the outermost function.
    """
    paths = {str(Path(__file__).with_name(name)) for name in _BRIDGE}
    seen, constants, waiting = set(), set(), [function]
    while waiting:
        current = waiting.pop()
        if current not in seen:
            seen.add(current)
            paths.add(inspect.getfile(current))
            names = current.__code__.co_names
            used = [current.__globals__.get(name) for name in names]
            modules = [m for m in used if isinstance(m, types.ModuleType) and _is_ours(m.__name__)]
            used += [vars(module).get(name) for module in modules for name in names]
            functions = [getattr(value, "__wrapped__", value) for value in used]  # an intrinsic wraps its function
            waiting += [f for f in functions if isinstance(f, types.FunctionType) and _is_ours(f.__module__)]
            constants |= {f"{current.__name__} {i} {value}" for i, value in enumerate(used) if _is_constant(value)}
    parts = [*sorted(map(_file_digest, paths)), str((sorted(constants), numba.config.BOUNDSCHECK)).encode()]
    return hashlib.sha256(b"".join(parts)).hexdigest()


class _Loaded(NamedTuple):
    address: int
    code: Any  # which must outlive every call


def _from_cache(function: Any, signature: Any) -> _Loaded:
    """numba's own loading first imports all that it could compile, scipy.linalg too, which takes half a second."""
    # numba's inner modules are imported where they are used, so that a release that moves them costs only speed.
    from numba.core.caching import FunctionCache
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    with global_compiler_lock:
        found = FunctionCache(function)._load_overload(signature, cpu_target.target_context)
        return _Loaded(found.library.get_pointer_to_function(found.fndesc.llvm_cfunc_wrapper_name), found)


def c_function(template: Callable[..., int], name: str, **bindings: Any) -> Any:
    """`template`, a function of words, compiled with a C entry point and the given values for its globals.

    `name` keys the cache, so it must change whenever the bindings or the code behind them do.
    """
    function = types.FunctionType(template.__code__, {**template.__globals__, **bindings}, name)
    function.__qualname__ = name
    signature = numba.int64(*[numba.int64] * template.__code__.co_argcount)
    with contextlib.suppress(Exception):
        return _from_cache(function, signature)
    # A cache that is read-only, full or damaged can fail in many ways. Its entry is then emptied and written
    # anew, or else done without. A fault in the kernel itself is raised again by the last attempt.
    for afresh in (False, True):
        with contextlib.suppress(Exception):
            if afresh:
                from numba.core.caching import FunctionCache

                FunctionCache(function).flush()
            return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    try:
        return numba.cfunc(signature, **_OPTIONS)(function)
    except Exception as error:
        raise BuildError(f"numba {numba.__version__} cannot build {name}: {error}") from error
