"""When an operation may start, in JAX. Every decoder calls this; `kernels.start` is the same for the CPU.

An operation is `ready` once the work of its predecessors has arrived. Its setup may begin once all that it needs is
`free`. One of time 0 needs nothing, and starts as soon as it is ready.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched.problems.shop.data import NOBODY, Shop
from jaxsched.problems.shop.decoding.clocks import clock_of, real, run, working


class Task(NamedTuple):
    """An operation in its chosen mode."""

    operation: Array
    mode: Array
    machine: Array
    worker: Array
    time: Array


class Timing(NamedTuple):
    setup_start: Array
    start: Array
    end: Array
    relieved: Array  # when its worker may leave


def tasks_of(shop: Shop, mode: Array) -> Task:
    """Of all operations."""
    operation = jnp.arange(len(shop.job), dtype=jnp.int32)
    worker = jnp.full_like(operation, NOBODY) if shop.crew is None else shop.crew.worker[operation, mode]
    return Task(operation, mode, shop.machine[operation, mode], worker, shop.time[operation, mode])


def not_before(shop: Shop) -> Array:
    """Of all operations."""
    return shop.release[shop.job] if shop.earliest is None else shop.earliest


def way(shop: Shop, predecessor: Array, origin: Array, machine: Array) -> Array | int:
    """From the end of a predecessor on `origin` until its work is at `machine`."""
    wait = 0 if shop.wait is None else shop.wait[predecessor]
    return wait if shop.transfers is None else wait + shop.transfers[origin, machine]


def holds_machine(shop: Shop, task: Task) -> Array:
    return task.time > 0 if shop.unlimited is None else (task.time > 0) & (shop.unlimited[task.machine] == 0)


def changeover(shop: Shop, machine: Array, before: Array, operation: Array) -> Array | int:
    """The setup between the families of two operations; `before` is NOBODY for a machine's first."""
    if shop.setups is None:
        return 0
    family, time = shop.setups.family, shop.setups.time
    return time[jnp.minimum(machine, len(time) - 1), jnp.where(before < 0, -1, family[before]), family[operation]]


def setup_time(shop: Shop, before: Array, task: Task) -> Array | int:
    if shop.setups is None:
        return 0
    own = 0 if shop.setups.own is None else shop.setups.own[task.operation, task.mode]
    return jnp.where(holds_machine(shop, task), changeover(shop, task.machine, before, task.operation) + own, 0)


def has_setter(shop: Shop, task: Task) -> Array:
    """Whether its worker is needed for the setup alone."""
    if shop.crew is None or shop.crew.setter is None:
        return jnp.zeros_like(task.machine, bool)
    return (shop.crew.setter[task.machine] != 0) & (task.worker != NOBODY)


def needs_worker(shop: Shop, task: Task, setup: Array | int) -> Array:
    return (task.time > 0) & (task.worker != NOBODY) & ((setup > 0) | ~has_setter(shop, task))


def walk(shop: Shop, origin: Array, machine: Array) -> Array | int:
    """A worker's way between two machines. There is none from or to NOBODY."""
    if shop.crew is None or shop.crew.walks is None:
        return 0
    return jnp.where((origin < 0) | (machine < 0), 0, shop.crew.walks[origin, machine])


def work_clock(shop: Shop, task: Task) -> Array:
    return clock_of(shop.calendar, task.machine, jnp.where(has_setter(shop, task), NOBODY, task.worker))


def timing(shop: Shop, task: Task, ready: Array, free: Array, setup: Array | int) -> Timing:
    """The earliest. A setter sets up at once, to be free for the next. Any other setup runs as late as it can."""
    calendar, begins, set_up = shop.calendar, free, free
    if shop.setups is not None:
        begins, done = run(calendar, clock_of(calendar, task.machine, task.worker), free, jnp.asarray(setup))
        set_up = jnp.where(setup > 0, done, free)
    unbroken = None if shop.unbroken is None else shop.unbroken[task.operation]
    start, end = run(calendar, work_clock(shop, task), jnp.maximum(ready, set_up), task.time, unbroken)
    setter = has_setter(shop, task)
    setup_start = jnp.where(setter & (setup > 0), begins, late_setup_start(shop, task, start, setup))
    return Timing(setup_start, start, end, jnp.where(setter, set_up, end))


def late_setup_start(shop: Shop, task: Task, start: Array, setup: Array | int) -> Array:
    """When a setup begins if it is to be done just by `start`."""
    if shop.setups is None:
        return start
    clock = clock_of(shop.calendar, task.machine, task.worker)
    return jnp.where(setup > 0, real(shop.calendar, clock, working(shop.calendar, clock, start) - setup, False), start)


def or_instant(shop: Shop, task: Task, ready: Array, placed: Timing) -> Timing:
    """`placed`, unless the operation takes no time. One that has begun has times of its own."""
    start = end = ready
    if shop.progress is not None:
        begun = shop.progress.begun[task.operation] != 0
        start = jnp.where(begun, shop.progress.start[task.operation], ready)
        end = jnp.where(begun, shop.progress.end[task.operation], ready)
    return Timing(*(jnp.where(task.time > 0, a, b) for a, b in zip(placed, (start, start, end, end), strict=True)))


def start_to_end_by(shop: Shop, task: Task, end: Array) -> Array:
    """The first start from which the work ends at `end` or later. It holds work back for a `max_wait`."""
    clock = work_clock(shop, task)
    worked = jnp.maximum(working(shop.calendar, clock, end - 1) + 1 - task.time, 0)
    return jnp.where(task.time > 0, real(shop.calendar, clock, worked, False), end)


def latest(shop: Shop, task: Task, end: Array) -> tuple[Array, Array]:
    """The latest start and end of work that may pause and must be done by `end`."""
    clock = work_clock(shop, task)
    worked = working(shop.calendar, clock, end)
    start, last = real(shop.calendar, clock, worked - task.time, False), real(shop.calendar, clock, worked, True)
    return jnp.where(task.time > 0, start, end), jnp.where(task.time > 0, last, end)
