"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from typing import NamedTuple

import jax
from jax import Array

from jaxsched.algorithms.genetic.base import Genetic, choose_parents
from jaxsched.engine.algorithm import Offer, Population, offering
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter
from jaxsched.genome import join, take
from jaxsched.problems.problem import Problem
from jaxsched.selection.crowding import best_first

MATING = ("crowded", "rank", "uniform")


class Ranked(NamedTuple):
    """A population in survival order, with the fronts and crowding distances by which it survived."""

    members: Population
    rank: Array
    crowding: Array


def survivors(pool: Population, count: int) -> Ranked:
    order, rank, crowding = best_first(pool.values, count)
    return take(Ranked(pool, rank, crowding), order[:count])


class Nsga2(Genetic):
    """Parents and children compete by front, then by crowding distance."""

    mating: str = parameter("crowded", "tournaments on front and crowding, on front alone, or none", choices=MATING)
    ties: str = parameter("children", "who survives a full tie", choices=("children", "parents"))

    def init(self, problem: Problem, key: Array) -> tuple[Ranked, Offer]:
        founders = self.founders(problem, key)
        return survivors(founders, self.population), offering(founders)

    def step(self, problem: Problem, state: Ranked, key: Array, clock: Clock) -> tuple[Ranked, Offer]:
        children, tried = self.improved(problem, key, self.offspring(problem, state, key))
        return self.survive(state.members, children), offering(tried)

    def offspring(self, problem: Problem, state: Ranked, key: Array) -> Population:
        mating, breeding = jax.random.split(key)
        criteria = {"crowded": (state.rank, -state.crowding), "rank": (state.rank,), "uniform": ()}[self.mating]
        parents = choose_parents(mating, self.population, self.population, *criteria)
        return self.children(problem, breeding, state.members.genomes, parents)

    def survive(self, parents: Population, children: Population) -> Ranked:
        pool = join(children, parents) if self.ties == "children" else join(parents, children)
        return survivors(pool, self.population)

    def final(self, state: Ranked) -> tuple[Array, None]:
        return state.members.values, None
