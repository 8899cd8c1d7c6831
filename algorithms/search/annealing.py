"""Batched neighbourhood search through the decoder: simulated annealing chains, each with its own trade-off.

It needs nothing but gene kinds and objective values, so it serves every problem and objective.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.engine.algorithm import Algorithm, Offer, Population, first_population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import for_each
from jaxsched.engine.parameters import parameter, part, rate
from jaxsched.genome import Genome, take, where
from jaxsched.problems.problem import Problem
from jaxsched.selection import archive
from jaxsched.selection.archive import Archive
from jaxsched.selection.dominance import finite
from jaxsched.variation.breeding import Operators, cross
from jaxsched.variation.neighbours import neighbour

SAMPLE = 256  # members of the front that a generation looks at
GENES_A_GENERATION = 2**19
MOST_ROUNDS = 32
COOLING = 0.05  # what is left of the heat at the end


class Chains(NamedTuple):
    current: Population
    tilt: Array  # [chains, objectives]
    weights: Array  # [chains, objectives]
    temperature: Array


class Annealing(Algorithm):
    """Each chain sets its own temperature, so that it accepts a share of uphill moves that falls over the run."""

    stops_at_bound = True

    population: int = parameter(16, "annealing chains", low=1, high=10**6)
    crossover_rate: float = rate(0.1, "the chance that a chain restarts from a child, and not from a copy")
    mutation_rate: float = rate(0.1, "the chance that a move spills over into another array of the genome")
    first: Callable[[Problem, Array, int], Genome] = part(Problem.sample)
    # What a chain adds to each objective of a schedule, so that it has a slope to follow where they are flat.
    slope: Callable[[Problem, Any], Array] | None = part(None)
    heat: float = part(0.02)  # the share of uphill moves that a chain accepts at the start
    restarts: float = part(0.12)  # the chance of one in MOST_ROUNDS moves

    def _rounds(self, problem: Problem) -> int:
        genes = self.population * sum(gene.length for gene in problem.genes)
        return max(1, min(MOST_ROUNDS, GENES_A_GENERATION // genes))

    def trials(self, problem: Problem) -> int:
        return self.population * self._rounds(problem)

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=max(2_000, 10**8 // (200 + sum(gene.length for gene in problem.genes))))

    def init(self, problem: Problem, key: Array) -> tuple[Chains, Offer]:
        starting, weighing = jax.random.split(key)
        first = first_population(problem, self.first(problem, starting, self.population))
        temperature = jnp.full(self.population, 0.01, jnp.float32)
        weights = self._weights(weighing, len(problem.goals))
        return Chains(first, self._scored(problem, first.genomes)[1], weights, temperature), offering(first)

    def _scored(self, problem: Problem, genomes: Genome) -> tuple[Population, Array]:
        if (slope := self.slope) is None:
            return scored(problem, genomes), jnp.zeros((len(genomes[0]), len(problem.goals)), jnp.float32)

        def both(problem: Problem, genome: Genome) -> tuple[Array, Array]:
            schedule = problem.schedule(genome)
            return problem.values(schedule), slope(problem, schedule)

        values, tilt = for_each(problem, both, genomes)
        return Population(genomes, values), tilt

    def step(self, problem: Problem, state: Chains, key: Array, clock: Clock) -> tuple[Chains, Offer]:
        sampling, restarting, walking = jax.random.split(key, 3)
        slots, cost = self._yardstick(clock.front, sampling)
        state, restarted, starts = self._restart(problem, state, clock.front, slots, cost, restarting)
        uphill_share = self.heat * COOLING**clock.progress

        def walk(carry: tuple[Chains, Array], key: Array) -> tuple[tuple[Chains, Array], Population]:
            (current, tilt, weights, temperature), jumping = carry
            moving, accepting = jax.random.split(key)
            keys = jax.random.split(moving, self.population)
            moved = jax.vmap(lambda key, genome: neighbour(problem.genes, key, genome, self.mutation_rate))(
                keys, current.genomes
            )
            trial, its_tilt = self._scored(problem, where(jumping, starts, moved))
            rise = cost(trial.values, weights, its_tilt) - cost(current.values, weights, tilt)
            accepted = jumping | ~(rise > -temperature * jnp.log1p(-draws.uniform(accepting, rise.shape)))
            steer = jnp.where((rise > 0) & ~jumping, jnp.exp(0.2 * (uphill_share - accepted)), 1)
            temperature = jnp.clip(temperature * steer, 1e-7, 1e3).astype(jnp.float32)
            current, tilt = where(accepted, (trial, its_tilt), (current, tilt))
            return (Chains(current, tilt, weights, temperature), jnp.zeros_like(jumping)), trial

        (state, _), trials = lax.scan(walk, (state, restarted), jax.random.split(walking, self._rounds(problem)))
        return state, offering(jax.tree.map(lambda array: array.reshape(-1, array.shape[-1]), trials))

    def _weights(self, key: Array, objectives: int) -> Array:
        """Uniform on the simplex, but for the first chains, which each polish one objective."""
        drawn = -jnp.log1p(-draws.uniform(key, (self.population, objectives))) + 1e-6
        corners = jnp.eye(self.population, objectives, dtype=jnp.float32)
        weights = jnp.where(corners.any(axis=1, keepdims=True), corners + 0.02, drawn)
        return weights / weights.sum(axis=1, keepdims=True)

    def _yardstick(self, front: Archive, key: Array) -> tuple[Array, Callable[..., Array]]:
        """A sample of the front with its extremes, and a cost of values under weights, on the front's scale."""
        ends = jnp.where(front.alive[:, None], front.keys, jnp.iinfo(front.keys.dtype).max).argmin(axis=0)
        slots = jnp.concatenate([ends.astype(jnp.int32), archive.draw(front, key, (SAMPLE,))])
        low, high = front.values[slots].min(axis=0), front.values[slots].max(axis=0)
        span = jnp.maximum((high - low).astype(jnp.float32), 0.05 * jnp.abs(low).astype(jnp.float32))
        span = jnp.where(span > 0, span, 1)

        def cost(values: Array, weights: Array, tilt: Array | float = 0) -> Array:
            terms = weights * (((values - low).astype(jnp.float32) + tilt) / span + 0.1)
            blend = terms.sum(axis=-1) * 0.6 + terms.max(axis=-1) * 0.4  # the maximum reaches hollows of the front
            return jnp.where(finite(values), blend, jnp.inf)

        return slots, cost

    def _restart(
        self, problem: Problem, state: Chains, front: Archive, slots: Array, cost: Callable[..., Array], key: Array
    ) -> tuple[Chains, Array, Genome]:
        """Some chains draw a new trade-off, and jump to the front's best for it or to its child with their own."""
        choosing, weighing, crossing = jax.random.split(key, 3)
        chance = self.restarts * self._rounds(problem) / MOST_ROUNDS
        restarted = draws.coin(choosing, chance, (self.population,))
        weights = where(restarted, self._weights(weighing, len(problem.goals)), state.weights)
        best = take(front.genomes, slots[cost(front.values[slots][None], weights[:, None]).argmin(axis=1)])
        starts = jax.vmap(lambda key, a, b: cross(problem.genes, Operators(), key, a, b, self.crossover_rate))(
            jax.random.split(crossing, self.population), best, state.current.genomes
        )
        return state._replace(weights=weights), restarted, starts
