"""Where the annealing chains of a shop begin, in pure JAX."""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.search.tabu.founding import greed_of
from jaxsched.genome import Genome
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import NOBODY, Shop


def balanced(problem: Problem, key: Array, count: int) -> Genome:
    """Balanced modes, from the fastest of all to the most even; and orders of four kinds in turn.

    The first favours the jobs with most work left. The others run whole jobs: at random, the shortest first,
    or the earliest due first.
    """
    shop = jax.tree.map(jnp.asarray, problem.data)
    for_modes, for_operations, for_jobs = jax.random.split(key, 3)
    greed = jnp.array([greed_of(number) for number in range(count)], jnp.float32)
    modes = jax.vmap(_balanced_modes, (None, 0, 0))(shop, jax.random.split(for_modes, count), greed)

    fastest = shop.time.min(axis=1).astype(jnp.float32)
    to_end = jnp.cumsum((fastest * (0.5 + draws.uniform(for_operations, (count, len(fastest)))))[:, ::-1], axis=1)[
        :, ::-1
    ]
    left = to_end - jnp.pad(to_end, ((0, 0), (0, 1)))[:, shop.first[shop.job + 1]]
    work = jax.ops.segment_sum(fastest, shop.job, len(shop.release))
    due = jnp.minimum(shop.due, work.sum() + shop.release)
    noise = draws.uniform(for_jobs, (count, len(work)))
    kind = jnp.arange(count)[:, None] % 4
    of_job = jnp.where(kind == 1, noise * work.sum(), jnp.where(kind == 2, work * (1 + noise), due - work * noise))
    rank = shop.release[shop.job] + jnp.where(kind == 0, -left, of_job[:, shop.job])
    sequences = jnp.asarray(problem.genes.sequence.items)[jax.vmap(order)(rank.astype(jnp.float32))]
    return type(problem.genes)(sequences, *jax.vmap(_genes_of, (None, 0))(shop, modes))


def _balanced_modes(shop: Shop, key: Array, greed: Array) -> Array:
    """Each operation in a random turn takes the mode with the least load + `greed` * time."""

    def assign(loads: tuple[Array, Array], o: Array) -> tuple[tuple[Array, Array], Array]:
        of_machines, of_workers = loads
        worker = _workers(shop)[o]
        load = jnp.maximum(of_machines[shop.machine[o]], jnp.where(worker == NOBODY, 0, of_workers[worker]))
        mode = jnp.minimum((load + greed * shop.time[o]).argmin(), shop.options[o] - 1).astype(jnp.int32)
        time = shop.time[o, mode]
        return (of_machines.at[shop.machine[o, mode]].add(time), of_workers.at[worker[mode]].add(time)), mode

    turns = order(draws.uniform(key, (len(shop.job),)))
    workers = 0 if shop.crew is None else len(shop.crew.shortest)
    idle = jnp.zeros(len(shop.shortest), jnp.float32), jnp.zeros(workers + 1, jnp.float32)
    return jnp.zeros(len(turns), jnp.int32).at[turns].set(lax.scan(assign, idle, turns)[1])


def _workers(shop: Shop) -> Array:
    return jnp.full_like(shop.machine, NOBODY) if shop.crew is None else shop.crew.worker


def _genes_of(shop: Shop, mode: Array) -> tuple[Array, ...]:
    if shop.pairs is None:
        return (mode,)
    both = (shop.pairs.machine, shop.machine), (shop.pairs.worker, _workers(shop))
    chosen = jnp.arange(len(mode)), mode
    return tuple((listed == of_mode[chosen][:, None]).argmax(axis=1).astype(jnp.int32) for listed, of_mode in both)
