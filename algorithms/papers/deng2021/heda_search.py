"""The two neighbourhood searches of HEDA-VNS. All starts climb side by side, and every try is returned."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched import draws
from jaxsched.engine.algorithm import Population, scored
from jaxsched.genome import Genome, join, take, where
from jaxsched.problems.problem import Problem
from jaxsched.variation.sequences import insert, swap

MODES = ((0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2))  # of the low, middle and high third of the speeds
FREE = -1  # in place of a product: no descent is under way

# From a key, a genome and a memory, to a neighbour and the memories that follow its success and its failure.
Move = Callable[[Array, Genome, Any], tuple[Genome, Any, Any]]


def climb(problem: Problem, key: Array, starts: Population, move: Move, memory: Any, tries: int) -> Population:
    """A neighbour takes its genome's place only if it is better in every objective."""
    count = len(starts.values)

    def attempt(carry: tuple[Population, Any], key: Array) -> tuple[tuple[Population, Any], Population]:
        current, memory = carry
        genomes, success, failure = jax.vmap(move)(jax.random.split(key, count), current.genomes, memory)
        tried = scored(problem, genomes)
        better = (tried.values < current.values).all(axis=1)
        return where(better, (tried, success), (current, failure)), tried

    memories = jax.tree.map(lambda leaf: jnp.full(count, leaf), memory)
    _, tried = lax.scan(attempt, (starts, memories), jax.random.split(key, tries))
    return jax.tree.map(lambda array: array.reshape(tries * count, -1), tried)


def sequence_move(plant: Any, key: Array, genome: Genome, memory: tuple[Array, Array]) -> tuple[Genome, Any, Any]:
    """The move depends on the two places drawn. The memory is a descent's product, and whether it swaps next."""
    sequence, (descent, swaps) = genome.sequence, memory
    product = jnp.asarray(plant.product)[sequence]
    among = jnp.cumsum((descent == FREE) | (product == descent), dtype=jnp.int32)
    u, v = ((among <= nth).sum(dtype=jnp.int32) for nth in draws.two_distinct(key, among[-1]))

    across = product[u] != product[v]
    near = jnp.abs(u - v) < len(sequence) // len(plant.assembly)
    moved = jnp.where(across | swaps, swap(sequence, u, jnp.where(across & ~near, u, v)), insert(sequence, u, v))
    descent = jnp.where(~across & (sequence[u] != sequence[v]), product[u], descent)
    success = descent, jnp.bool_(False)
    failure = jnp.where(swaps, FREE, descent), (descent != FREE) & ~swaps
    return genome._replace(sequence=moved), success, failure


def around_sequences(problem: Problem, key: Array, starts: Population, tries: int) -> Population:
    move = jax.tree_util.Partial(sequence_move, problem.data)
    return climb(problem, key, starts, move, (jnp.int32(FREE), jnp.bool_(False)), tries)


def speed_move(key: Array, genome: Genome, swaps: Array) -> tuple[Genome, Array, Array]:
    """Vehicles trade speeds: by insertion at first and after a success, and the other way after a failure."""
    places = draws.two_distinct(key, len(genome.speed))
    moved = jnp.where(swaps, swap(genome.speed, *places), insert(genome.speed, *places))
    return genome._replace(speed=moved), jnp.bool_(False), ~swaps


def mode_levels(levels: int) -> list[list[int]]:
    """The speeds of each mode. With fewer than three, neighbouring bands share one."""
    edges = [band * levels // 3 for band in range(4)]
    bands = [range(edges[band], max(edges[band] + 1, edges[band + 1])) for band in range(3)]
    return [sorted({level for band in mode for level in bands[band]}) for mode in MODES]


def around_speeds(problem: Problem, key: Array, starts: Population, tries: int) -> Population:
    """Each start draws its speeds afresh in every mode, and climbs from there."""
    gene, (drawing, climbing) = problem.genes.speed, jax.random.split(key)
    start, mode = np.divmod(np.arange(len(starts.values) * len(MODES), dtype=np.int32), len(MODES))
    levels = mode_levels(gene.widest)
    sizes = np.array([len(own) for own in levels], np.int32)
    picks = draws.below(drawing, sizes[mode, None], (len(mode), gene.length))
    speed = jnp.asarray(np.concatenate(levels), jnp.int32)[(sizes.cumsum(dtype=np.int32) - sizes)[mode, None] + picks]
    redrawn = scored(problem, take(starts.genomes, start)._replace(speed=speed))
    return join(redrawn, climb(problem, climbing, redrawn, speed_move, jnp.bool_(False), tries))
