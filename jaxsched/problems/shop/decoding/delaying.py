"""Letting a job enter late, so that it waits outside and not between its operations."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.genome import take
from jaxsched.kernels import twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.shop.data import NEVER, NO_LIMIT, NOBODY, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.schedule import Placed, Schedule, linked
from jaxsched.problems.shop.kernels import delaying as twin


def delay(shop: Shop, mode: Array, early: Schedule) -> Placed:
    """From the last operation back, each moves up to whatever follows it."""
    operations = order(early.start) if shop.strands is None else shop.links.order[order(early.start[shop.links.order])]
    setups = None if shop.setups is None else (early.setup, early.setup_start)
    inputs = shop, operations, mode, _movable(shop), early.start, early.end, setups
    cost = {"scratch": twin.scratch(shop), "nanoseconds": 8 * len(mode)}
    setup_start, start, end = twinned(_delay, twin.delay, *inputs, **cost)
    rows = [start, end] if shop.setups is None else [start, end, early.setup, setup_start]
    entry = start[shop.first[:-1]] if shop.strands is None else jax.ops.segment_min(start, shop.job, len(shop.release))
    return jnp.stack(rows), entry, early.load, early.completion


def _movable(shop: Shop) -> Array:
    """A job's last operations stay, and so does work that a tool or a hard limit ties down."""
    if shop.strands is None:
        movable = jnp.arange(1, len(shop.job) + 1) != shop.first[shop.job + 1]
    else:
        before, after = linked(shop)
        movable = jnp.zeros(len(shop.job), bool).at[before].max(shop.job[before] == shop.job[after])
        if shop.max_wait is not None:
            movable = movable.at[after].min(shop.max_wait[before] == NO_LIMIT)
    movable &= shop.tools is None or shop.tools.tool == NOBODY
    movable &= shop.unbroken is None or shop.unbroken == 0
    movable &= shop.pins is None or shop.pins.start == NO_LIMIT
    movable &= shop.progress is None or shop.progress.begun == 0
    return movable.astype(jnp.int32)


def _delay(
    shop: Shop,
    operations: Array,
    mode: Array,
    movable: Array,
    start: Array,
    end: Array,
    setups: tuple[Array, Array] | None,
) -> tuple[Array, ...]:
    """The new setup_start, start and end. A setter's operation stays, as its setup is apart from its work."""
    links, tasks = shop.links, rule.tasks_of(shop, mode)
    lengths, setup_start = setups or (jnp.zeros_like(start), start)
    times = jnp.stack([setup_start, start, end])
    workers = 1 if shop.crew is None else len(shop.crew.shortest)

    def step(carry: tuple[Array, ...], operation: Array) -> tuple[tuple[Array, ...], None]:
        times, machine_taken, worker_taken, worker_goes = carry
        task, setup = take(tasks, operation), lengths[operation]
        holds, staffed = rule.holds_machine(shop, task), rule.needs_worker(shop, task, setup)

        def due(link: Array, limit: Array) -> Array:
            after = links.after[link]
            return jnp.minimum(limit, times[1, after] - rule.way(shop, operation, task.machine, tasks.machine[after]))

        limit = jnp.where(holds, machine_taken[task.machine], NEVER)
        leaves = worker_taken[task.worker] - rule.walk(shop, task.machine, worker_goes[task.worker])
        limit = jnp.where(staffed, jnp.minimum(limit, leaves), limit)
        limit = lax.fori_loop(links.after_from[operation], links.after_from[operation + 1], due, limit)
        start, end = rule.latest(shop, task, limit)
        later = jnp.stack([rule.late_setup_start(shop, task, start, setup), start, end])
        own = jnp.where(
            (movable[operation] != 0) & ~rule.has_setter(shop, task) & (limit >= times[2, operation]),
            later,
            times[:, operation],
        )

        machine = (jnp.arange(len(machine_taken)) == task.machine) & holds
        worker = (jnp.arange(workers) == task.worker) & staffed & (own[0] < worker_taken)
        machine_taken = jnp.where(machine, own[0], machine_taken)
        worker_taken, worker_goes = (
            jnp.where(worker, own[0], worker_taken),
            jnp.where(worker, task.machine, worker_goes),
        )
        return (times.at[:, operation].set(own), machine_taken, worker_taken, worker_goes), None

    never = jnp.full(workers, NEVER, jnp.int32)
    carry: tuple[Array, ...] = times, jnp.full_like(shop.shortest, NEVER), never, jnp.full_like(never, NOBODY)
    return tuple(lax.scan(step, carry, operations, reverse=True)[0][0])
