"""A schedule timed again under other times for its work. It keeps its modes and the order in every queue.

A machine, a worker and each unit of a tool have a queue. An operation joins that of the unit which the schedule
frees first. Everything then starts as early as the rules allow, and no hard limit is enforced.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import kernels
from jaxsched.genome import take
from jaxsched.kernels.sorting import order
from jaxsched.problems.shop.data import NEVER, NOBODY, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.appending import Ends, machine_of
from jaxsched.problems.shop.decoding.start import Task
from jaxsched.problems.shop.kernels import replaying as twin


class Replayed(NamedTuple):
    """The last axis of each is that of the scenarios."""

    times: Array  # [3, operations], the rows setup_start, start and end
    entry: Array  # [jobs]
    completion: Array


class _Queues(NamedTuple):
    """Per operation, those before it, or NOBODY; and from when what it needs is free of work that has begun."""

    machine: Array
    worker: Array
    tool: Array
    free: Array
    walk: Array
    setup: Array


def replay(shop: Shop, mode: Array, setup_start: Array, start: Array, end: Array, drawn: Array) -> Replayed:
    """The times are the schedule's own, in the ticks of `shop`. `drawn` is [operations, modes or 1, scenarios]."""
    by_links = shop.links.order
    if twin.visits_twice(shop):
        steps = jnp.tile(by_links, 2)[order(jnp.concatenate([setup_start[by_links], start[by_links]]))]
    else:
        steps = by_links[order(start[by_links])]
    size = drawn.shape[2]
    cost = {"scratch": twin.scratch(shop, size), "nanoseconds": 5 * size * len(mode)}
    inputs = twin.bare(shop), steps, mode.astype(jnp.int32), end, drawn
    return Replayed(*kernels.twinned_apart(_replay, twin.replay, *inputs, details=1, **cost))


def _replay(shop: Shop, steps: Array, mode: Array, planned_end: Array, drawn: Array) -> tuple[Array, Array, Array]:
    tasks, count = rule.tasks_of(shop, mode), len(mode)
    first_visit = jnp.full(count, len(steps), jnp.int32).at[steps].min(jnp.arange(len(steps), dtype=jnp.int32))
    queues = _queues(shop, tasks, order(first_visit), planned_end)
    work = drawn[tasks.operation, jnp.minimum(mode, drawn.shape[1] - 1)]
    return jax.vmap(functools.partial(_timed, shop, steps, tasks, queues), -1, -1)(work)


def _queues(shop: Shop, tasks: Task, operations: Array, planned_end: Array) -> _Queues:
    at_first = Ends.at_first(shop)

    def planned(operation: Array) -> Array:
        """Work that has begun is in no queue."""
        return operation if shop.progress is None else jnp.where(shop.progress.begun[operation], NOBODY, operation)

    def join(last: tuple[Array, ...], task: Task) -> tuple[tuple[Array, ...], _Queues]:
        on_machines, with_workers, on_units, reached = last
        setup = jnp.asarray(rule.setup_time(shop, on_machines[task.machine], task), jnp.int32)
        staffed, holds = rule.needs_worker(shop, task, setup), rule.holds_machine(shop, task)
        comes_from = with_workers[task.worker]
        walk = jnp.where(staffed, rule.walk(shop, machine_of(tasks, comes_from), task.machine), 0)
        worker = jnp.where(staffed & reached[task.worker], comes_from, NOBODY)
        free = at_first.machine_free[task.machine]
        free = jnp.where(staffed & (worker < 0), jnp.maximum(free, at_first.worker_free[task.worker] + walk), free)
        tool = jnp.int32(NOBODY)
        if shop.tools is not None:
            units = (shop.tools.kind == shop.tools.tool[task.operation]) & (task.time > 0)
            unit = jnp.where(units, jnp.where(on_units < 0, at_first.tool_free, planned_end[on_units]), NEVER).argmin()
            tool = jnp.where(units.any(), on_units[unit], NOBODY)
            free = jnp.where(units.any(), jnp.maximum(free, at_first.tool_free[unit]), free)
            on_units = jnp.where(units & (jnp.arange(len(units)) == unit), task.operation, on_units)
        queued = _Queues(planned(on_machines[task.machine]), worker, tool, free, walk.astype(jnp.int32), setup)
        own = staffed & (jnp.arange(len(with_workers)) == task.worker)
        on_machines = jnp.where(holds & (jnp.arange(len(on_machines)) == task.machine), task.operation, on_machines)
        return (on_machines, jnp.where(own, task.operation, with_workers), on_units, reached | own), queued

    units, reached = jnp.full_like(at_first.tool_free, NOBODY), jnp.zeros_like(at_first.worker_last, bool)
    last: tuple[Array, ...] = at_first.machine_last, at_first.worker_last, units, reached
    queued = lax.scan(join, last, take(tasks, operations))[1]
    return jax.tree.map(lambda column: jnp.zeros_like(column).at[operations].set(column), queued)


def _timed(shop: Shop, steps: Array, tasks: Task, queues: _Queues, work: Array) -> tuple[Array, Array, Array]:
    """One scenario. A visit before that of the work gets only the worker's relief right, and no more is read of it."""
    links, earliest, tasks = shop.links, rule.not_before(shop), tasks._replace(time=work)

    def visit(times: Array, operation: Array) -> tuple[Array, None]:
        task, queued, (_, _, end, relieved) = take(tasks, operation), take(queues, operation), times

        def arrival(link: Array, ready: Array) -> Array:
            before = links.before[link]
            return jnp.maximum(ready, end[before] + rule.way(shop, before, tasks.machine[before], task.machine))

        bounds = links.before_from[operation], links.before_from[operation + 1]
        ready = lax.fori_loop(*bounds, arrival, earliest[operation])
        waits = jnp.stack([end[queued.machine], relieved[queued.worker] + queued.walk, end[queued.tool]])
        free = jnp.where(jnp.stack(queued[:3]) >= 0, waits, queued.free).max(initial=queued.free)
        timing = rule.or_instant(shop, task, ready, rule.timing(shop, task, ready, free, queued.setup))
        return times.at[:, operation].set(jnp.stack(timing)), None

    times = lax.scan(visit, jnp.zeros((4, len(work)), jnp.int32), steps)[0]
    jobs = len(shop.release)
    return times[:3], jax.ops.segment_min(times[1], shop.job, jobs), jax.ops.segment_max(times[2], shop.job, jobs)
