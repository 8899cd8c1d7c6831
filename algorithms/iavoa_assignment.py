"""IAVOA's machines and workers: the three rules to start, and the three moves (He et al. 2022, 4.1 and 4.6).

Every genome made here pairs each machine with a worker who may use it.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import where
from jaxsched.problems.dual_resource.data import Genome, Shop
from jaxsched.problems.dual_resource.decoder import allowed, fastest, repaired
from jaxsched.problems.problem import Problem
from jaxsched.variation.choices import two_point

TILE = 1024  # founders made at once; each needs a mask of operations by workers


def _pick(key: Array, mask: Array) -> Array:
    """Per row, a uniform one of its true columns."""
    seen = jnp.cumsum(mask, axis=1, dtype=jnp.int32)
    return (seen > draws.below(key, seen[:, -1], (len(seen),))[:, None]).argmax(axis=1).astype(jnp.int32)


def founders(problem: Problem, key: Array, count: int) -> Genome:
    """Random sequences and machines. A fifth take the fastest workers, a tenth one worker to a machine."""
    shop: Shop = jax.tree.map(jnp.asarray, problem.data)
    operations = jnp.arange(len(shop.job))
    qualified = jnp.zeros((len(shop.machine_shortest), len(shop.worker_shortest)), bool)
    qualified = qualified.at[shop.machine[:, :, None], shop.worker[:, None, :]].max(shop.time >= 0)

    def founder(given: tuple[Array, Array]) -> Genome:
        row, key = given
        ordering, routing, manning, staffing = jax.random.split(key, 4)
        machine = problem.genes.machine.sample(routing)
        quickest = fastest(shop, machine)
        listed = shop.worker == _pick(manning, qualified)[shop.machine[operations, machine]][:, None]
        resident = jnp.where(listed.any(axis=1), listed.argmax(axis=1).astype(jnp.int32), quickest)
        anyone = _pick(staffing, shop.time[operations, machine] >= 0)
        worker = jnp.where(row < count // 5, quickest, jnp.where(row < count // 5 + count // 10, resident, anyone))
        return repaired(shop, Genome(problem.genes.sequence.sample(ordering), machine, worker))

    rows = jnp.arange(count), jax.random.split(key, count)
    return jax.vmap(founder)(rows) if count <= TILE else lax.map(founder, rows, batch_size=TILE)


def redraw(shop: Shop, key: Array, genome: Genome) -> Genome:
    """Two operations each get a random machine, and a random worker for it."""
    for_operations, for_machines, for_workers = jax.random.split(key, 3)
    two = jnp.stack(draws.two_distinct(for_operations, len(shop.job)))
    machine = draws.below(for_machines, shop.machine_options[two], (2,))
    worker = _pick(for_workers, shop.time[two, machine] >= 0)
    operations = jnp.arange(len(shop.job))

    def put(genes: Array, new: Array) -> Array:
        return jnp.where(operations == two[0], new[0], jnp.where(operations == two[1], new[1], genes))

    return genome._replace(machine=put(genome.machine, machine), worker=put(genome.worker, worker))


def span(share: float, operations: int) -> Array:
    """Equation 24. It is worked in ten-thousandths, so that a half is exact and rounds up."""
    parts = jnp.round(jnp.asarray(share, jnp.float32) * 10_000).astype(jnp.int32)
    return jnp.minimum((parts * operations + 5_000) // 10_000, operations - 1)


def copy_segment(genome: Genome, leader: Genome, low: Array, high: Array) -> Genome:
    """The leader's machines and workers for the operations low..high."""
    return genome._replace(
        machine=two_point(genome.machine, leader.machine, low, high),
        worker=two_point(genome.worker, leader.worker, low, high),
    )


def keep_workers(shop: Shop, genome: Genome, leader: Genome, low: Array, high: Array) -> Genome:
    """The leader's assignments, but for the own workers of low..high who may use the leader's machines."""
    own = jnp.where(allowed(shop, leader.machine, genome.worker), genome.worker, leader.worker)
    return genome._replace(machine=leader.machine, worker=two_point(leader.worker, own, low, high))


def vary(shop: Shop, key: Array, genome: Genome, leader: Genome, share: float) -> Genome:
    """One of the three moves, each as likely as the others."""
    shop = jax.tree.map(jnp.asarray, shop)
    choosing, redrawing, placing, cutting = jax.random.split(key, 4)
    count, move = len(shop.job), draws.below(choosing, 3)
    length = span(share, count)
    low, cuts = draws.below(placing, count - length), jnp.stack(draws.two_distinct(cutting, count))
    from_leader = where(
        move == 1,
        copy_segment(genome, leader, low, low + length),
        keep_workers(shop, genome, leader, cuts.min(), cuts.max()),
    )
    return where(move == 0, redraw(shop, redrawing, genome), from_leader)
