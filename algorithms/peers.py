"""The general algorithms as the papers ran them for rivals, each with that paper's budget.

No paper gives its rivals in full, so all are reconstructions. They share the operators of the paper's own
algorithm where it has any.
"""

from typing import Any

import jax
from jax import Array

from jaxsched import draws
from jaxsched.algorithms import iavoa_assignment
from jaxsched.algorithms.genetic import Genetic
from jaxsched.algorithms.moead import Moead
from jaxsched.algorithms.nima import ZHAO_BUDGET, ZhaoNsga2
from jaxsched.algorithms.nsga2 import Nsga2
from jaxsched.algorithms.nsga3 import Nsga3
from jaxsched.algorithms.spea2 import Spea2
from jaxsched.engine.algorithm import Population, first_population, scored
from jaxsched.engine.budget import Budget
from jaxsched.engine.parameters import parameter
from jaxsched.genome import Genome, where
from jaxsched.problems.problem import Problem
from jaxsched.variation import sequences
from jaxsched.variation.breeding import breed

_WANG: dict[str, Any] = {
    "seeding": "rules",
    "decoder": "append",
    "crossover_rate": 1.0,
    "mutation_rate": 0.8,
    "choice_crossover": "two-point",
    "own_budget": Budget(generations=100),
}
NSGA2_WANG = Nsga2(mating="uniform", **_WANG)
NSGA3_WANG = Nsga3(mating="uniform", **_WANG)
SPEA2_WANG = Spea2(mating="uniform", normalise=False, **_WANG)
MOEAD_WANG = Moead(replacements=0, locality=1.0, normalise=False, **_WANG)

NSGA2_ZHAO = ZhaoNsga2()
NSGA3_ZHAO = Nsga3(own_budget=ZHAO_BUDGET).configured(NSGA2_ZHAO.settings() | {"mating": "uniform"})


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
            active, move = draws.coin(gate, self.mutation_rate), sequences.MUTATIONS[self.sequence_mutation]
            genome = genome._replace(sequence=move(problem.genes.sequence, ordering, genome.sequence, active))
            return where(active, iavoa_assignment.redraw(problem.data, assigning, genome), genome)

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


class _ArchivedNsga2(Nsga2):
    """Judged, like MHEDA, by the best of all that it evaluated."""

    def final(self, state: Any) -> Any:
        return None


NSGA2_PEREZ = _ArchivedNsga2(
    population=1000, mutation_rate=0.2, choice_mutation="each", ties="parents", own_budget=Budget(evaluations=50_000)
)
