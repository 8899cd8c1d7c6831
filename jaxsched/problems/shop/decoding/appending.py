"""The append decoder."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsched.kernels.platforms import UNROLLED
from jaxsched.problems.shop.data import LONG_AGO, NEVER, NOBODY, Genome, PairedGenome, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.schedule import Placed, modes_of
from jaxsched.problems.shop.decoding.start import Task, Timing
from jaxsched.problems.shop.decoding.visiting import visit


class Ends(NamedTuple):
    """From when each machine, worker and unit of a tool is free, and the operation that it comes from."""

    machine_free: Array
    machine_last: Array
    worker_free: Array
    worker_last: Array
    tool_free: Array

    @staticmethod
    def at_first(shop: Shop) -> "Ends":
        if (progress := shop.progress) is not None:
            return Ends(*(getattr(progress, name) for name in Ends._fields))
        machines = jnp.zeros_like(shop.shortest)
        workers = jnp.zeros(1 if shop.crew is None else len(shop.crew.shortest), jnp.int32)
        units = jnp.zeros(1 if shop.tools is None else len(shop.tools.kind), jnp.int32)
        return Ends(machines, machines + NOBODY, workers + LONG_AGO, workers + NOBODY, units)


def machine_of(tasks: Task, operation: Array) -> Array:
    return jnp.where(operation < 0, NOBODY, tasks.machine[operation])


def place(shop: Shop, genome: Genome | PairedGenome) -> Placed:
    tasks = rule.tasks_of(shop, modes_of(shop, genome))

    def book(ends: Ends, task: Task, ready: Array) -> tuple[Ends, Timing]:
        setup = rule.setup_time(shop, ends.machine_last[task.machine], task)
        staffed, free = rule.needs_worker(shop, task, setup), ends.machine_free[task.machine]
        if shop.crew is not None:
            way = rule.walk(shop, machine_of(tasks, ends.worker_last[task.worker]), task.machine)
            free = jnp.where(staffed, jnp.maximum(free, ends.worker_free[task.worker] + way), free)
        if shop.tools is not None:
            units = (shop.tools.kind == shop.tools.tool[task.operation]) & (task.time > 0)
            free = jnp.where(units.any(), jnp.maximum(free, jnp.where(units, ends.tool_free, NEVER).min()), free)
        timing = rule.timing(shop, task, ready, free, setup)

        machine = (jnp.arange(len(ends.machine_free)) == task.machine) & rule.holds_machine(shop, task)
        ends = ends._replace(
            machine_free=jnp.where(machine, timing.end, ends.machine_free),
            machine_last=jnp.where(machine, task.operation, ends.machine_last),
        )
        if shop.crew is not None:
            worker = (jnp.arange(len(ends.worker_free)) == task.worker) & staffed
            ends = ends._replace(
                worker_free=jnp.where(worker, timing.relieved, ends.worker_free),
                worker_last=jnp.where(worker, task.operation, ends.worker_last),
            )
        if shop.tools is not None:  # of the units that are there in time, the one that has waited least
            unit = jnp.where(units & (ends.tool_free <= timing.setup_start), ends.tool_free, -1).argmax()
            ends = ends._replace(
                tool_free=jnp.where(units & (jnp.arange(len(units)) == unit), timing.end, ends.tool_free)
            )
        return ends, timing

    return visit(shop, genome.sequence, tasks, book, Ends.at_first(shop), inserting=False, unroll=UNROLLED)[1]
