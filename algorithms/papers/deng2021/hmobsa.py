"""HMOBSA, a backtracking search (Lu et al. 2017), reconstructed as a rival on the assembly problem."""

from typing import NamedTuple

import jax
from jax import Array

from jaxsched import draws
from jaxsched.algorithms.genetic.nsga2 import survivors
from jaxsched.algorithms.papers.deng2021.assembly_rival import AssemblyRival
from jaxsched.engine.algorithm import Offer, Population, first_population, offering
from jaxsched.engine.budget import Clock
from jaxsched.genome import Genome, join, sample, shuffled, take, where
from jaxsched.problems.problem import Problem
from jaxsched.selection import elite
from jaxsched.selection.elite import Elite


class State(NamedTuple):
    members: Population
    history: Genome  # an earlier population, never scored
    archive: Elite


class Hmobsa(AssemblyRival):
    """Each member mates with one of an earlier generation."""

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        present, past = (sample(problem.genes, key, self.population) for key in jax.random.split(key))
        members = first_population(problem, present)
        return State(members, past, elite.founded(*members, self.archive)), offering(members)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        forgetting, shuffling, breeding = jax.random.split(key, 3)
        history = where(draws.coin(forgetting), state.members.genomes, state.history)
        history = take(history, shuffled(shuffling, self.population))
        children = self.children(problem, breeding, state.members.genomes, history)
        members = survivors(join(state.members, children), self.population).members
        return State(members, history, elite.offer(state.archive, *children)), offering(children)
