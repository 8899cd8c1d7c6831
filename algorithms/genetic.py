"""What the genetic algorithms share: their first population, their variation, and the parameters of both."""

from jax import Array

from jaxsched import draws
from jaxsched.algorithms.starts import STARTS, check_start
from jaxsched.engine.algorithm import Algorithm, Population, first_population, scored
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import parameter, part, rate
from jaxsched.errors import InputError
from jaxsched.genome import Genome, Sequence
from jaxsched.problems.problem import Problem
from jaxsched.selection.tournament import tournament
from jaxsched.variation import choices, sequences
from jaxsched.variation.breeding import Operators, breed


class Genetic(Algorithm):
    population: int = parameter(100, "members, and children a generation", low=2, high=10**7)
    crossover_rate: float = rate(0.9, "the chance that a pair of parents is crossed")
    mutation_rate: float = rate(0.8, "the chance that a child is mutated")
    seeding: str = parameter("random", "how the first population is made", choices=STARTS)
    sequence_crossover: str = parameter("pox", "for orders", choices=sequences.CROSSOVERS)
    choice_crossover: str = parameter("uniform", "for assignments", choices=choices.CROSSOVERS)
    sequence_mutation: str = parameter("swap", "for orders", choices=sequences.MUTATIONS)
    choice_mutation: str = parameter("change", "for assignments", choices=choices.MUTATIONS)
    own_budget: Budget | None = part(None)  # a paper's, for a named set of parameters

    @property
    def operators(self) -> Operators:
        return Operators(*(getattr(self, name) for name in Operators._fields))

    def fitted(self, problem: Problem) -> Algorithm:
        check_start(self.seeding, problem)
        repeats = any(isinstance(gene, Sequence) and gene.distinct < gene.length for gene in problem.genes)
        if self.sequence_crossover == "pmx" and repeats:
            raise InputError("pmx crosses plain permutations, but this problem's sequence repeats jobs. Use pox.")
        return self

    def budget(self, problem: Problem) -> Budget:
        return self.own_budget or super().budget(problem)

    def founders(self, problem: Problem, key: Array) -> Population:
        return first_population(problem, STARTS[self.seeding](problem, key, self.population))

    def children(self, problem: Problem, key: Array, pool: Genome, parents: Array) -> Population:
        """One scored child per entry of `parents`; see `breed`."""
        rates = self.crossover_rate, self.mutation_rate
        return scored(problem, breed(problem.genes, self.operators, key, pool, parents, *rates))


def choose_parents(key: Array, count: int, among: int, *criteria: Array) -> Array:
    """Winners of binary tournaments on `criteria` (lower wins), or uniform draws if there are none."""
    return tournament(key, count, *criteria) if criteria else draws.below(key, among, (count,))
