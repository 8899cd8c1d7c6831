"""NSGA-III (Deb and Jain 2014)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.algorithms.genetic.base import Genetic, choose_parents
from jaxsched.engine.algorithm import Offer, Population, offering
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter
from jaxsched.genome import join, take
from jaxsched.problems.problem import Problem
from jaxsched.selection.directions import reference_directions
from jaxsched.selection.niching import select_by_niche
from jaxsched.selection.scaling import ideal_point


class Niched(NamedTuple):
    members: Population
    rank: Array
    ideal: Array  # the best of each objective so far


class Nsga3(Genetic):
    """Parents and children compete by front, then for the reference directions with the fewest members."""

    directions: int = parameter(0, "reference directions; 0 for one a member", high=10**7)
    mating: str = parameter("rank", "tournaments on the front, or none", choices=("rank", "uniform"))
    ties: str = parameter("children", "who counts as nearer on a tie", choices=("children", "parents"))

    def init(self, problem: Problem, key: Array) -> tuple[Niched, Offer]:
        founding, niching = jax.random.split(key)
        founders = self.founders(problem, founding)
        return self.survive(niching, founders, None), offering(founders)

    def step(self, problem: Problem, state: Niched, key: Array, clock: Clock) -> tuple[Niched, Offer]:
        mating, breeding, niching = jax.random.split(key, 3)
        criteria = (state.rank,) if self.mating == "rank" else ()
        parents = choose_parents(mating, self.population, self.population, *criteria)
        children, tried = self.improved(problem, key, self.children(problem, breeding, state.members.genomes, parents))
        pool = join(children, state.members) if self.ties == "children" else join(state.members, children)
        return self.survive(niching, pool, state.ideal), offering(tried)

    def survive(self, key: Array, pool: Population, ideal: Array | None) -> Niched:
        ideal = ideal_point(pool.values, ideal)
        directions = jnp.asarray(reference_directions(self.directions or self.population, len(ideal)))
        kept, ranks = select_by_niche(pool.values, self.population, key, directions, ideal)
        return Niched(take(pool, kept), ranks[kept], ideal)

    def final(self, state: Niched) -> tuple[Array, None]:
        return state.members.values, None
