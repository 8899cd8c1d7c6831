"""Compiled CPU twins of JAX functions, callable under jit, vmap and sharding."""

from jaxsched.kernels.bridge import available, call, in_use, switched, twinned, twinned_apart
from jaxsched.kernels.compiler import clamp, inline, kernel
from jaxsched.kernels.memory import copy

__all__ = ["available", "call", "clamp", "copy", "in_use", "inline", "kernel", "switched", "twinned", "twinned_apart"]
