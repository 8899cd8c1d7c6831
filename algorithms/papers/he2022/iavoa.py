"""The improved African vulture optimisation algorithm (He, Tang and Luan 2022)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsched import draws
from jaxsched.algorithms.papers.he2022 import iavoa_assignment as assignment
from jaxsched.algorithms.papers.he2022 import iavoa_flight as flight
from jaxsched.algorithms.papers.he2022 import iavoa_sequence as sequence
from jaxsched.algorithms.papers.he2022.iavoa_sequence import Trail
from jaxsched.engine.algorithm import Algorithm, Offer, Population, first_population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import join, labelled, take, where
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import PairedGenome
from jaxsched.selection.dominance import finite


class Flock(NamedTuple):
    members: Population
    position: Array  # [members, operations], the paper's x, in -jobs..jobs
    present: Array  # false for a row of the bank that is still empty, or one without finite objectives


class State(NamedTuple):
    bank: Flock
    vultures: Flock


def fitness(points: Array, weights: Array) -> Array:
    """Equation 22, with squares that keep their sign, as a user's own objective may be negative."""
    return (weights[None] * points * jnp.abs(points)).sum(axis=1)


def leaders(fitness: Array, present: Array) -> Array:
    """The fittest row, and the fittest of those that are strictly worse; the first again if none is."""
    fitness = jnp.where(present, fitness, jnp.inf)
    best, worse = fitness.argmin(), present & (fitness > fitness.min())
    return jnp.stack([best, jnp.where(worse.any(), jnp.where(worse, fitness, jnp.inf).argmin(), best)])


def bank_order(values: Array, points: Array, present: Array, best: Array, boundary: float) -> Array:
    """Rows that beat the worst of some objective by the share `boundary` come first; then the nearest to `best`.

    `values` are exact, and `points` are the same in the user's unit.
    """
    worst = jnp.where(present[:, None], values, values[best][None]).max(axis=0, keepdims=True)
    # As a quotient, a value that lies exactly on the boundary rounds to `boundary` itself, and fails.
    gain = (worst - values).astype(jnp.float32) / jnp.abs(worst).astype(jnp.float32)
    passes = (gain > boundary).any(axis=1).at[best].set(True)
    return order(jnp.where(present, ~passes, 2), jnp.square(points - points[best][None]).sum(axis=1))


class Iavoa(Algorithm):
    """Vultures from a memory bank fly towards one of two leaders, and take over part of its schedule."""

    population: int = parameter(100, "vultures, and children a generation", low=1, high=10**7)
    bank: int = parameter(0, "rows of the memory bank (NA); 0 for as many as the population", high=10**7)
    r1: float = parameter(1.3, "a vulture explores from this hunger upwards", high=10)
    r2: float = parameter(0.5, "it competes below this hunger, and co-operates from here to r1", high=10)
    p1: float = rate(0.7, "the chance of the first of the two exploring moves")
    p2: float = rate(0.7, "the chance of the first of the two co-operating moves")
    p3: float = rate(0.3, "the chance of the first of the two competing moves")
    best_leads: float = rate(0.8, "the chance that the best vulture leads, and not the second")
    boundary: float = rate(0.35, "by what share a row must beat the worst value to have priority in the bank")
    segment: float = rate(0.225, "the share of the assignments that is copied from the leader")
    omega: float = parameter(1.0, "the exponent of the hunger's disturbance", high=100)
    beta: float = parameter(1.5, "the exponent of the Lévy flight", low=0.3, high=1.99)
    swaps: int = parameter(3, "swaps of the neighbourhood search (Ng)", high=100)
    threshold: str = parameter(
        "before", "whether the merge's threshold is from the position before the move", choices=("before", "after")
    )

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=500)

    def memory(self, problem: Problem) -> int:
        return 4 * len(problem.data.job) * (24 * self.population + 12 * self._banked)

    @property
    def _banked(self) -> int:
        return self.bank or self.population

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        for_genomes, for_positions = jax.random.split(key)
        founders = first_population(problem, assignment.founders(problem, for_genomes, self.population))
        position = jax.vmap(sequence.first_position, (0, 0, None))(
            jax.random.split(for_positions, self.population), founders.genomes.sequence, _reach(problem)
        )
        vultures = Flock(founders, position, finite(founders.values))
        empty = take(vultures, np.zeros(self._banked, np.int32))._replace(present=jnp.zeros(self._banked, bool))
        return State(empty, vultures), offering(founders)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        for_weights, for_children = jax.random.split(key)
        pool = join(*state)
        values = pool.members.values
        points = values.astype(jnp.float32) / np.array([[goal.per_unit for goal in problem.goals]], np.float32)
        leading = leaders(fitness(points, draws.uniform(for_weights, points.shape[1:])), pool.present)
        kept = bank_order(values, points, pool.present, leading[0], self.boundary)[: self._banked]

        parents, two = take(pool, kept[np.arange(self.population) % self._banked]), take(pool, leading)
        labels = jax.vmap(labelled)(two.members.genomes.sequence)
        genomes, position = jax.vmap(
            lambda key, parent: self._child(problem, key, parent, two, labels, clock.progress)
        )(jax.random.split(for_children, self.population), parents)
        children = scored(problem, genomes)
        return State(take(pool, kept), Flock(children, position, finite(children.values))), offering(children)

    def _child(
        self, problem: Problem, key: Array, parent: Flock, two: Flock, labels: Array, progress: Array
    ) -> tuple[PairedGenome, Array]:
        choosing, hungering, flying, merging, searching, assigning = jax.random.split(key, 6)
        reach, own = _reach(problem), parent.members.genomes
        which = jnp.where(draws.coin(choosing, self.best_leads), 0, 1)
        leader, leader_at, leader_labels = take((two.members.genomes, two.position, labels), which)

        hunger = flight.hunger(draws.uniform(hungering, (3,)), progress, self.omega)
        luck = flight.Luck.drawn(flying, len(own.sequence))
        move = flight.choose(hunger, luck.coin, (self.r1, self.r2), (self.p1, self.p2, self.p3))
        moved = flight.fly(move, parent.position, leader_at, two.position, hunger, luck, reach, self.beta)
        threshold = (parent.position if self.threshold == "before" else moved)[draws.below(merging, len(moved))]
        trail = sequence.merge(Trail(own.sequence, moved), Trail(leader.sequence, leader_at), leader_labels, threshold)

        stuck = sequence.stagnant(trail.position, reach)
        trail = where(stuck, sequence.shaken(searching, trail, self.swaps, reach), trail)
        assigned = where(stuck, own, assignment.vary(problem.data.pairs, assigning, own, leader, self.segment))
        return assigned._replace(sequence=trail.sequence), trail.position


def _reach(problem: Problem) -> int:
    return problem.genes.sequence.distinct
