"""Keeping 64-bit values whole while JAX's x64 mode is off."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

FLOAT32_WHOLE = 2**24
INT32_MAX = 2**31 - 1


def widened(wide: bool) -> AbstractContextManager[Any]:
    """A block in which 64-bit types exist if `wide`. No global setting changes."""
    return jax.enable_x64(True) if wide else nullcontext()


def traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def exact(function: Callable[P, R]) -> Callable[P, R]:
    """For public functions of objective values: lists become arrays, and 64-bit arrays are not rounded."""

    def as_array(value: Any) -> Any:
        host = isinstance(value, list) or hasattr(value, "to_numpy")
        return np.asarray(value) if host and not traced(value) else value

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        args = tuple(as_array(value) for value in args)
        kwargs = {name: as_array(value) for name, value in kwargs.items()}
        given = [*args, *kwargs.values()]
        wide = any(getattr(value, "ndim", 0) > 0 and value.dtype.itemsize == 8 for value in given)
        with widened(wide and not traced(given)):
            return function(*args, **kwargs)

    return wrapper
