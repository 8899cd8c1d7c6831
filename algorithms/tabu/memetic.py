"""Tabu searches that run side by side, a stretch of moves each generation.

Some minimise the makespan: each starts from a child of two members, and its best competes for a place. The
others start from a point of the front, and lower the workload under a deadline and a cap on loads near it.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.tabu import shops
from jaxsched.algorithms.tabu.breeding import crossed, searched, survivors
from jaxsched.algorithms.tabu.choosing import Aim
from jaxsched.algorithms.tabu.graph import Routes
from jaxsched.algorithms.tabu.search import NO_RECORD, Known, Point, Walk, search
from jaxsched.engine.algorithm import Algorithm, Offer, first_population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import schedules
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome, join, labelled, take, where
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.selection import archive
from jaxsched.selection.archive import Archive

TOTALS = ("makespan", "total_workload", "max_workload")
TRAIL = 16  # new points of the front that one stretch can bring back; a large shop would drown in them
KNOWN = 2048  # points of the front that a search compares with
UNIT = 256  # the weight of a tick
LARGE = 1000  # operations
MOST_MEMBERS = 64

PATIENCE, JOB_SHOP_PATIENCE, FRONT_PATIENCE = 1200, 3000, 300  # moves without a gain that end a search
TENURE = 10  # see Aim
APART = 0.9  # the distance that members keep at first, as a share of their mean distance
THRIFT = 0.15  # the highest price of a tick of workload, in ticks of makespan, when only makespan counts
PRICES = 0.15, 16  # the range for a tick past a deadline or a cap, in ticks of workload


class State(NamedTuple):
    members: Point
    founders: Point
    founded: Array  # how many founders have been handed to a search
    finished: Array  # how many searches for makespan have ended
    spread: Array  # the largest mean distance between members so far
    walks: Walk
    aims: Aim


class Memetic(Algorithm):
    stops_at_bound = True
    on_host = True

    population: int = parameter(
        32, "the most members; a run uses as many as its budget can improve", low=2, high=MOST_MEMBERS
    )
    searches: int = parameter(8, "tabu searches side by side, and so the most cores in use", low=2, high=200)
    crossover_rate: float = rate(1.0, "the chance that a search for makespan starts from a child, not a member")
    mutation_rate: float = rate(0.0, "the chance that two of its operations first get random options")

    def budget(self, problem: Problem) -> Budget:
        return Budget(evaluations=min(300 * len(problem.data.job) ** 2, 80 * _stretch(problem)))

    def memory(self, problem: Problem) -> int:
        return 24 * (3 * self.population + (TRAIL + 4) * self.searches) * len(problem.data.job)

    def init(self, problem: Problem, key: Array) -> tuple[State, Offer]:
        routes = shops.routes_of(problem)
        operations, options = shops.founding(routes, key, self.population)
        if len(routes.job) > LARGE:  # the search would take too long to close all gaps by itself
            inserted = schedules(problem.with_decoder("insertion"), shops.genome_of(problem, operations, options))
            operations = jax.vmap(order)(inserted.start)
        first = first_population(problem, shops.genome_of(problem, operations, options))
        founders = jax.vmap(functools.partial(_point, routes))(first.genomes)
        points, zero = take(founders, jnp.zeros(self.searches, jnp.int32)), jnp.int32(0)
        zeros = jnp.zeros(self.searches, jnp.int32)
        idle, aims = Walk(points, points, points.totals, zeros), Aim(*[zeros] * len(Aim._fields))
        return State(founders, founders, zero, zero, zero, idle, aims), offering(first)

    def step(self, problem: Problem, state: State, key: Array, clock: Clock) -> tuple[State, Offer]:
        routes, names = shops.routes_of(problem), [goal.source for goal in problem.goals]
        along_front = len(names) > 1 and set(names) <= set(TOTALS)
        for_makespan = (jnp.arange(self.searches) >= self.searches // 2) | (not along_front)
        breeding, picking, aiming, walking = jax.random.split(key, 4)
        # Half the square root of all the searches that the budget will pay for.
        size = jnp.sqrt(state.finished / jnp.maximum(clock.progress, 1e-6)) / 2
        size = jnp.clip(size, min(self.searches // 2, self.population), self.population).astype(jnp.int32)

        idle = state.walks.stalled >= state.aims.patience
        founder = state.founded + jnp.cumsum(idle & for_makespan, dtype=jnp.int32) - 1
        unbred = (founder < size) | (searched(state.members).sum() < 2)
        children, aims = jax.vmap(functools.partial(self._for_makespan, routes, state.members))(self._keys(breeding))
        starts = where(unbred, take(state.founders, founder % self.population), children)
        if along_front:
            picked = archive.draw(clock.front, picking, (self.searches, 6))
            others = jax.vmap(functools.partial(self._for_front, names, routes, clock.front))(
                picked, self._keys(aiming)
            )
            starts, aims = where(for_makespan, (starts, aims), others)
        fresh = Walk(starts, starts, jnp.full_like(starts.totals, NO_RECORD), jnp.zeros_like(founder))
        walks, aims = where(idle, (fresh, aims), (state.walks, state.aims))

        moves = jnp.minimum(_stretch(problem), -(-jnp.asarray(clock.evaluations_left, jnp.int32) // self.searches))
        known, trail = _known(names, clock.front, along_front), TRAIL * (along_front and len(routes.job) <= LARGE)
        walks, met, found, made = jax.vmap(
            lambda aim, walk, seed: search(routes, aim, walk, seed, moves, known, trail)
        )(aims, walks, draws.words(walking, (self.searches,)))

        ended = for_makespan & (walks.stalled >= aims.patience)
        entrants = walks.best._replace(totals=jnp.where(ended[:, None], walks.best.totals, NO_RECORD))
        apart = APART * (1 - clock.progress)
        members, spread = survivors(join(entrants, state.members), self.population, size, apart, state.spread)
        founded = state.founded + (idle & for_makespan & unbred).sum(dtype=jnp.int32)
        finished = state.finished + ended.sum(dtype=jnp.int32)

        points = join(walks.best, jax.tree.map(lambda array: lax.collapse(array, 0, 2), met))
        mask = jnp.concatenate([jnp.ones(self.searches, bool), (jnp.arange(trail) < found[:, None]).reshape(-1)])
        offer = Offer(
            scored(problem, shops.genome_of(problem, points.order, points.option)), made.sum() + mask.sum(), mask
        )
        return State(members, state.founders, founded, finished, spread, walks, aims), offer

    def _keys(self, key: Array) -> Array:
        return jax.random.split(key, self.searches)

    def _for_makespan(self, routes: Routes, members: Point, key: Array) -> tuple[Point, Aim]:
        """Where options differ in time, a small price on workload leads off the makespan's plateaus."""
        mating, crossing, mutating, dice = jax.random.split(key, 4)
        cross, mutate, thrift, tenure = draws.uniform(dice, (4,))
        parents = draws.two_distinct(mating, jnp.maximum(searched(members).sum(dtype=jnp.int32), 2))
        a, b = (take(members, parent) for parent in parents)
        child = where(cross < self.crossover_rate, crossed(routes, crossing, a, b), a)
        (at, options), count = draws.words(mutating, (2, 2)), len(routes.job)
        mutant = child.option.at[at % count].set((options % routes.time[0].size).astype(jnp.int32))
        patience = min(JOB_SHOP_PATIENCE if routes.time[0].size == 1 else PATIENCE, 40 * count)
        aim = Aim(0, NO_RECORD, UNIT, UNIT * THRIFT * thrift, 0, patience, TENURE * (0.5 + tenure))
        return child._replace(option=jnp.where(mutate < self.mutation_rate, mutant, child.option)), _whole(aim)

    def _for_front(
        self, names: list[str], routes: Routes, front: Archive, slots: Array, key: Array
    ) -> tuple[Point, Aim]:
        """From the first of `slots`, or its child with the nearest of the others, towards limits near its own."""
        crossing, dice = jax.random.split(key)
        cross, earlier, lighter, free, late, heavy = draws.uniform(dice, (6,))
        values = front.values[slots].astype(jnp.int32)
        apart = jnp.abs(values[1:] - values[0]).max(axis=1)
        mate = slots[1 + jnp.where(apart > 0, apart, NO_RECORD).argmin()]
        own, other = (_point(routes, take(front.genomes, slot)) for slot in (slots[0], mate))

        def near(name: str, draw: Array) -> Array:
            value = values[0, names.index(name)]
            return value + ((2 * draw - 1) * jnp.maximum(2, value * 0.01)).astype(jnp.int32)

        cap = jnp.where(free < 0.2, NO_RECORD, near("max_workload", lighter)) if "max_workload" in names else NO_RECORD
        late, heavy = UNIT * PRICES[0] * (PRICES[1] / PRICES[0]) ** jnp.stack([late, heavy])
        thrift = UNIT if "total_workload" in names else UNIT // 16
        aim = Aim(near("makespan", earlier), cap, late, thrift, heavy, FRONT_PATIENCE, TENURE)
        return where(cross < 0.5, crossed(routes, crossing, own, other), own), _whole(aim)


def _stretch(problem: Problem) -> int:
    """Moves of one search in one generation, which then takes some hundredths of a second on a core."""
    return max(20, min(10_000, 4_000_000 // (len(problem.data.job) + 64 * problem.data.time[0].size // 2)))


def _whole(aim: Aim) -> Aim:
    return Aim(*(jnp.asarray(field).astype(jnp.int32) for field in aim))


def _point(routes: Routes, genome: Genome) -> Point:
    option = shops.option_of(routes, genome)
    return Point(labelled(genome.sequence), option, jnp.zeros_like(option), jnp.full(3, NO_RECORD, jnp.int32))


def _known(names: list[str], front: Archive, wanted: bool) -> Known:
    """Dead slots of the archive may stay in: whatever they dominate, a member dominates too."""
    values = front.values[: KNOWN if wanted else 1].astype(jnp.int32)
    columns = [values[:, names.index(name)] if name in names else jnp.zeros_like(values[:, 0]) for name in TOTALS]
    return Known(jnp.stack(columns, axis=1), front.census[1], jnp.array([name in names for name in TOTALS], jnp.int32))
