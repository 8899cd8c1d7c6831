"""What the genetic algorithms share: their first population, their variation, and the parameters of both."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.genetic.probing import probe
from jaxsched.algorithms.genetic.seeding import STARTS, check_start
from jaxsched.engine.algorithm import Algorithm, Population, first_population, scored
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import parameter, part, rate
from jaxsched.errors import InputError
from jaxsched.genome import Genome, Sequence, join, where
from jaxsched.problems import limits
from jaxsched.problems.problem import Problem
from jaxsched.selection.dominance import comparable, no_worse
from jaxsched.selection.tournament import tournament
from jaxsched.variation import choices, sequences
from jaxsched.variation.breeding import Operator, Operators, breed, mutate
from jaxsched.variation.neighbours import neighbour

MOVES = ("neighbour", "mutation")


class Genetic(Algorithm):
    population: int = parameter(100, "members, and children a generation", low=2, high=10**7)
    crossover_rate: float = rate(0.9, "the chance that a pair of parents is crossed")
    mutation_rate: float = rate(0.8, "the chance that a child is mutated")
    seeding: str = parameter("random", "how the first population is made", choices=STARTS)
    sequence_crossover: Operator = parameter("pox", "for orders", choices=sequences.CROSSOVERS, function=True)
    choice_crossover: Operator = parameter("uniform", "for assignments", choices=choices.CROSSOVERS, function=True)
    sequence_mutation: Operator = parameter("swap", "for orders", choices=sequences.MUTATIONS, function=True)
    choice_mutation: Operator = parameter("change", "for assignments", choices=choices.MUTATIONS, function=True)
    local_steps: int = parameter(0, "moves that each child tries, keeping those no worse", high=1000, added=True)
    local_move: str | Callable[[Array, Genome], Genome] = parameter(
        "neighbour", "what it tries", choices=MOVES, function=True, added=True
    )
    limited: bool = part(False)  # whether the problem has hard limits
    own_budget: Budget | None = part(None)  # a paper's, for a named set of parameters

    @property
    def operators(self) -> Operators:
        return Operators(*(getattr(self, name) for name in Operators._fields))

    def fitted(self, problem: Problem) -> Algorithm:
        check_start(self.seeding, problem)
        repeats = any(isinstance(gene, Sequence) and gene.distinct < gene.length for gene in problem.genes)
        if self.sequence_crossover == "pmx" and repeats:
            raise InputError("pmx crosses plain permutations, but this problem's sequence repeats jobs. Use pox.")
        own_steps = {type(self).step.__module__, type(self).children.__module__}
        if self.local_steps and any(".papers." in module for module in own_steps):
            raise InputError("this paper's method has steps of its own, and takes no local_steps. Try nsga2 or spea2.")
        if self.local_move != "neighbour" and not self.local_steps:
            raise InputError("local_move needs local_steps, the number of moves that each child tries")
        for role, function in self.functions().items():
            probe(problem, role, function)
        return self.replace(limited=problem.limited)

    def memory(self, problem: Problem) -> int:
        return super().memory(problem) * (2 + self.local_steps) // 2

    def budget(self, problem: Problem) -> Budget:
        return self.own_budget or super().budget(problem)

    def founders(self, problem: Problem, key: Array) -> Population:
        return first_population(problem, STARTS[self.seeding](problem, key, self.population))

    def children(self, problem: Problem, key: Array, pool: Genome, parents: Array) -> Population:
        """One scored child per entry of `parents`; see `breed`."""
        rates = self.crossover_rate, self.mutation_rate
        return scored(problem, breed(problem.genes, self.operators, key, pool, parents, *rates))

    def improved(self, problem: Problem, key: Array, children: Population) -> tuple[Population, Population]:
        """The children after their local search, and all that were scored on the way, themselves included."""
        if not self.local_steps:
            return children, children

        def move(key: Array, genome: Genome) -> Genome:
            if callable(self.local_move):
                return type(genome)(*(jnp.asarray(array, jnp.int32) for array in self.local_move(key, genome)))
            if self.local_move == "mutation":
                return mutate(problem.genes, self.operators, key, genome, 1.0)
            return neighbour(problem.genes, key, genome, 0.0)

        def attempt(current: Population, key: Array) -> tuple[Population, Population]:
            trial = scored(problem, jax.vmap(move)(jax.random.split(key, len(current.values)), current.genomes))
            return where(no_worse(comparable(trial.values), comparable(current.values)), trial, current), trial

        better, trials = lax.scan(attempt, children, jax.random.split(jax.random.fold_in(key, 0), self.local_steps))
        return better, join(children, jax.tree.map(lambda array: lax.collapse(array, 0, 2), trials))

    def measurable(self, values: Array) -> Array:
        """Values to take ranges and distances from, which those of an infeasible member would swamp."""
        return limits.clipped(values) if self.limited else values


def choose_parents(key: Array, count: int, among: int, *criteria: Array) -> Array:
    """Winners of binary tournaments on `criteria` (lower wins), or uniform draws if there are none."""
    return tournament(key, count, *criteria) if criteria else draws.below(key, among, (count,))
