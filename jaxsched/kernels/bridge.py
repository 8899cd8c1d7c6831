"""Calling a kernel from JAX, and choosing between it and its pure JAX definition."""

import functools
import hashlib
import os
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numba
import numpy as np
from jax import lax
from numba import types

from jaxsched.kernels import ffi, platforms
from jaxsched.kernels.compiler import BuildError, fingerprint, kernel

T = TypeVar("T")

# `with switched(False):` gives pure JAX. The value is part of every jit cache key.
switched = jax.make_user_context(os.environ.get("JAXSCHED_KERNELS", "").lower() not in ("off", "0", "false"))

_targets: dict[tuple[Any, ...], str] = {}
_lock = threading.Lock()


def _numba_type(tree: Any, output: bool) -> Any:
    if tree is None:
        return types.none
    if isinstance(tree, tuple):
        return types.BaseTuple.from_types([_numba_type(part, output) for part in tree], type(tree))
    item = numba.from_dtype(np.dtype(tree.dtype))
    return types.Array(item, len(tree.shape), "C") if tree.shape or output else item


def _target(loop: Any, inputs: tuple[Any, ...], outputs: tuple[Any, ...]) -> str:
    """The registered name of `loop` for these types, the same in every process that has the same source."""
    kinds = _numba_type(inputs, False), _numba_type(outputs, True)
    with _lock:
        if (loop, kinds) not in _targets:
            identity = f"{loop.__module__} {fingerprint(loop)} {kinds}"
            name = f"jaxsched_{loop.__name__.strip('_')}_{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
            jax.ffi.register_ffi_target(name, ffi.handler(name, loop, *kinds), platform="cpu")
            _targets[loop, kinds] = name
    return _targets[loop, kinds]


def call(loop: Any, *inputs: Any, outputs: T, scratch: int = 0, nanoseconds: int | None = None) -> T:
    """Run `loop(*inputs, *outputs, work)` on the CPU. Under vmap it runs once a row, on every core.

    Inputs are arrays, scalars, None, or (named) tuples of those. `outputs` gives shapes and dtypes: a plain
    tuple is one argument per entry, anything else is one argument. A scalar output is an array of length 1
    to the loop. Outputs and `work`, an int32 array of `scratch` words, arrive uninitialised. `nanoseconds`
    is a rough time per row, by which rows are shared among threads.
    """
    inputs = jax.tree.map(jnp.asarray, inputs)
    wanted, structure = jax.tree.flatten(outputs)
    shapes = [jax.ShapeDtypeStruct(leaf.shape or (1,), leaf.dtype) for leaf in wanted]
    filled = jax.tree.unflatten(structure, shapes)
    name = _target(loop, inputs, filled if type(filled) is tuple else (filled,))
    cost = nanoseconds or 50 + sum(leaf.size for leaf in shapes) + scratch
    # The extra first result has nothing but the batch axes, which is how the handler learns them.
    marker = jax.ShapeDtypeStruct((), jnp.int8)
    settings = np.array([scratch, min(cost, 2**30)], np.int32)
    run = jax.ffi.ffi_call(name, [marker, *shapes], vmap_method="expand_dims")
    results = run(settings, *jax.tree.leaves(inputs))[1:]
    return jax.tree.unflatten(structure, [r.reshape(w.shape) for r, w in zip(results, wanted, strict=True)])


def twinned(
    definition: Callable[..., T], loop: Any, *inputs: Any, scratch: int = 0, nanoseconds: int | None = None
) -> T:
    """`definition(*inputs)`, computed by its twin `loop` (see `call`) wherever the program runs on a CPU."""
    if not in_use():
        return definition(*inputs)
    once = jax.jit(definition)  # one trace serves both the shapes and the other platforms
    outputs = once.eval_shape(*inputs)
    twin = functools.partial(call, loop, outputs=outputs, scratch=scratch, nanoseconds=nanoseconds)
    return on_cpu(twin, once, inputs)


def twinned_apart(definition: Callable[..., T], loop: Any, *inputs: Any, details: int, **cost: int) -> T:
    """`twinned` for a decoder that gives a tuple of `details` arrays and then the totals that objectives read.

    The totals come from a call of their own, whose detailed arrays have the length 0, so that the loop writes
    nothing per operation. XLA drops whichever call a program does not use. The definition runs only once.
    """
    if not in_use():
        return definition(*inputs)
    once = jax.jit(definition)
    shapes, structure = jax.tree.flatten(once.eval_shape(*inputs))
    empty = [jax.ShapeDtypeStruct((*shape.shape[:-1], 0), shape.dtype) for shape in shapes[:details]]

    def twin(*inputs: Any) -> T:
        whole, totals = (
            jax.tree.leaves(call(loop, *inputs, outputs=jax.tree.unflatten(structure, wanted), **cost))
            for wanted in (shapes, empty + shapes[details:])
        )
        return jax.tree.unflatten(structure, whole[:details] + totals[details:])

    return on_cpu(twin, once, inputs)


def on_cpu(twin: Callable[..., T], definition: Callable[..., T], inputs: tuple[Any, ...]) -> T:
    """`twin(*inputs)` on a CPU if its kernel can be built, and else `definition(*inputs)`."""
    try:
        return lax.platform_dependent(*inputs, cpu=twin, default=definition)
    except BuildError as error:
        warnings.warn(f"one of jaxsched's CPU kernels is off, so it runs slower ({error})", RuntimeWarning, 3)
        return definition(*inputs)


def available() -> bool:
    """Whether kernels can be called."""
    return switched.value and _bridge_works()


def in_use() -> bool:
    """Whether twins run in place of their definitions on the default device. If that is a GPU, none is built."""
    return platforms.default_platform() == "cpu" and available()


@kernel
def _probe(numbers: Any, shift: int, shifted: Any, work: Any) -> None:
    for i in range(len(numbers)):
        shifted[i] = numbers[i] + shift


def _known_answer() -> bool:
    numbers = np.arange(12, dtype=np.int32).reshape(4, 3)
    run = functools.partial(call, _probe, outputs=numbers[0], nanoseconds=10**6)
    with jax.default_device(jax.devices("cpu")[0]):
        return np.array_equal(jax.jit(jax.vmap(run, (0, None)))(numbers, np.int32(7)), numbers + 7)


@functools.cache
def _bridge_works() -> bool:
    try:
        # JAX's trace state is per thread, so on a thread of its own the probe runs even during a trace.
        with ThreadPoolExecutor(1) as pool:
            if ffi.header_matches() and pool.submit(_known_answer).result():
                return True
        reason = "this jaxlib's FFI is not the one that they were written for"
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
    warnings.warn(f"jaxsched's CPU kernels are off, so it runs slower ({reason})", RuntimeWarning, stacklevel=2)
    return False
