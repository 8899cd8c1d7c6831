"""A parent's array, left where it lies in the population. A twin reads it there, which saves a copy a child."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched.genome import row
from jaxsched.kernels import clamp, inline


class InPool(NamedTuple):
    pool: Array
    at: Array


Parent = Array | InPool


def in_pool(parent: Parent) -> InPool:
    return parent if isinstance(parent, InPool) else InPool(jnp.asarray(parent)[None], jnp.int32(0))


def genes_of(parent: Parent) -> Array:
    return row(*parent) if isinstance(parent, InPool) else parent


@inline
def safe_row(parent: Any) -> int:
    """For a kernel, a safe index into the pool."""
    return clamp(parent.at, len(parent.pool))
