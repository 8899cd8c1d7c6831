"""Between a problem's data and genomes, and the routes and points that the tabu search works on."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched import draws
from jaxsched.algorithms.tabu.graph import Routes
from jaxsched.genome import Genome
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem

PROBLEMS = ("flexible", "pickup", "dual-resource")


def routes_of(problem: Problem) -> Routes:
    shop = jax.tree.map(jnp.asarray, problem.data)
    jobs = shop.first, shop.job, shop.release, shop.machine
    if problem.name == "dual-resource":
        return Routes(*jobs, shop.worker, shop.time, None, None, shop.move, shop.machine_shortest, shop.worker_shortest)
    time = jnp.where(jnp.arange(shop.time.shape[1]) < shop.options[:, None], shop.time, -1)
    return Routes(*jobs, None, time[:, :, None], shop.setups, shop.calendar, None, shop.shortest, shop.shortest[:0])


def genome_of(problem: Problem, operations: Array, option: Array) -> Genome:
    """For any leading axes."""
    sequence = jnp.asarray(problem.data.job)[operations]
    if problem.name == "dual-resource":
        return type(problem.genes)(sequence, *jnp.divmod(option, problem.data.time.shape[2]))
    return type(problem.genes)(sequence, option)


def option_of(routes: Routes, genome: Genome) -> Array:
    """A worker who may not use the chosen machine gives way to its fastest, as in the decoders."""
    if routes.worker is None:
        return genome.choice
    operations = jnp.arange(len(routes.job))
    times = routes.time[operations, genome.machine]
    fastest = jnp.where(times < 0, jnp.iinfo(jnp.int32).max, times).argmin(axis=1).astype(jnp.int32)
    return genome.machine * routes.time.shape[2] + jnp.where(
        times[operations, genome.worker] < 0, fastest, genome.worker
    )


def starts(problem: Problem, key: Array, count: int) -> Genome:
    """Balanced options, from the fastest of all to the most even; and orders of four kinds in turn.

    The first favours the jobs with most work left. The others run whole jobs: at random, the shortest first,
    or the earliest due first.
    """
    routes, (for_options, for_jobs) = routes_of(problem), jax.random.split(key)
    operations, options = founding(routes, for_options, count)
    fastest = jnp.where(routes.time < 0, jnp.inf, routes.time.astype(jnp.float32)).min(axis=(1, 2))
    work = jax.ops.segment_sum(fastest, routes.job, len(routes.release))
    due = jnp.minimum(problem.data.due, work.sum() + routes.release)
    noise, kind = draws.uniform(for_jobs, (count, len(work))), jnp.arange(count)[:, None] % 4
    rank = jnp.where(kind == 1, noise * work.sum(), jnp.where(kind == 2, work * (1 + noise), due - work * noise))
    by_job = jax.vmap(order)((routes.release + rank).astype(jnp.float32)[:, routes.job])
    return genome_of(problem, jnp.where(kind == 0, operations, by_job), options)


def founding(routes: Routes, key: Array, count: int) -> tuple[Array, Array]:
    """`count` dispatched schedules. Any first few of them already differ widely in greed."""
    greed = 16 ** (np.arange(count) * 0.618 % 1)
    greed[1:2] = 1e12
    return jax.vmap(_dispatched, (None, 0, 0))(routes, jax.random.split(key, count), jnp.asarray(greed, jnp.float32))


def _dispatched(routes: Routes, key: Array, greed: Array) -> tuple[Array, Array]:
    """An order that favours the jobs with most work left, and options that balance the load.

    Each operation in turn takes the option with the least load + `greed` * time.
    """
    count = len(routes.job)
    time = routes.time.reshape(count, -1)
    fastest = jnp.where(time < 0, jnp.inf, time.astype(jnp.float32)).min(axis=1)
    noise, shuffle = draws.uniform(key, (2, count))
    work = jnp.cumsum((fastest * (0.5 + noise))[::-1])[::-1]
    left = work - jnp.append(work, 0)[routes.first[routes.job + 1]]
    width = routes.time.shape[2]

    def assign(loads: tuple[Array, Array], o: Array) -> Any:
        machine_load, worker_load = loads
        load = machine_load[routes.machine[o]][:, None]
        if routes.worker is not None:
            load = jnp.maximum(load, worker_load[routes.worker[o]])
        option = jnp.where(time[o] < 0, jnp.inf, (load + greed * routes.time[o]).reshape(-1)).argmin()
        machine_load = machine_load.at[routes.machine[o, option // width]].add(time[o, option])
        if routes.worker is not None:
            worker_load = worker_load.at[routes.worker[o, option % width]].add(time[o, option])
        return (machine_load, worker_load), option.astype(jnp.int32)

    visits = order(shuffle)
    idle = jnp.zeros(len(routes.machines), jnp.float32), jnp.zeros(len(routes.workers), jnp.float32)
    options = jnp.zeros(count, jnp.int32).at[visits].set(jax.lax.scan(assign, idle, visits)[1])
    return order(routes.release[routes.job] - left), options
