"""GA-GSO-GTHS (Liu et al. 2019), reconstructed as a rival on the assembly problem.

A generation is a genetic step, a flight of glowworms, and a green transport heuristic that slows vehicles down.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.papers.deng2021.assembly_rival import AssemblyRival
from jaxsched.engine.algorithm import Offer, Population, first_population, offering, scored
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import join, sample, take, where
from jaxsched.problems.problem import Problem
from jaxsched.selection import elite
from jaxsched.selection.crowding import best_first
from jaxsched.selection.dominance import comparable, dominates
from jaxsched.selection.elite import Elite
from jaxsched.selection.tournament import tournament
from jaxsched.variation.sequences import swap

FARTHEST = 20  # the distance between two sequences that differ in every place


class Swarm(NamedTuple):
    members: Population
    luciferin: Array
    radius: Array


class State(NamedTuple):
    swarm: Swarm
    archive: Elite


class GaGsoGths(AssemblyRival):
    population: int = parameter(100, "members, and children a generation", low=2, high=10**7)
    crossover_rate: float = rate(0.6, "the chance that a child is crossed")
    mutation_rate: float = rate(0.05, "the chance that a child is mutated")
    stride: int = parameter(5, "swaps by which a glowworm nears a brighter one", high=10**4, traced=True)
    largest_radius: float = parameter(20.0, "how far a glowworm can see; 20 is a wholly different sequence")
    decay: float = rate(0.4, "the share of luciferin that fades each generation")
    gain: float = parameter(0.6, "the luciferin that the first front gains each generation")
    radius_rate: float = parameter(0.08, "how much a radius grows for each neighbour too few (beta)")
    neighbours: int = parameter(5, "how many a glowworm wants to see", traced=True)
    first_luciferin: float = parameter(5.0, "of every glowworm")
    slowed: int = parameter(5, "how many of the best members try a slower vehicle", low=1, high=10**7)

    @property
    def generation_cost(self) -> int:
        return 2 * self.population + min(self.slowed, self.population)

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) + self.population**2 * (4 * problem.genes.sequence.length + 20)

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        members = first_population(problem, sample(problem.genes, key, self.population))
        each = jnp.ones(self.population, jnp.float32)
        swarm = Swarm(members, each * self.first_luciferin, each * self.largest_radius)
        return State(swarm, elite.founded(*members, self.archive)), offering(members)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        breeding, flying, slowing = jax.random.split(key, 3)
        swarm, ranks, children = self.breed(problem, breeding, state.swarm)
        swarm, flown = self.fly(problem, flying, swarm, ranks)
        members, slowed = self.slow_down(problem, slowing, swarm.members)
        seen = join(children, flown, slowed)
        return State(swarm._replace(members=members), elite.offer(state.archive, *seen)), offering(seen)

    def breed(self, problem: Problem, key: Array, swarm: Swarm) -> tuple[Swarm, Array, Population]:
        """The survivors, their fronts, and the children, who glow and see as their first parents do."""
        mating, breeding = jax.random.split(key)
        standing = best_first(swarm.members.values)[0]
        winners = standing[tournament(mating, 2 * self.population, jnp.arange(self.population))]
        firsts, seconds = take(swarm, winners[::2]), take(swarm.members.genomes, winners[1::2])
        children = self.children(problem, breeding, firsts.members.genomes, seconds)
        pool = join(swarm, firsts._replace(members=children))
        standing, ranks, _ = best_first(pool.members.values, self.population)
        return *take((pool, ranks), standing[: self.population]), children

    def fly(self, problem: Problem, key: Array, swarm: Swarm, ranks: Array) -> tuple[Swarm, Population]:
        """All at once, each moves towards a brighter neighbour, and stays there unless it is worse off."""
        choosing, moving = jax.random.split(key)
        old, sequences = swarm.members, swarm.members.genomes.sequence
        luciferin = (1 - self.decay) * swarm.luciferin + self.gain / (1 + ranks).astype(jnp.float32)
        differing = (sequences[:, None] != sequences[None]).sum(axis=2, dtype=jnp.int32).astype(jnp.float32)
        lead = luciferin[None] - luciferin[:, None]
        visible = (lead > 0) & (FARTHEST * differing < sequences.shape[1] * swarm.radius[:, None])
        # The winner of a race of exponential clocks is drawn in proportion to its lead.
        pace = jnp.where(visible, lead / -jnp.log(draws.uniform(choosing, lead.shape)), -1)
        targets = where(visible.any(axis=1), sequences[pace.argmax(axis=1)], sequences)
        keys = jax.random.split(moving, len(sequences))
        moved = jax.vmap(approach, (0, 0, 0, None))(keys, sequences, targets, self.stride)
        flown = scored(problem, old.genomes._replace(sequence=moved))
        lacking = (self.neighbours - visible.sum(axis=1)).astype(jnp.float32)
        radius = jnp.clip(swarm.radius + self.radius_rate * lacking, 0, self.largest_radius)
        return Swarm(where(_worse(flown, old), old, flown), luciferin, radius), flown

    def slow_down(self, problem: Problem, key: Array, members: Population) -> tuple[Population, Population]:
        """The best members each slow one vehicle by a level, and keep that unless the makespan rises."""
        best = best_first(members.values)[0][: self.slowed]
        old, vehicles = take(members, best), problem.genes.speed.length
        chosen = draws.below(key, vehicles, (len(best), 1)) == jnp.arange(vehicles)[None]
        tried = scored(problem, old.genomes._replace(speed=jnp.maximum(old.genomes.speed - chosen, 0)))
        sources = [goal.source for goal in problem.goals]
        if "makespan" in sources:
            refused = (tried.values > old.values)[:, sources.index("makespan")]
        else:
            refused = _worse(tried, old)
        return jax.tree.map(lambda all_, new: all_.at[best].set(new), members, where(refused, old, tried)), tried


def approach(key: Array, sequence: Array, target: Array, swaps: Array | int) -> Array:
    """Each swap gives a random differing place the target's job, from the first differing place that has it."""

    def nearer(turn: Array, sequence: Array) -> Array:
        differs = sequence != target
        u = jnp.where(differs, draws.uniform(jax.random.fold_in(key, turn), differs.shape), -1).argmax()
        return jnp.where(differs[u], swap(sequence, u, (differs & (sequence == target[u])).argmax()), sequence)

    return lax.fori_loop(0, swaps, nearer, sequence)


def _worse(new: Population, old: Population) -> Array:
    return dominates(comparable(old.values), comparable(new.values))
