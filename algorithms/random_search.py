"""Uniform random genomes: the baseline that every other algorithm should beat."""

from jax import Array

from jaxsched.engine.algorithm import Algorithm, Offer, first_population, offering, scored
from jaxsched.engine.budget import Clock
from jaxsched.engine.parameters import parameter
from jaxsched.problems.problem import Problem


class RandomSearch(Algorithm):
    population: int = parameter(100, "genomes a generation", low=1, high=10**7)

    def init(self, problem: Problem, key: Array) -> tuple[None, Offer]:
        return None, offering(first_population(problem, problem.sample(key, self.population)))

    def step(self, problem: Problem, state: None, key: Array, clock: Clock) -> tuple[None, Offer]:
        return None, offering(scored(problem, problem.sample(key, self.population)))
