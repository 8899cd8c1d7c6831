"""The options that XLA compiles with. Each names the releases that need it, so a later JAX gets none."""

import functools
import re
from collections.abc import Callable
from typing import Any

import jax
import jaxlib

from jaxsched.precision import traced

_JAXLIB = tuple(int(part) for part in re.findall(r"\d+", jaxlib.__version__)[:3])

# The YNNPACK fusions of these releases get some matrix products wrong on a CPU (jax-ml/jax#39103).
CORRECT: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": ""} if _JAXLIB < (0, 11, 1) else {}
# XLA's older CPU emitters compile a generation in two thirds of the time, and it runs as fast.
QUICK: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False} if _JAXLIB < (0, 11) else {}

# The jit for whatever holds an algorithm's `init` or `step`. A function with options cannot be called under another
# jit: map over its `__wrapped__`.
program = functools.partial(jax.jit, compiler_options=CORRECT | QUICK)


def call_correctly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a jitted `function` that may hold a user's arithmetic, with the options that keep its results right.

    Under the caller's own jit or vmap it is called as it is, since only the outermost jit can have options.
    """
    if not CORRECT or traced((arguments, jax.device_put(0))):  # under jit, even a constant comes back traced
        return function(*arguments)
    return _outermost(function)(*arguments)


@functools.cache
def _outermost(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(function, compiler_options=CORRECT)
