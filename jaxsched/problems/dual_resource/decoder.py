"""The append and gap-insertion decoders, in pure JAX.

Both read the sequence from the left and never move a placed operation. A job travels between the machines of
its consecutive operations, and so does a worker. An operation of length 0 starts as soon as its job arrives,
and needs neither the machine nor the worker.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import kernels
from jaxsched.kernels.gaps import NEVER
from jaxsched.kernels.sorting import inverse, order
from jaxsched.problems.dual_resource import twin
from jaxsched.problems.dual_resource.data import LONG_AGO, Genome, Shop


class Schedule(NamedTuple):
    start: Array  # [operations]
    end: Array
    machine: Array
    worker: Array
    completion: Array  # [jobs]


def append(shop: Shop, genome: Genome) -> Schedule:
    """Each operation goes after the last one of its machine, and of its worker."""
    return _decode(shop, genome, _append, twin.append, 4)


def insertion(shop: Shop, genome: Genome) -> Schedule:
    """Each operation takes the earliest time at which its machine and its worker are both idle for long enough.

    No operation starts later than under `append`. For that, one that is a short cut for its worker, quicker
    to visit and do than to pass by, stays behind the worker's last operation.
    """
    return _decode(shop, genome, _insertion, twin.insertion, 20)


def allowed(shop: Shop, machine: Array, worker: Array) -> Array:
    """Per operation, whether these two genes are a pair that it lists."""
    return shop.time[jnp.arange(len(shop.job)), machine, worker] >= 0


def fastest(shop: Shop, machine: Array) -> Array:
    """Per operation, the gene of the fastest worker for this machine gene."""
    return shop.fastest[jnp.arange(len(shop.job)), machine]


def repaired(shop: Shop, genome: Genome) -> Genome:
    """The genome as it is decoded: a worker who cannot use the chosen machine gives way to its fastest."""
    keep = allowed(shop, genome.machine, genome.worker)
    return genome._replace(worker=jnp.where(keep, genome.worker, fastest(shop, genome.machine)))


def _decode(shop: Shop, genome: Genome, definition: Any, loop: Any, nanoseconds: int) -> Schedule:
    shop = jax.tree.map(jnp.asarray, shop)
    cost = {"scratch": twin.scratch(shop), "nanoseconds": nanoseconds * len(shop.job)}
    return Schedule(*kernels.twinned_apart(definition, loop, shop, genome, details=4, **cost))


def _transfer(shop: Shop, origin: Array, target: Array) -> Any:
    return 0 if shop.move is None else shop.move[origin, target]


class _Task(NamedTuple):
    step: Array
    machine: Array
    worker: Array
    time: Array


def _place_all(shop: Shop, genome: Genome, resources: Any, place: Any) -> tuple[Array, ...]:
    """Scan the sequence. `place(resources, task, ready)` books a task, unless its time is 0."""
    operations = jnp.arange(len(shop.job), dtype=jnp.int32)
    genome = repaired(shop, genome)
    machine, worker = shop.machine[operations, genome.machine], shop.worker[operations, genome.worker]
    time = shop.time[operations, genome.machine, genome.worker]
    approach = jnp.where(operations == shop.first[shop.job], 0, _transfer(shop, jnp.roll(machine, 1), machine))
    place_of = order(genome.sequence)
    visited = inverse(place_of)

    def visit(carry: Any, step: Any) -> Any:
        (job_free, resources), (job, approach, task) = carry, step
        ready = job_free[job] + approach
        resources, start = place(resources, task, ready)
        start = jnp.where(task.time > 0, start, ready)
        return (job_free.at[job].set(start + task.time), resources), start

    tasks = _Task(operations, machine[visited], worker[visited], time[visited])
    (completion, _), start = lax.scan(visit, (shop.release, resources), (genome.sequence, approach[visited], tasks))
    return start[place_of], start[place_of] + time, machine, worker, completion


def _append(shop: Shop, genome: Genome) -> tuple[Array, ...]:
    def place(resources: Any, task: _Task, ready: Array) -> Any:
        machine_free, worker_free, worker_at = resources
        arrives = worker_free[task.worker] + _transfer(shop, worker_at[task.worker], task.machine)
        start = jnp.maximum(jnp.maximum(ready, machine_free[task.machine]), arrives)
        machine = (jnp.arange(len(machine_free)) == task.machine) & (task.time > 0)
        worker = (jnp.arange(len(worker_free)) == task.worker) & (task.time > 0)
        return (
            jnp.where(machine, start + task.time, machine_free),
            jnp.where(worker, start + task.time, worker_free),
            jnp.where(worker, task.machine, worker_at),
        ), start

    workers = jnp.zeros_like(shop.worker_shortest)
    return _place_all(shop, genome, (jnp.zeros_like(shop.machine_shortest), workers + LONG_AGO, workers), place)


class _Gaps(NamedTuple):
    """The idle gaps of all machines, or of all workers, in no order.

    Each owner's endless gap stays in the slot of its number, and step i fills the i-th slot from the end.
    """

    owner: Array
    opens: Array
    closes: Array
    before: Array  # the machines of the operations on either side
    after: Array

    @staticmethod
    def endless(owners: int, steps: int) -> "_Gaps":
        slots = jnp.arange(owners + steps, dtype=jnp.int32)
        zeros = jnp.zeros_like(slots)
        return _Gaps(jnp.where(slots < owners, slots, -1), zeros + LONG_AGO, zeros + NEVER, zeros, zeros)

    def occupied(self, owner: Array, task: _Task, start: Array) -> "_Gaps":
        """The chosen gap keeps what lies after the task, and what lies before goes into the new slot."""
        chosen = (self.owner == owner) & (self.opens <= start) & (start < self.closes) & (task.time > 0)
        new = (jnp.arange(len(chosen))[::-1] == task.step) & (task.time > 0)
        opened, before = (jnp.where(chosen, old, LONG_AGO).max() for old in (self.opens, self.before))
        return _Gaps(
            jnp.where(new, owner, self.owner),
            jnp.where(chosen, start + task.time, jnp.where(new, opened, self.opens)),
            jnp.where(new, start, self.closes),
            jnp.where(chosen, task.machine, jnp.where(new, before, self.before)),
            jnp.where(new, task.machine, self.after),
        )


def _earliest(ready: Array, first: Array, last: Array) -> Array:
    """The first time from `ready` on that lies in one of the windows first..last."""
    starts = jnp.maximum(first, ready)
    return jnp.where(starts <= last, starts, NEVER).min()


def _insertion(shop: Shop, genome: Genome) -> tuple[Array, ...]:
    def place(resources: tuple[_Gaps, _Gaps], task: _Task, ready: Array) -> Any:
        machines, workers = resources
        if shop.shortcut is not None:
            stays_last = task.time < shop.shortcut[workers.before[task.worker], task.machine]
            ready = jnp.where(stays_last, jnp.maximum(ready, workers.opens[task.worker]), ready)
        machine_idle = (machines.opens, jnp.where(machines.owner == task.machine, machines.closes - task.time, -1))
        leaves = workers.closes - _transfer(shop, task.machine, workers.after)
        worker_idle = (
            workers.opens + _transfer(shop, workers.before, task.machine),
            jnp.where(workers.owner == task.worker, leaves - task.time, -1),
        )

        def propose(times: tuple[Array, Array]) -> tuple[Array, Array]:
            offered = _earliest(times[1], *machine_idle)
            return offered, _earliest(offered, *worker_idle)

        # Machine and worker each name their next time, until they agree. A genome that no one has checked
        # may overflow the times, and then both come to NEVER.
        start, _ = lax.while_loop(lambda times: times[0] != times[1], propose, (ready - 1, ready))
        return (machines.occupied(task.machine, task, start), workers.occupied(task.worker, task, start)), start

    owners = len(shop.machine_shortest), len(shop.worker_shortest)
    return _place_all(shop, genome, tuple(_Gaps.endless(count, len(shop.job)) for count in owners), place)
