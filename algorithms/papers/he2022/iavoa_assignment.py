"""IAVOA's machines and workers: the three rules to start, and the three moves (He et al. 2022, 4.1 and 4.6).

Every genome made here pairs each machine with a worker who may use it.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.genome import where
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import PairedGenome, Pairs
from jaxsched.variation.choices import two_point

TILE = 1024  # founders made at once; each needs a mask of operations by workers


def allowed(pairs: Pairs, machine: Array, worker: Array) -> Array:
    """Per operation, whether these two genes are a pair that it lists."""
    return pairs.time[jnp.arange(len(pairs.time)), machine, worker] >= 0


def fastest(pairs: Pairs, machine: Array) -> Array:
    """Per operation, the gene of the fastest worker for this machine gene."""
    return pairs.fastest[jnp.arange(len(pairs.time)), machine]


def repaired(pairs: Pairs, genome: PairedGenome) -> PairedGenome:
    """The genome as it is decoded: a worker who cannot use the chosen machine gives way to its fastest."""
    keep = allowed(pairs, genome.machine, genome.worker)
    return genome._replace(worker=jnp.where(keep, genome.worker, fastest(pairs, genome.machine)))


def _pick(key: Array, mask: Array) -> Array:
    """Per row, a uniform one of its true columns."""
    seen = jnp.cumsum(mask, axis=1, dtype=jnp.int32)
    return (seen > draws.below(key, seen[:, -1], (len(seen),))[:, None]).argmax(axis=1).astype(jnp.int32)


def founders(problem: Problem, key: Array, count: int) -> PairedGenome:
    """Random sequences and machines. A fifth take the fastest workers, a tenth one worker to a machine."""
    pairs: Pairs = jax.tree.map(jnp.asarray, problem.data.pairs)
    workers = 0 if problem.data.crew is None else len(problem.data.crew.shortest)
    operations = jnp.arange(len(pairs.time))
    qualified = jnp.zeros((len(problem.data.shortest), workers + 1), bool)
    qualified = qualified.at[pairs.machine[:, :, None], pairs.worker[:, None, :]].max(pairs.time >= 0)

    def founder(given: tuple[Array, Array]) -> PairedGenome:
        row, key = given
        ordering, routing, manning, staffing = jax.random.split(key, 4)
        machine = problem.genes.machine.sample(routing)
        quickest = fastest(pairs, machine)
        listed = pairs.worker == _pick(manning, qualified)[pairs.machine[operations, machine]][:, None]
        resident = jnp.where(listed.any(axis=1), listed.argmax(axis=1).astype(jnp.int32), quickest)
        anyone = _pick(staffing, pairs.time[operations, machine] >= 0)
        worker = jnp.where(row < count // 5, quickest, jnp.where(row < count // 5 + count // 10, resident, anyone))
        return repaired(pairs, PairedGenome(problem.genes.sequence.sample(ordering), machine, worker))

    rows = jnp.arange(count), jax.random.split(key, count)
    return jax.vmap(founder)(rows) if count <= TILE else lax.map(founder, rows, batch_size=TILE)


def redraw(pairs: Pairs, key: Array, genome: PairedGenome) -> PairedGenome:
    """Two operations each get a random machine, and a random worker for it."""
    for_operations, for_machines, for_workers = jax.random.split(key, 3)
    two = jnp.stack(draws.two_distinct(for_operations, len(pairs.time)))
    machine = draws.below(for_machines, pairs.machine_options[two], (2,))
    worker = _pick(for_workers, pairs.time[two, machine] >= 0)
    operations = jnp.arange(len(pairs.time))

    def put(genes: Array, new: Array) -> Array:
        return jnp.where(operations == two[0], new[0], jnp.where(operations == two[1], new[1], genes))

    return genome._replace(machine=put(genome.machine, machine), worker=put(genome.worker, worker))


def span(share: float, operations: int) -> Array:
    """Equation 24. It is worked in ten-thousandths, so that a half is exact and rounds up."""
    parts = jnp.round(jnp.asarray(share, jnp.float32) * 10_000).astype(jnp.int32)
    return jnp.minimum((parts * operations + 5_000) // 10_000, operations - 1)


def copy_segment(genome: PairedGenome, leader: PairedGenome, low: Array, high: Array) -> PairedGenome:
    """The leader's machines and workers for the operations low..high."""
    return genome._replace(
        machine=two_point(genome.machine, leader.machine, low, high),
        worker=two_point(genome.worker, leader.worker, low, high),
    )


def keep_workers(pairs: Pairs, genome: PairedGenome, leader: PairedGenome, low: Array, high: Array) -> PairedGenome:
    """The leader's assignments, but for the own workers of low..high who may use the leader's machines."""
    own = jnp.where(allowed(pairs, leader.machine, genome.worker), genome.worker, leader.worker)
    return genome._replace(machine=leader.machine, worker=two_point(leader.worker, own, low, high))


def vary(pairs: Pairs, key: Array, genome: PairedGenome, leader: PairedGenome, share: float) -> PairedGenome:
    """One of the three moves, each as likely as the others."""
    pairs = jax.tree.map(jnp.asarray, pairs)
    choosing, redrawing, placing, cutting = jax.random.split(key, 4)
    count, move = len(pairs.time), draws.below(choosing, 3)
    length = span(share, count)
    low, cuts = draws.below(placing, count - length), jnp.stack(draws.two_distinct(cutting, count))
    from_leader = where(
        move == 1,
        copy_segment(genome, leader, low, low + length),
        keep_workers(pairs, genome, leader, cuts.min(), cuts.max()),
    )
    return where(move == 0, redraw(pairs, redrawing, genome), from_leader)
