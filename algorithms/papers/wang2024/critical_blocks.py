"""ESPEA's neighbour of a schedule: swaps at the ends of the blocks of one critical path (Wang et al. 2024)."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.kernels import clamp, kernel, twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.shop.data import NOBODY, Shop
from jaxsched.problems.shop.decoding.clocks import clock_of, working
from jaxsched.problems.shop.decoding.schedule import Schedule, strand_of


def critical_path(shop: Shop, schedule: Schedule) -> Array:
    """The operations from the last to end back to the first, padded with the number of operations.

    A step goes to the machine's previous operation if the machine did not stand idle between the two, and
    else to the job's. A setup or a pause is not idle time.
    """
    count, start, machine = len(shop.job), schedule.start, schedule.machine
    operations = jnp.arange(count, dtype=jnp.int32)
    held = jnp.where(schedule.end > start, machine, -1)  # an operation of length 0 holds no machine
    rows = order(held, start)
    before = jnp.zeros_like(rows).at[rows].set(jnp.roll(rows, 1), unique_indices=True)
    worked = jax.vmap(lambda machine, time: working(shop.calendar, clock_of(shop.calendar, machine, NOBODY), time))
    touches = worked(machine, schedule.end[before]) == worked(machine, schedule.setup_start)
    strand = strand_of(shop)
    in_job = jnp.where((start > 0) & (operations > 0) & (strand == jnp.roll(strand, 1)), operations - 1, count)
    back = jnp.where((held >= 0) & (held[before] == held) & touches, before, in_job)
    last = schedule.end.argmax().astype(jnp.int32)
    return twinned(_follow, _follow_loop, jnp.append(back, jnp.int32(count)), last)


def _follow(back: Array, last: Array) -> Array:
    """`last`, then `back` of it, and so on. A round takes the steps of one binary digit of every place."""
    places = jnp.arange(len(back) - 1, dtype=jnp.int32)

    def double(digit: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        path, jump = carry
        return jnp.where((places >> digit) & 1, jump[path], path), jump[jump]

    return lax.fori_loop(0, len(places).bit_length(), double, (jnp.full_like(places, last), back))[0]


@kernel
def _follow_loop(back: Any, last: int, path: Any, work: Any) -> None:
    for place in range(len(path)):
        path[place], last = last, back[clamp(last, len(back))]


def block_pairs(machine: Array, job: Array) -> Array:
    """The places p of a path at which p and p + 1 are swapped. `machine` is -1 beyond the path's end.

    The outer blocks give their inner pair. Other blocks, and a lone one, give the pair at each end, unless
    those two would overlap. The rule reads the same in both directions.
    """

    def shifted(array: Array, by: int, fill: int) -> Array:
        return jnp.pad(array, 2, constant_values=fill)[2 + by : 2 + by + len(array)]

    following = shifted(machine, 1, -1)
    joined = (machine == following) & (following >= 0)
    two_back, back, ahead, two_ahead = (shifted(joined, by, False) for by in (-2, -1, 1, 2))
    block = jnp.cumsum(~joined & (following >= 0), dtype=jnp.int32)
    first, last = block == 0, block == block[-1]
    inner = (~back & (~ahead | two_ahead)) | (~ahead & back & two_back)
    chosen = jnp.where(first == last, inner, jnp.where(first, ~ahead, ~back))
    return joined & chosen & (job != shifted(job, 1, -1))


def neighbour(shop: Shop, schedule: Schedule) -> Array:
    """The schedule's jobs in the order of their starts, with every pair swapped."""
    shop = jax.tree.map(jnp.asarray, shop)
    path, strand = critical_path(shop, schedule), strand_of(shop)
    machine, job = (a.at[path].get(mode="fill", fill_value=-1) for a in (schedule.machine, strand))
    pairs = block_pairs(machine, job)
    swapped = jnp.where(pairs, jnp.roll(job, -1), jnp.where(jnp.roll(pairs, 1), jnp.roll(job, 1), job))
    return strand.at[path].set(swapped, mode="drop")[order(schedule.start)]
