"""Hard limits, as objective values: an infeasible genome has one huge value in every objective.

That value grows with the violation. So by plain dominance it ranks behind every feasible genome and behind every
smaller violation, and no algorithm needs to know of limits. It is the violation's float32 bits, a logarithmic scale,
so that methods which round values to floats still tell two violations apart.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# The least value of an infeasible genome, by the type of the values.
FLOORS = {"int32": 2**30, "int64": 2**62, "float32": 2.0**100, "float64": 2.0**100}


def worst(dtype: Any) -> Any:
    return np.inf if jnp.issubdtype(dtype, jnp.floating) else np.iinfo(dtype).max


def penalised(values: Array, violation: Array) -> Array:
    """One genome's values, or those that stand for its `violation` if that is above 0 or NaN.

    A feasible value so large that it would read as infeasible becomes the worst of its type, and ranks last.
    """
    kind = values.dtype
    floor = np.asarray(FLOORS[kind.name], kind)
    size = jnp.nan_to_num(violation.astype(jnp.float32), nan=np.finfo(np.float32).max)
    bits = lax.bitcast_convert_type(size, jnp.int32)
    if jnp.issubdtype(kind, jnp.floating):
        code = lax.bitcast_convert_type(np.float32(floor).view(np.int32) + (bits >> 4), jnp.float32)
    else:
        code = floor + ((bits >> 1).astype(kind) << (31 if kind.itemsize == 8 else 0))
    kept = jnp.where((values < floor).all(), values, np.asarray(worst(kind), kind))
    return jnp.where(violation <= 0, kept, code.astype(kind))


def clipped(values: Array) -> Array:
    """A population's values, with those of the infeasible lowered to the worst of the feasible, if there are any."""
    feasible = (values < np.asarray(FLOORS[values.dtype.name], values.dtype)).all(axis=1, keepdims=True)
    top = jnp.where(feasible, values, values[feasible.argmax()][None]).max(axis=0, keepdims=True)
    return jnp.where(feasible | ~feasible.any(), values, top)
