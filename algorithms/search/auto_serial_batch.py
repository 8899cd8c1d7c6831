"""`auto` for the serial-batch problem: many short annealing walks, each from a point of the front so far.

Every walk has a trade-off and a temperature of its own, drawn at random, so there is nothing to tune. The
first front comes from campaigns: plans that cycle through the families at some pace.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsched import draws, kernels
from jaxsched.algorithms.search.batch_annealing import Aim, Points, anneal
from jaxsched.algorithms.search.batch_annealing_twin import EMPTY, HEAT
from jaxsched.engine.algorithm import Algorithm, Offer, Population, first_population, offering
from jaxsched.engine.budget import Budget, Clock
from jaxsched.engine.parameters import parameter
from jaxsched.errors import InputError
from jaxsched.genome import join, take
from jaxsched.kernels.sorting import order
from jaxsched.problems.problem import Problem
from jaxsched.problems.serial_batch.data import Batches, Genome, Mill
from jaxsched.problems.serial_batch.decoder import TOTALS
from jaxsched.selection.crowding import best_first

FRONT = 128  # the most points that walks start from; the run's archive keeps them all
HEATS = (0.02, 0.5)  # the range of first temperatures, in typical moves


class SerialBatchSearch(Algorithm):
    """Each move that a walk weighs counts as one evaluation.

    The state is the front, sorted, with a column for each of TOTALS: 0 for one that is no objective.
    """

    stops_at_bound = True
    on_host = True

    population: int = parameter(8, "walks a generation, which run in parallel", low=1, high=1000)

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether it can guide the objectives, and has its kernel: a walk is too sequential for pure JAX."""
        return _guided(problem) and kernels.available()

    def fitted(self, problem: Problem) -> Algorithm:
        if not _guided(problem):
            raise InputError(f"this search takes only the serial-batch objectives {', '.join(TOTALS)}.")
        return self

    def budget(self, problem: Problem) -> Budget:
        batches = problem.genes.sequence.length
        return Budget(evaluations=min(3_000 * batches**3, 320 * _longest_walk(batches)))

    def memory(self, problem: Problem) -> int:
        return 16 * (FRONT + 16 * self.population) * problem.genes.sequence.length

    def init(self, problem: Problem, key: Array) -> tuple[Points, Offer]:
        founders = first_population(problem, Genome(campaigns(problem.data.batches, key, FRONT)))
        values = jnp.zeros((FRONT, len(TOTALS)), jnp.int32).at[:, _columns(problem)].set(founders.values)
        return front_of(Points(founders.genomes.sequence, values)), offering(founders)

    def step(self, problem: Problem, state: Points, key: Array, clock: Clock) -> tuple[Points, Offer]:
        aiming, walking = jax.random.split(key)
        counted = np.isin(np.arange(len(TOTALS)), _columns(problem))
        draw = functools.partial(draw_aim, problem.data, state.values, counted)
        rows, aims = jax.vmap(draw)(jax.random.split(aiming, self.population))
        # Walks start short, so that a small budget is spread over the whole front.
        longest = _longest_walk(state.sequences.shape[1])
        moves = jnp.minimum(25 * jnp.minimum(clock.generation, 1000) ** 2, longest)
        moves = jnp.minimum(moves, -(-jnp.asarray(clock.evaluations_left, jnp.int32) // self.population))
        walk = functools.partial(anneal, problem.data.batches, state.values, counted, moves)
        found = jax.vmap(walk)(state.sequences[rows], aims, draws.words(walking, (self.population,)))
        found = jax.tree.map(lambda array: lax.collapse(array, 0, 2), found)
        points = Population(Genome(found.sequences), found.values[:, _columns(problem)])
        return front_of(join(found, state)), Offer(points, self.population * moves, found.values[:, 0] < EMPTY)


def _guided(problem: Problem) -> bool:
    return problem.name == "serial-batch" and not any(goal.own for goal in problem.goals)


def _columns(problem: Problem) -> np.ndarray:
    return np.array([TOTALS.index(goal.source) for goal in problem.goals])


def _longest_walk(batches: int) -> int:
    """In moves. A move takes time in step with the batches, and a walk should take some milliseconds."""
    return 12_000_000 // (60 + batches)


def front_of(pool: Points) -> Points:
    """Up to FRONT distinct non-dominated points, sorted, then EMPTY rows.

    Of equal points the first stays, so new sequences replace old ones and the search drifts along plateaus.
    """
    rows = order(*pool.values.T)
    values = pool.values[rows]
    fresh = (values != jnp.roll(values, 1, axis=0)).any(axis=1).at[0].set(True) & (values[:, 0] < EMPTY)
    best, ranks, _ = best_first(values, 1, fresh)
    kept = best[:FRONT]
    kept = kept[order(ranks[kept], kept)]
    return Points(take(pool.sequences, rows[kept]), jnp.where(ranks[kept, None] == 0, values[kept], EMPTY))


def draw_aim(mill: Mill, front: Array, counted: np.ndarray, key: Array) -> tuple[Array, Aim]:
    """A row of the front to start from, and the cost to minimise from there.

    Most walks weigh the objectives by the front's slope around their point, and pay extra for falling behind
    it, which reaches the hollows that no weighted sum does. One in four pushes an end of the front instead.
    """
    batches, keys = mill.batches, jax.random.split(key, 7)
    size = (front[:, 0] < EMPTY).sum(dtype=jnp.int32)
    pushing = draws.coin(keys[0], 0.25)
    pushed = jnp.asarray(np.flatnonzero(counted))[draws.below(keys[1], int(counted.sum()))]
    row = jnp.where(pushing, front[:, pushed].argmin().astype(jnp.int32), draws.below(keys[2], size))

    # What a typical move changes: about one setup, and some of a batch's jobs.
    setup = jnp.maximum(batches.setup[:-1, :-1].mean(dtype=jnp.float32), 1)
    step = jnp.stack([setup, jnp.float32(len(mill.jobs.time) / len(batches.family)), setup])
    reach = 1 + draws.below(keys[3], 4)
    span = jnp.abs(front[jnp.minimum(row + reach, size - 1)] - front[jnp.maximum(row - reach, 0)])
    weight = counted * _log_uniform(keys[4], 0.6, 1.6, step.shape) / (span + step / 8)
    weight *= jnp.where(pushing & (jnp.arange(len(step)) != pushed), _log_uniform(keys[5], 0.02, 1), 1)
    weight *= HEAT / _log_uniform(keys[6], *HEATS) / (weight * step).sum()
    return row, Aim(front[row], weight, weight * jnp.where(pushing, 1, 2))


def _log_uniform(key: Array, low: float, high: float, shape: tuple[int, ...] = ()) -> Array:
    return low * (high / low) ** draws.uniform(key, shape)


def campaigns(batches: Batches, key: Array, count: int) -> Array:
    """`count` sequences that tour the families once in each period, from one long period to many short ones.

    A batch joins the period of a date between its release and its last start without late jobs. Some plans
    give up a share of the batches, those with the fewest jobs to save for their length, and run them last.
    """
    length, release = batches.length.astype(jnp.float32), batches.release.astype(jnp.float32)
    stop = _family_tour(batches)[batches.family]
    slack = jnp.clip(batches.latest[:, 0] - release, 0, release.max() + length.sum())
    savable = (batches.latest >= batches.release[:, None]) & (batches.latest < batches.latest.max())
    worth = jnp.argsort(order(savable.sum(axis=1) / length)) / len(length)

    def one(key: Array, number: Array) -> Array:
        urgency, pace, sacrifice = draws.uniform(key, (3,))
        date = release + urgency * slack - batches.opens
        period = jnp.floor(date / (date.max() + 1) * len(length) ** pace)
        period = jnp.where(worth < sacrifice**2 - 0.1, len(length), period)
        return order(jnp.where(number == 0, 0, period).astype(jnp.int32), stop, date.astype(jnp.int32))

    return jax.vmap(one)(jax.random.split(key, count), jnp.arange(count))


def _family_tour(batches: Batches) -> Array:
    """Each family's place on a tour that always takes the shortest setup to a new one."""
    count = len(batches.setup) - 1

    def visit(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        place, last = carry
        nearest = jnp.where(place < 0, batches.setup[last, :-1], EMPTY).argmin().astype(jnp.int32)
        return place.at[nearest].set(number), nearest

    start = jnp.full(count, -1, jnp.int32), jnp.int32(count)
    return lax.fori_loop(jnp.int32(0), jnp.int32(count), visit, start)[0]
