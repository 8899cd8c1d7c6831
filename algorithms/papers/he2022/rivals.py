"""NSGA-II and SPEA2 with IAVOA's operators. The paper does not give them in full, so they are reconstructions."""

from typing import Any

import jax
from jax import Array

from jaxsched import draws
from jaxsched.algorithms.genetic.base import Genetic
from jaxsched.algorithms.genetic.nsga2 import Nsga2
from jaxsched.algorithms.genetic.spea2 import Spea2
from jaxsched.algorithms.papers.he2022 import iavoa_assignment
from jaxsched.engine.algorithm import Population, first_population, scored
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import parameter
from jaxsched.genome import Genome, where
from jaxsched.problems.problem import Problem
from jaxsched.variation.breeding import breed


class _Paired(Genetic):
    """For the dual-resource shop: a worker is drawn for an operation's machine, and not apart from it."""

    choice_mutation: str = parameter("pairs", "two operations redraw machine and worker", choices=("pairs",))

    def founders(self, problem: Problem, key: Array) -> Population:
        # IAVOA's own rules stop short of the second half of its founders, which is fully random.
        genomes = iavoa_assignment.founders(problem, key, 2 * self.population)
        return first_population(problem, jax.tree.map(lambda array: array[self.population :], genomes))

    def children(self, problem: Problem, key: Array, pool: Genome, parents: Array) -> Population:
        def mutate(key: Array, genome: Genome) -> Genome:
            gate, ordering, assigning = jax.random.split(key, 3)
            active, move = draws.coin(gate, self.mutation_rate), self.operators.mutation(problem.genes.sequence)
            genome = genome._replace(sequence=move(problem.genes.sequence, ordering, genome.sequence, active))
            return where(active, iavoa_assignment.redraw(problem.data.pairs, assigning, genome), genome)

        crossing, mutating = jax.random.split(key)
        operators = self.operators._replace(choice_mutation="redraw")  # never used, at a rate of 0
        crossed = breed(problem.genes, operators, crossing, pool, parents, self.crossover_rate, 0.0)
        return scored(problem, jax.vmap(mutate)(jax.random.split(mutating, len(parents)), crossed))

    def final(self, state: Any) -> Any:
        """Judged, like IAVOA, by the best of all that it evaluated."""
        return None


class _PairedNsga2(_Paired, Nsga2):
    pass


class _PairedSpea2(_Paired, Spea2):
    pass


_HE: dict[str, Any] = {"crossover_rate": 0.8, "mutation_rate": 0.15, "own_budget": Budget(generations=500)}
NSGA2_HE = _PairedNsga2(ties="parents", **_HE)
SPEA2_HE = _PairedSpea2(**_HE)
