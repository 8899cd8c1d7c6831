"""SPEA2 (Zitzler, Laumanns and Thiele 2001)."""

import math
from typing import NamedTuple

import jax
from jax import Array

from jaxsched.algorithms.genetic.base import Genetic, choose_parents
from jaxsched.engine.algorithm import Offer, Population, offering
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter
from jaxsched.genome import join, take
from jaxsched.problems.problem import Problem
from jaxsched.selection.strength import Fitness, select_archive

MATING = ("fitness", "uniform")


class Elite(NamedTuple):
    """SPEA2's archive, with the fitness that its members had in the pool that they came from."""

    members: Population
    fitness: Fitness


class Spea2(Genetic):
    """An archive of fixed size has all the children, and competes with them by strength and density."""

    archive: int = parameter(0, "the size of the archive; 0 for that of the population", high=10**7)
    neighbour: int = parameter(0, "which nearest neighbour gives density; 0 for √(population + archive)")
    normalise: bool = parameter(True, "whether distances divide each objective by its range")
    mating: str = parameter("fitness", "tournaments on fitness, or none", choices=MATING)

    @property
    def archive_size(self) -> int:
        return self.archive or self.population

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) * max(self.population, self.archive) // self.population

    def init(self, problem: Problem, key: Array) -> tuple[Elite, Offer]:
        # The archive is full from the start, so a large one needs more founders.
        founders = self.replace(population=max(self.population, self.archive)).founders(problem, key)
        return self.select(founders), offering(founders)

    def step(self, problem: Problem, state: Elite, key: Array, clock: Clock) -> tuple[Elite, Offer]:
        mating, breeding = jax.random.split(key)
        children = self.children(problem, breeding, state.members.genomes, self.parents(mating, state))
        children, tried = self.improved(problem, key, children)
        return self.select(join(children, state.members)), offering(tried)

    def parents(self, key: Array, state: Elite) -> Array:
        criteria = state.fitness if self.mating == "fitness" else ()
        return choose_parents(key, self.population, self.archive_size, *criteria)

    def select(self, pool: Population) -> Elite:
        neighbour = self.neighbour or math.isqrt(self.population + self.archive_size)
        places = self.measurable(pool.values)
        kept, fitness = select_archive(pool.values, self.archive_size, neighbour, self.normalise, places)
        return take(Elite(pool, fitness), kept)

    def final(self, state: Elite) -> tuple[Array, None]:
        return state.members.values, None
