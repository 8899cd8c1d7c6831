"""NIMA: NSGA-II with insertion search and iterated greedy (Zhao, Liu, Zhou and Abusorrah 2021)."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.genetic.nsga2 import MATING, Nsga2, Ranked
from jaxsched.algorithms.papers.zhao2021.nima_moves import Point, better, insertion_pass, rebuild
from jaxsched.algorithms.papers.zhao2021.nima_twin import DOMINANCE, LATE, SETUP
from jaxsched.engine.algorithm import Algorithm, Offer, Population
from jaxsched.engine.budget import BASE, Budget, Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.errors import InputError
from jaxsched.genome import join, shuffled, take, where
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.problems.serial_batch.data import Batches, Genome, Mill
from jaxsched.selection.crowding import crowding
from jaxsched.selection.ranking import rank
from jaxsched.variation.sequences import CROSSOVERS

PAIR = ("setup_time", "late_jobs")
ZHAO_BUDGET = Budget(evaluations=800_100)  # 8,000 generations of NSGA-II, whose time the paper gives to all


class ZhaoNsga2(Nsga2):
    """The generation and the budget that NIMA and its rivals share."""

    crossover_rate: float = rate(1.0, "the chance that a pair of parents is crossed")
    mutation_rate: float = rate(0.1, "the chance that a child is mutated")
    sequence_crossover: str = parameter("pmx", "for orders", choices=CROSSOVERS)
    mating: str = parameter("rank", "tournaments on front and crowding, on front alone, or none", choices=MATING)
    ties: str = parameter("parents", "who survives a full tie", choices=("children", "parents"))

    def budget(self, problem: Problem) -> Budget:
        return ZHAO_BUDGET


class Nima(ZhaoNsga2):
    """After every `period` generations, a phase of local search improves the first front.

    Every candidate that the search weighs counts as an evaluation, partial sequences too.
    """

    period: int = parameter(300, "generations from one phase of search to the next (M)", low=1, traced=True)
    rounds: int = parameter(3, "rounds of iterated greedy (K)", traced=True)
    removed_families: int = parameter(3, "families that a round takes out (I)", low=1, traced=True)
    temperature: float = parameter(1.0, "how readily a round accepts a worse sequence (T)")
    passes: int = parameter(10, "the most passes of one insertion search", low=1, traced=True)

    def fitted(self, problem: Problem) -> Algorithm:
        if sorted(goal.source for goal in problem.goals) != sorted(PAIR):
            raise InputError("nima's search needs the objectives setup_time and late_jobs alone. Try auto.")
        batches = problem.genes.sequence.length
        if (self._widest_front(problem) + 2 * self.rounds) * (self.passes + 1) * batches**2 >= BASE:
            raise InputError(
                f"with {batches:,} batches, one phase of nima could pass {BASE:,} evaluations. "
                "Lower population, rounds or passes, or use auto."
            )
        return super().fitted(problem)

    def _widest_front(self, problem: Problem) -> int:
        return min(self.population, len(problem.data.jobs.time) + 1)  # its points differ in late jobs

    def step(self, problem: Problem, state: Ranked, key: Array, clock: Clock) -> tuple[Ranked, Offer]:
        breeding, searching = jax.random.split(key)
        children = self.offspring(problem, state, breeding)
        state = self.survive(state.members, children)

        def phase(carry: Any) -> Any:
            due, state, _ = carry
            return jnp.bool_(False), *self.improve(problem, state, searching, due)

        # A loop of one turn or none. Under vmap lax.cond would run the phase in every generation.
        rows = self._widest_front(problem)
        nothing = Offer(jax.tree.map(lambda a: a[:rows], children), jnp.int32(0), jnp.zeros(rows, bool))
        due = clock.generation % self.period == 0
        _, state, found = lax.while_loop(lambda carry: carry[0], phase, (due, state, nothing))
        mask = jnp.concatenate([jnp.ones(self.population, bool), jnp.asarray(found.mask)])
        return state, Offer(join(children, found.points), self.population + found.evaluations, mask)

    def improve(self, problem: Problem, state: Ranked, key: Array, due: Array) -> tuple[Ranked, Offer]:
        """The phase: insertion search on each point of the front, then iterated greedy on its two ends."""
        columns = jnp.array([PAIR.index(goal.source) for goal in problem.goals])  # its own inverse
        members = Point(state.members.genomes.sequence, state.members.values[:, columns])
        slots, size = distinct_front(members.values, state.rank, self._widest_front(problem))
        rows = jnp.arange(len(slots), dtype=jnp.int32)
        active = due & (rows < size)
        modes = jnp.where(rows == 0, SETUP, jnp.where(rows == size - 1, LATE, DOMINANCE)).astype(jnp.int32)
        keys = jax.random.split(key, len(slots) + 2)

        search = jax.vmap(functools.partial(self.insertion_search, problem.data.batches))
        front, searched = search(keys[2:], take(members, slots), modes, active)

        ends = jnp.stack([jnp.int32(0), jnp.maximum(size - 1, 1)])
        greedy = jax.vmap(functools.partial(self.iterated_greedy, problem.data))
        best, rebuilt = greedy(keys[:2], take(front, ends), modes[ends], active[ends])
        front = jax.tree.map(lambda all_, two: all_.at[ends].set(two), front, best)

        found = Population(Genome(front.sequence), front.values[:, columns])
        slots = jnp.where(active, slots, self.population)
        new = jax.tree.map(lambda old, some: old.at[slots].set(some, mode="drop"), state.members, found)
        ranks = rank(new.values)
        spent = searched.sum(dtype=jnp.int32) + rebuilt.sum(dtype=jnp.int32)
        return Ranked(new, ranks, crowding(new.values, ranks)), Offer(found, spent, active)

    def insertion_search(
        self, batches: Batches, key: Array, point: Point, mode: Array, active: Array
    ) -> tuple[Point, Array]:
        """Passes over the batches in random order, until one moves nothing. Also returns the evaluations."""
        count = len(point.sequence)

        def one_pass(carry: tuple[Point, Array, Array]) -> tuple[Point, Array, Array]:
            point, done, going = carry
            visits = shuffled(jax.random.fold_in(key, done), count)
            new = insertion_pass(batches, point, visits, mode, going)
            return new, done + 1, (new.values != point.values).any() & (done + 1 < self.passes)

        point, done, _ = lax.while_loop(lambda carry: carry[2], one_pass, (point, jnp.int32(0), active))
        return point, done * count**2

    def iterated_greedy(self, mill: Mill, key: Array, point: Point, mode: Array, active: Array) -> tuple[Point, Array]:
        """The best of `rounds` rebuilt and searched sequences, and the evaluations."""
        batches, rounds = mill.batches, jnp.where(active, self.rounds, 0)
        mean_length = batches.length.sum(dtype=jnp.float32) / len(batches.length)
        heat = self.temperature * mean_length / 10 / jnp.where(mode == LATE, mill.hour, 1)

        def one_round(number: Array, carry: tuple[Point, Point, Array]) -> tuple[Point, Point, Array]:
            (current, best, spent), going = carry, number < rounds
            choosing, searching, accepting = jax.random.split(jax.random.fold_in(key, number), 3)
            removed = shuffled(choosing, len(batches.setup) - 1)[batches.family] < self.removed_families
            new, rebuilt = rebuild(batches, current, removed, mode, going)
            new, searched = self.insertion_search(batches, searching, new, mode, going)
            loss = (new.values - current.values)[mode].astype(jnp.float32)
            accepted = (loss <= 0) | draws.coin(accepting, jnp.exp(-loss / heat))
            best = where(better(mode, new.values, best.values), new, best)
            return where(accepted, new, current), best, spent + rebuilt + searched

        return lax.fori_loop(jnp.int32(0), rounds, one_round, (point, point, jnp.int32(0)))[1:]


def distinct_front(values: Array, ranks: Array, rows: int) -> tuple[Array, Array]:
    """The lowest slot of each point of the first front, by rising setup time and padded to `rows`; their count."""
    slots = order(ranks, values[:, 0])
    fresh = (values[slots, 0] != jnp.roll(values[slots, 0], 1)).at[0].set(True) & (ranks[slots] == 0)
    return slots[jnp.nonzero(fresh, size=rows)[0]], fresh.sum(dtype=jnp.int32)
