"""A stand-in for NMMA, the memetic rival in Zhao et al. 2021, who do not describe how they adapted it."""

import jax
from jax import Array, lax

from jaxsched.algorithms.genetic.nsga2 import Ranked
from jaxsched.algorithms.papers.zhao2021.nima import ZhaoNsga2
from jaxsched.engine.algorithm import Offer, Population, offering, scored
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter
from jaxsched.genome import join, where
from jaxsched.problems.problem import Problem
from jaxsched.selection.dominance import comparable, dominates
from jaxsched.variation.breeding import mutate


class Nmma(ZhaoNsga2):
    """NSGA-II in which each child tries some mutations in a row, and keeps those that dominate it."""

    trials: int = parameter(5, "trial mutations of each child", low=1, high=1000)

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) * (2 + self.trials) // 2

    def step(self, problem: Problem, state: Ranked, key: Array, clock: Clock) -> tuple[Ranked, Offer]:
        breeding, trying = jax.random.split(key)
        mutated = jax.vmap(lambda key, genome: mutate(problem.genes, self.operators, key, genome, 1.0))

        def attempt(children: Population, key: Array) -> tuple[Population, Population]:
            trial = scored(problem, mutated(jax.random.split(key, self.population), children.genomes))
            better = dominates(comparable(trial.values), comparable(children.values))
            return where(better, trial, children), trial

        children = self.offspring(problem, state, breeding)
        improved, trials = lax.scan(attempt, children, jax.random.split(trying, self.trials))
        met = join(children, jax.tree.map(lambda array: lax.collapse(array, 0, 2), trials))
        return self.survive(state.members, improved), offering(met)
