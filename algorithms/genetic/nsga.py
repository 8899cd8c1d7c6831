"""NSGA (Srinivas and Deb 1994): fitness by front, shared among neighbours, and no elitism.

The defaults are a reconstruction of the rival in Pérez-Rodríguez 2021, which names no operators or rates.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.genetic.base import Genetic
from jaxsched.engine.algorithm import Offer, Population, offering
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import shuffled
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.selection import rank
from jaxsched.selection.scaling import divisor, ideal_point, offsets
from jaxsched.variation import choices

BLOCK = 128


class Nsga(Genetic):
    population: int = parameter(1000, "members, and children a generation", low=2, high=10**7)
    mutation_rate: float = rate(0.2, "the chance that a child is mutated")
    choice_mutation: str = parameter("each", "for assignments", choices=choices.MUTATIONS)
    sharing_radius: float = parameter(0.1, "of a niche, on objectives scaled to 0..1", low=1e-6, high=1000)
    front_decay: float = parameter(0.9, "a front's fitness over the least in the one before", low=1e-6, high=1)

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=49)  # 50 populations, the first one included

    def init(self, problem: Problem, key: Array) -> tuple[Population, Offer]:
        founders = self.founders(problem, key)
        return founders, offering(founders)

    def step(self, problem: Problem, state: Population, key: Array, clock: Clock) -> tuple[Population, Offer]:
        spinning, pairing, breeding = jax.random.split(key, 3)
        fitness = log_fitness(state.values, self.sharing_radius, self.front_decay, self.measurable(state.values))
        parents = universal_sample(spinning, jnp.exp(fitness - fitness.max()))[shuffled(pairing, self.population)]
        children, tried = self.improved(problem, key, self.children(problem, breeding, state.genomes, parents))
        return children, offering(tried)


def log_fitness(values: Array, radius: float, decay: float, places: Array | None = None) -> Array:
    """The logarithm of each point's shared fitness, where the first front's is 1 before sharing.

    Distances are taken between `places`, by default the values.
    """
    places = values if places is None else places
    fronts, above = rank(values), offsets(places, ideal_point(places))
    scaled = (above / divisor(above.max(axis=0))[None]).astype(jnp.float32)
    niche = jnp.log(niche_counts(scaled / radius, fronts))
    drop = jnp.log(decay) - jnp.zeros_like(niche).at[fronts].max(niche)
    return (jnp.cumsum(drop) - drop)[fronts] - niche


def niche_counts(points: Array, fronts: Array) -> Array:
    """Per point, the sum of max(0, 1 - distance²) over its front.

    The points are sorted by front, so a block of them is compared only with the blocks that its fronts reach.
    """
    count, rows = len(points), order(fronts)
    size = min(BLOCK, count)
    spare = -count % size
    front = jnp.pad(fronts[rows], (0, spare), constant_values=count).reshape(-1, size)
    blocks = jnp.pad(points[rows], ((0, spare), (0, 0))).T.reshape(-1, *front.shape)

    def of_block(own: Array) -> Array:
        def add(other: Array, total: Array) -> Array:
            squares = sum((column[own][:, None] - column[other][None]) ** 2 for column in blocks)
            return total + jnp.where(front[own][:, None] == front[other][None], jnp.maximum(1 - squares, 0), 0).sum(1)

        first, end = (front[:, -1] < front[own, 0]).sum(), (front[:, 0] <= front[own, -1]).sum()
        return lax.fori_loop(first, end, add, jnp.zeros(size, points.dtype))

    counts = lax.map(of_block, jnp.arange(len(front))).ravel()[:count]
    return jnp.zeros_like(counts).at[rows].set(counts, unique_indices=True)


def universal_sample(key: Array, weights: Array) -> Array:
    """As many indices as weights, by evenly spaced pointers on one spin of the wheel (Baker 1987)."""
    count, running = len(weights), jnp.cumsum(weights)
    pointers = (jnp.arange(count, dtype=jnp.float32) + draws.uniform(key)) * (running[-1] / count)
    return jnp.minimum(jnp.searchsorted(running, pointers, side="right"), count - 1).astype(jnp.int32)
