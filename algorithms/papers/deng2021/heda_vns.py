"""HEDA-VNS (Deng, Hu, Qian and Jin 2021): learn a position matrix, sample from it, then search locally."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.papers.deng2021 import heda_sampling as sampling
from jaxsched.algorithms.papers.deng2021 import heda_search as search
from jaxsched.engine.algorithm import Algorithm, Offer, Population, first_population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome, join, take, where
from jaxsched.kernels.sorting import order
from jaxsched.models import position
from jaxsched.problems.problem import Problem
from jaxsched.selection import elite
from jaxsched.selection.elite import Elite
from jaxsched.selection.ranking import rank


class State(NamedTuple):
    members: Population
    archive: Elite
    matrix: Array  # [operations, jobs]; the paper's Q
    collapsed: Array  # whether the members were too much alike


class HedaVns(Algorithm):
    """A try that makes no move is decoded all the same, so every generation costs the same evaluations."""

    population: int = parameter(50, "genomes sampled a generation", low=2, high=10**7)
    aggregation_rate: float = rate(0.4, "the share of the first population that is grouped by product (eta)")
    learning_rate: float = rate(0.3, "how far the matrix moves to the archive's each generation (gamma)")
    product_bias: bool = parameter(True, "whether sampling favours the product of the previous job")
    sequence_search: bool = parameter(True, "whether to search around sequences")
    speed_search: bool = parameter(True, "whether to search around speeds")
    searched: int = parameter(5, "archive members that each search starts from", low=1, high=10**5)
    sequence_tries: int = parameter(10, "moves tried on each one's sequence", low=1, high=10**4)
    speed_tries: int = parameter(2, "moves tried on each one's speeds, in each of seven modes", low=1, high=10**3)
    least_diversity: float = rate(0.3, "the diversity at or below which the population restarts (delta)")
    restart_aggregation: float = parameter(1.0, "thirds of a restart that are grouped by product (phi)", high=3)
    archive: int = parameter(64, "the most points in the algorithm's own archive", low=1, high=10**6)

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=200)

    def memory(self, problem: Problem) -> int:
        sequence = problem.genes.sequence
        tries = self.searched * (self.sequence_tries + len(search.MODES) * (1 + self.speed_tries))
        return 20 * sequence.length * (self.population + self.archive + tries + sequence.distinct)

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        grouped = _whole(self.aggregation_rate * self.population + 0.5)
        members = first_population(problem, sampling.fresh(problem, key, jnp.arange(self.population) < grouped))
        matrix = position.uniform(problem.genes.sequence)
        return State(members, elite.founded(*members, self.archive), matrix, jnp.bool_(False)), offering(members)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        gene, archive = problem.genes.sequence, state.archive
        breeding, *for_searches = jax.random.split(key, 5)

        learnt = position.fit(gene, archive.genomes.sequence, archive.alive)
        matrix = (1 - self.learning_rate) * state.matrix + self.learning_rate * learnt
        genomes = lax.cond(
            state.collapsed,
            lambda: self.restarted(problem, breeding, state.members),
            lambda: sampling.sampled(problem, breeding, matrix, self.population, self.product_bias),
        )
        members = scored(problem, genomes)
        archive, seen = elite.offer(archive, *members), [members]

        for wanted, around, tries in (
            (self.sequence_search, search.around_sequences, self.sequence_tries),
            (self.speed_search, search.around_speeds, self.speed_tries),
        ):
            if wanted:
                starts = Population(*elite.draw(archive, for_searches.pop(), self.searched))
                seen.append(around(problem, for_searches.pop(), starts, tries))
                archive = elite.offer(archive, *seen[-1])

        collapsed = sampling.diversity(gene, genomes.sequence) <= self.least_diversity
        return State(members, archive, matrix, collapsed), offering(join(*seen))

    def restarted(self, problem: Problem, key: Array, members: Population) -> Genome:
        """The non-dominated members, then genomes grouped by product, then random ones."""
        places, ranks = jnp.arange(self.population), rank(members.values, 1)
        grouped = _whole(self.restart_aggregation * self.population / 3)
        kept = jnp.minimum((ranks == 0).sum(), self.population - grouped)
        fresh = sampling.fresh(problem, key, places < kept + grouped)
        return where(places < kept, take(members.genomes, order(ranks)), fresh)

    def final(self, state: State) -> tuple[Array, Array]:
        return state.archive.values, state.archive.alive


def _whole(count: Array | float) -> Array:
    """Rounded down, but not by the last bits that a float32 rate lacks."""
    return jnp.floor(count * (1 + 2**-22)).astype(jnp.int32)
