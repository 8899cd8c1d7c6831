"""RMOEA/D (Li, Gong and Lu 2022), as a rival of ESPEA. A reconstruction: the tie-breaks and two moves are ours.

A generation is one move for each member, a neighbourhood size chosen by Q-learning, and a pass of MOEA/D.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.algorithms.genetic.moead import Decomposed, Moead
from jaxsched.algorithms.genetic.seeding import STARTS
from jaxsched.engine.algorithm import Offer, Population, offering, scored
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.evaluate import for_each
from jaxsched.engine.parameters import parameter, rate
from jaxsched.genome import Genome, join, where
from jaxsched.kernels.sorting import order
from jaxsched.precision import INT32_MAX
from jaxsched.problems.problem import Problem
from jaxsched.problems.shop.data import Shop
from jaxsched.selection.decomposition import tchebycheff
from jaxsched.selection.dominance import finite
from jaxsched.selection.ranking import rank
from jaxsched.selection.scaling import divisor, float_type
from jaxsched.variation import choices, sequences

MOVES, STATES, ACTIONS = 5, 4, 4
LEAST_SHARE = 0.01  # keeps a move that has always failed in the draw
REWARD = 10


class Learning(NamedTuple):
    decomposed: Decomposed
    record: Array  # [window, 2, MOVES]: each recent generation's tries and successes
    q: Array  # [STATES, ACTIONS]
    situation: Array  # the state of the Q table
    measures: Array  # CV and DV


class Rmoead(Moead):
    """The actions are a quarter, a half, three quarters and all of `neighbours`."""

    window: int = parameter(40, "the generations over which a move's successes count", low=1, high=10**5)
    greed: float = rate(0.8, "the chance of the best known neighbourhood size, and not a random one")
    learning_rate: float = rate(0.4, "of the Q table")
    discount: float = rate(0.6, "of later rewards")
    seeding: str = parameter("rules", "how the first population is made", choices=STARTS)
    decoder: str = parameter("append", "insertion or append")
    crossover_rate: float = rate(1.0, "the chance that a pair of parents is crossed")
    choice_crossover: str = parameter("two-point", "for assignments", choices=choices.CROSSOVERS)
    replacements: int = parameter(0, "the most neighbours that one child replaces; 0 for all", traced=True)
    locality: float = rate(1.0, "the chance that parents are neighbours, and not any two members")
    normalise: bool = parameter(False, "whether costs divide each objective by its range")

    def budget(self, problem: Problem) -> Budget:
        return Budget(generations=100)

    def init(self, problem: Problem, key: Array) -> tuple[Learning, Offer]:
        decomposed, offer = super().init(problem, key)
        record, q = jnp.zeros((self.window, 2, MOVES), jnp.int32), jnp.zeros((STATES, ACTIONS), jnp.float32)
        return Learning(decomposed, record, q, jnp.int32(0), measures(decomposed.members.values)), offer

    def step(self, problem: Problem, state: Learning, key: Array, clock: Clock) -> tuple[Learning, Offer]:
        moving, exploring, acting, sweeping = jax.random.split(key, 4)
        decomposed, moved, tally = self.search(problem, state.decomposed, moving, state.record.sum(axis=0))

        best = state.q[state.situation].argmax().astype(jnp.int32)
        action = jnp.where(draws.coin(exploring, self.greed), best, draws.below(acting, ACTIONS))
        size = jnp.maximum((action + 1) * self.reach // ACTIONS, 2)
        decomposed, children = self.sweep(problem, decomposed, sweeping, size)

        now = measures(decomposed.members.values)
        converged, spread = now[0] < state.measures[0], now[1] > state.measures[1]
        situation = (2 * ~converged + ~spread).astype(jnp.int32)
        error = REWARD * spread + self.discount * state.q[situation].max() - state.q[state.situation, action]
        q = state.q.at[state.situation, action].add(self.learning_rate * error)
        record = state.record.at[clock.generation % self.window].set(tally)
        return Learning(decomposed, record, q, situation, now), offering(join(moved, children))

    def search(
        self, problem: Problem, state: Decomposed, key: Array, tally: Array
    ) -> tuple[Decomposed, Population, Array]:
        """Each member tries one move, and keeps it if its own cost falls. Also the trials, and their tally."""
        drawing, moving = jax.random.split(key)
        (genomes, values), count = state.members, self.population
        shares = jnp.cumsum(LEAST_SHARE + tally[1].astype(jnp.float32) / jnp.maximum(tally[0], 1))
        kinds = (shares[None, :-1] <= draws.uniform(drawing, (count, 1)) * shares[-1]).sum(axis=1)
        # These schedules were counted when they were scored; decoding them again saves storing them.
        last = for_each(problem, lambda problem, genome: problem.schedule(genome).end.argmax(), genomes)
        keys = jax.random.split(moving, count)
        moved = scored(problem, (jax.vmap(move, (None, 0, 0, 0, 0))(problem.data, keys, genomes, kinds, last)))

        # Member i is judged against the ideal point as moves 0 to i have left it.
        seen = jnp.where(finite(moved.values)[:, None], moved.values, state.ideal[None])
        ideals = jnp.minimum(lax.cummin(seen, axis=0), state.ideal[None])
        new, old = (tchebycheff(v, self.weights(state), ideals, self.scale(state)) for v in (moved.values, values))
        tried = kinds[:, None] == jnp.arange(MOVES)[None]
        tally = jnp.stack([tried, tried & (new < old)[:, None]]).sum(axis=1, dtype=jnp.int32)
        return Decomposed(where(new < old, moved, state.members), ideals[-1]), moved, tally


def move(shop: Shop, key: Array, genome: Genome, kind: Array, last: Array) -> Genome:
    """Moves 0 and 1 send the operation that ends `last`, or any, to its fastest other machine.

    Move 2 sends one of the most loaded machine anywhere else. Move 3 swaps two genes of the sequence, and
    move 4 puts the later of two in front of the earlier.
    """
    picking, placing, assigning = jax.random.split(key, 3)
    sequence, choice = genome
    operations = jnp.arange(len(choice), dtype=jnp.int32)
    machine, time = shop.machine[operations, choice], shop.time[operations, choice]
    busiest = jnp.zeros_like(shop.shortest).at[machine].add(time).argmax()
    eligible = jnp.cumsum((machine == busiest) | (kind != 2), dtype=jnp.int32)
    operation = jnp.where(kind == 0, last, (eligible > draws.below(picking, eligible[-1])).argmax())

    others = shop.machine[operation] != machine[operation]
    quickest = jnp.where(others, shop.time[operation], INT32_MAX).argmin().astype(jnp.int32)
    option = jnp.where(kind == 2, choices.other_option(assigning, choice[operation], shop.options[operation]), quickest)

    u, v = draws.two_distinct(placing, len(sequence))
    reordered = jnp.where(
        kind == 3, sequences.swap(sequence, u, v), sequences.insert(sequence, jnp.maximum(u, v), jnp.minimum(u, v))
    )
    reassigned = jnp.where((operations == operation) & (kind <= 2), option, choice)
    return genome._replace(sequence=jnp.where(kind > 2, reordered, sequence), choice=reassigned)


def measures(values: Array) -> Array:
    """CV and DV of the distinct non-dominated points: their distance from 0, and how uneven their gaps are."""
    free = (rank(values, 1) == 0) & finite(values)
    rows = order(~free, *values.T)
    ordered = values[rows]
    distinct = free[rows] & (ordered != jnp.roll(ordered, 1, axis=0)).any(axis=1).at[0].set(True)
    # Packed to the front, so that equal fronts give equal sums however their copies lie.
    size, packed = distinct.sum(dtype=jnp.int32), ordered[order(~distinct)].astype(float_type(values))
    inside = jnp.arange(len(values)) < size
    points = jnp.where(inside[:, None], packed, 0)
    gaps = jnp.where(inside[1:], jnp.linalg.norm(jnp.diff(points, axis=0), axis=1), 0)
    unevenness = jnp.where(inside[1:], abs(gaps - gaps.sum() / jnp.maximum(size - 1, 1)), 0).sum()
    convergence = jnp.linalg.norm(points) / jnp.maximum(size, 1)
    return jnp.stack([convergence, jnp.where(size < 3, 0, unevenness / divisor(gaps.sum()))])
