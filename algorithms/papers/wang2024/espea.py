"""ESPEA (Wang, Xu, He, Xue and Xu 2024): SPEA2 with seeded machines, gap insertion and a critical-block search."""

import jax
from jax import Array

from jaxsched.algorithms.genetic.seeding import STARTS
from jaxsched.algorithms.genetic.spea2 import MATING, Elite, Spea2
from jaxsched.algorithms.papers.wang2024.critical_blocks import neighbour
from jaxsched.engine.algorithm import Offer, Population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import for_each
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome, join, where
from jaxsched.problems.problem import Problem
from jaxsched.selection.dominance import comparable, no_worse
from jaxsched.variation import choices
from jaxsched.variation.breeding import breed


class Espea(Spea2):
    """`seeding`, `local_search` and `decoder` switch off its three additions, as the paper's ablation does."""

    seeding: str = parameter("rules", "how the first population is made", choices=STARTS)
    local_search: bool = parameter(True, "whether each child tries its critical-block neighbour")
    decoder: str = parameter("insertion", "insertion or append")
    crossover_rate: float = rate(1.0, "the chance that a pair of parents is crossed")
    choice_crossover: str = parameter("two-point", "for assignments", choices=choices.CROSSOVERS)
    normalise: bool = parameter(False, "whether distances divide each objective by its range")
    mating: str = parameter("uniform", "tournaments on fitness, or none", choices=MATING)

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=100)

    def memory(self, problem: Problem) -> int:
        return 3 * super().memory(problem)

    def step(self, problem: Problem, state: Elite, key: Array, clock: Clock) -> tuple[Elite, Offer]:
        if not self.local_search:
            return super().step(problem, state, key, clock)
        mating, breeding = jax.random.split(key)
        parents, rates = self.parents(mating, state), (self.crossover_rate, self.mutation_rate)
        genomes = breed(problem.genes, self.operators, breeding, state.members.genomes, parents, *rates)
        improved, tried = local_search(problem, genomes)
        return self.select(join(improved, state.members)), offering(tried)


def local_search(problem: Problem, genomes: Genome) -> tuple[Population, Population]:
    """Each genome, or its neighbour if that is no worse in any objective; and all that were scored."""

    def examine(problem: Problem, genome: Genome) -> tuple[Array, Array]:
        schedule = problem.schedule(genome)
        return problem.values(schedule), neighbour(problem.data, schedule)

    values, sequences = for_each(problem, examine, genomes)
    children, neighbours = Population(genomes, values), scored(problem, genomes._replace(sequence=sequences))
    accepted = no_worse(comparable(neighbours.values), comparable(values))
    return where(accepted, neighbours, children), join(children, neighbours)
