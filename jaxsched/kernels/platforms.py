"""Where a program will run, and the few forms of plain JAX that differ between a CPU and a GPU.

On a CPU a decoder's step costs its arithmetic. On a GPU it costs its kernel launches, so there steps are written for
XLA to fuse. The choice is made when a program is lowered, and both forms give the same result.
"""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.errors import InputError

T = TypeVar("T")

PLATFORMS = ("cpu", "gpu")
NO_GPU = "JAX finds no GPU. It needs an NVIDIA driver, and jaxsched's extra cuda12 or cuda13."
UNROLLED = 8  # steps to a turn of a GPU's loop; more save few launches, and take longer to compile


def default_platform() -> str:
    """That of the default device: "cpu" or "gpu". Unlike `jax.default_backend`, it heeds `jax.default_device`."""
    chosen = jax.default_device.value
    return jax.default_backend() if chosen is None else str(getattr(chosen, "platform", chosen))


def devices(platform: str | None = None) -> list[Any]:
    """This host's devices of a platform, or of the default one. There may be none."""
    try:
        return jax.local_devices(backend=platform or default_platform())
    except RuntimeError:
        return []


def on(platform: str | None) -> AbstractContextManager[Any]:
    """A block whose default device is of this platform. None leaves the choice to JAX."""
    if platform is not None and platform not in PLATFORMS:
        raise InputError(f"the device must be cpu or gpu, not '{platform}'")
    if platform is None or platform == default_platform():
        return nullcontext()
    if not (found := devices(platform)):
        raise InputError(NO_GPU if platform == "gpu" else "JAX may not use the CPU. Add cpu to JAX_PLATFORMS.")
    return jax.default_device(found[0])


def either(*inputs: Any, cpu: Callable[..., T], gpu: Callable[..., T]) -> T:
    """`cpu(*inputs)` in a program for a CPU, and `gpu(*inputs)` in any other."""
    return lax.platform_dependent(*inputs, cpu=cpu, default=gpu)


def scan(step: Callable[[T, Any], tuple[T, Any]], first: T, rows: Any = None, **options: Any) -> tuple[T, Any]:
    """`lax.scan`, unrolled on a GPU."""
    rolled = functools.partial(lax.scan, step, **options)
    return either(first, rows, cpu=rolled, gpu=functools.partial(rolled, unroll=UNROLLED))


def put(entries: Array, index: Array, new: Array) -> Array:
    """`entries.at[index].set(new)` for a short vector. On a GPU a scatter would be a launch of its own."""
    return either(cpu=lambda: entries.at[index].set(new), gpu=lambda: selected(entries, index, new))


def selected(entries: Array, index: Array, new: Array) -> Array:
    """The same as one pass over all entries, which XLA fuses into whatever reads them next."""
    return jnp.where(jnp.arange(len(entries)) == index, new, entries)
