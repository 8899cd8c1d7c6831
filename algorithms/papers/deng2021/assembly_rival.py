"""What the two rivals in Deng, Hu, Qian and Jin (2021) share. That paper gives only their parameters."""

from typing import Any

import jax
from jax import Array

from jaxsched.engine.algorithm import Algorithm, Population, scored
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome
from jaxsched.problems.problem import Problem
from jaxsched.variation.breeding import Operators, cross, mutate

EVALUATIONS = 41_050  # of HEDA-VNS in its 200 generations

_OPERATORS = {
    "random": Operators("pox", "uniform", "either", "all"),
    "evolved": Operators("pox", "uniform", "either", "one"),
}


class AssemblyRival(Algorithm):
    """Its state has an `archive`, which is the result."""

    population: int = parameter(50, "members, and children a generation", low=2, high=10**7)
    crossover_rate: float = rate(0.9, "the chance that a child is crossed")
    mutation_rate: float = rate(0.1, "the chance that a child is mutated")
    speeds: str = parameter("random", "whether children draw their speeds or inherit them", choices=_OPERATORS)
    archive: int = parameter(64, "the most points in the algorithm's own archive", low=1, high=10**6)

    @property
    def generation_cost(self) -> int:
        return self.population

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=max(1, (EVALUATIONS - self.population) // self.generation_cost))

    def memory(self, problem: Problem) -> int:
        return 20 * (self.generation_cost + self.archive) * sum(gene.length for gene in problem.genes)

    def children(self, problem: Problem, key: Array, firsts: Genome, seconds: Genome) -> Population:
        """One scored child of each pair. Without a crossover it takes after the first."""
        genes, operators = problem.genes, _OPERATORS[self.speeds]

        def child(keys: Array, first: Genome, second: Genome) -> Genome:
            crossed = cross(genes, operators, keys[0], first, second, self.crossover_rate)
            return mutate(genes, operators, keys[1], crossed, self.mutation_rate)

        return scored(problem, jax.vmap(child)(jax.random.split(key, (self.population, 2)), firsts, seconds))

    def final(self, state: Any) -> tuple[Array, Array]:
        return state.archive.values, state.archive.alive
