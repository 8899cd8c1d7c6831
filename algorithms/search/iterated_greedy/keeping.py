"""A walk's own front, and its random numbers."""

import numba
import numpy as np

from jaxsched.algorithms.search.iterated_greedy.records import Memory
from jaxsched.kernels import copy, inline, kernel


@inline
def below(memory: Memory, bound: int) -> int:
    """A random number from 0 to bound - 1, from the high half of Knuth's linear congruential generator."""
    registers = memory.registers[0]
    registers.random = registers.random * numba.uint64(6364136223846793005) + numba.uint64(1442695040888963407)
    return numba.int64((registers.random >> numba.uint64(32)) * numba.uint64(bound) >> numba.uint64(32))


@inline
def _no_worse(a: np.ndarray | tuple[int, int, int], b: np.ndarray | tuple[int, int, int]) -> bool:
    return a[0] <= b[0] and a[1] <= b[1] and a[2] <= b[2]


@kernel
def keep(memory: Memory, values: tuple[int, int, int], order: np.ndarray, place: int) -> None:
    """Offer the front the order whose last job is moved to `place`. A full front takes only what beats a member."""
    registers, front = memory.registers[0], memory.front_values
    if registers.beater < registers.kept and _no_worse(front[registers.beater], values):
        return
    row = 0
    while row < registers.kept:
        if _no_worse(front[row], values):
            registers.beater = row
            return
        if _no_worse(values, front[row]):
            registers.kept -= 1
            copy(front[registers.kept], front[row])
            copy(memory.front_orders[registers.kept], memory.front_orders[row])
        else:
            row += 1
    if row < len(front):
        registers.kept += 1
        front[row, 0], front[row, 1], front[row, 2] = values
        copy(order, memory.front_orders[row])
        shift(memory.front_orders[row], len(order) - 1, place)


@inline
def shift(order: np.ndarray, here: int, there: int) -> None:
    """Move a job from one position to another."""
    job = order[here]
    if here < there:
        copy(order[here + 1 : there + 1], order[here:there])
    else:
        copy(order[there:here], order[there + 1 : here + 1])
    order[there] = job
