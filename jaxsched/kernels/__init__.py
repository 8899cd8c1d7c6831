"""Compiled CPU twins of JAX functions, callable under jit, vmap and sharding."""

from jaxsched.kernels.bridge import available, call, switched, twinned
from jaxsched.kernels.compiler import clamp, inline, kernel
from jaxsched.kernels.memory import copy

__all__ = ["available", "call", "clamp", "copy", "inline", "kernel", "switched", "twinned"]
