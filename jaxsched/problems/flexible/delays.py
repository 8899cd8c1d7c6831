"""A decoder that lets a job enter late, so that it waits outside and not between its operations."""

from typing import Any

import jax
import jax.numpy as jnp
import numba
from jax import Array, lax

from jaxsched.kernels import clamp, kernel, twinned
from jaxsched.kernels.gaps import NEVER
from jaxsched.kernels.sorting import order
from jaxsched.problems.flexible.calendars import real, real_twin, working, working_twin
from jaxsched.problems.flexible.data import Genome, Shop
from jaxsched.problems.flexible.decoder import Schedule, insertion, setup_time, setups_of
from jaxsched.problems.flexible.twin import setup_twin


def delayed(shop: Shop, genome: Genome) -> Schedule:
    """Gap insertion, after which all but each job's last operation start as late as they can.

    No job ends at another time, so only stays change, and none grows.
    """
    shop = jax.tree.map(jnp.asarray, shop)
    early = insertion(shop, genome)
    time = shop.time[jnp.arange(len(shop.job)), genome.choice]
    inputs = shop, order(early.start), early.machine, time, early.start, early.end
    start, end = twinned(_delay, _delay_loop, *inputs, scratch=2 * len(shop.shortest), nanoseconds=8 * len(time))
    setup, setup_start = setups_of(shop, start, end, early.machine)
    entry, completion = start[shop.first[:-1]], end[shop.first[1:] - 1]
    return Schedule(start, end, early.machine, setup, setup_start, entry, completion, early.load)


def _delay(shop: Shop, rows: Array, machines: Array, times: Array, starts: Array, ends: Array) -> tuple[Array, Array]:
    def visit(carry: Any, o: Array) -> Any:
        job_limit, machine_limit, following = carry
        job, machine, time = shop.job[o], machines[o], times[o]
        last = o + 1 == shop.first[job + 1]
        latest, room = jnp.where(last, ends[o], job_limit[job]), machine_limit[machine]
        if shop.setups is not None:
            family = shop.setups.family
            room -= jnp.where(
                following[machine] < 0, 0, setup_time(shop, machine, family[o], family[following[machine]])
            )
        worked = jnp.minimum(working(shop.calendar, machine, latest), room)
        start = jnp.where(time > 0, real(shop.calendar, machine, worked - time, False), latest)
        end = jnp.where(time > 0, real(shop.calendar, machine, worked, True), latest)
        here = (jnp.arange(len(following)) == machine) & (time > 0)
        carry = (
            job_limit.at[job].set(start),
            jnp.where(here, worked - time, machine_limit),
            jnp.where(here, o, following),
        )
        return carry, (start, end)

    idle = jnp.zeros_like(shop.shortest)
    start, end = lax.scan(visit, (jnp.zeros_like(shop.release), idle + NEVER, idle - 1), rows, reverse=True)[1]
    return starts.at[rows].set(start, unique_indices=True), ends.at[rows].set(end, unique_indices=True)


@kernel
def _delay_loop(
    shop: Any, rows: Any, machines: Any, times: Any, starts: Any, ends: Any, start: Any, end: Any, work: Any
) -> None:
    count, limit, following = len(rows), work, work[len(shop.shortest) :]
    for m in range(len(shop.shortest)):
        limit[m], following[m] = NEVER, -1
    for step in range(count - 1, -1, -1):
        o = clamp(rows[step], count)
        machine, time, successor = clamp(machines[o], len(shop.shortest)), times[o], numba.int64(o) + 1
        latest = ends[o] if successor == shop.first[numba.uint32(shop.job[o] + 1)] else start[numba.uint32(successor)]
        start[o] = end[o] = latest
        if time > 0:
            setup = setup_twin(shop.setups, machine, o, following[machine]) if following[machine] >= 0 else 0
            worked = min(working_twin(shop.calendar, machine, latest), limit[machine] - setup)
            limit[machine], following[machine] = worked - time, o
            start[o] = real_twin(shop.calendar, machine, worked - time, False)
            end[o] = real_twin(shop.calendar, machine, worked, True)
