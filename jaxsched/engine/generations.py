"""The device's side of the loop: a run's first generation, and a chunk of further ones. Both can be vmapped.

Generation g draws from fold_in(key, g), so neither the length of a chunk nor a resume changes a result.
"""

import functools
import inspect
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.compiling import program
from jaxsched.engine import budget
from jaxsched.engine.algorithm import Algorithm, Offer, Population, offering
from jaxsched.engine.budget import Budget, Limits
from jaxsched.errors import InputError
from jaxsched.precision import widened
from jaxsched.problems import own_code
from jaxsched.problems.limits import worst
from jaxsched.problems.problem import Problem
from jaxsched.selection import archive as archives
from jaxsched.selection.archive import Archive
from jaxsched.selection.dominance import finite

CHUNK = 256


class Record(NamedTuple):
    """A row of history."""

    generation: Array
    evaluations: Array  # a count
    front_size: Array
    best: Array  # [objectives]


class Run(NamedTuple):
    state: Any
    archive: Archive
    record: Record
    saw_invalid: Array  # whether any objective was infinite or NaN


def _as_offer(problem: Problem, algorithm: Algorithm, returned: Any) -> tuple[Any, Offer]:
    """The state and the offer that `init` or `step` returned. A user's may give just genomes and values."""
    try:
        state, offer = returned
        offer = offer if isinstance(offer, Offer) else offering(Population(*offer))
        genomes, values = type(problem.genes)(*offer.points.genomes), offer.points.values
        shapes = [array.shape for array in (*genomes, values)]
    except (TypeError, ValueError, AttributeError):
        shapes = []
    lengths = [*(gene.length for gene in problem.genes), len(problem.goals)]
    if not shapes or shapes != [(len(values), length) for length in lengths] or values.dtype != problem.dtype:
        raise InputError(
            f"init and step of {type(algorithm).__name__} must each return two things: a state, and the population "
            "that operators.scored gave them"
        )
    return state, offer._replace(points=Population(genomes, values))


def absorb(problem: Problem, run: Run, state: Any, offer: Offer) -> Run:
    """The run one generation on. An infeasible point stays in the archive only until a better one comes."""
    genomes, values = offer.points
    offered = jnp.ones(len(values), bool) if offer.mask is None else offer.mask
    valid = finite(values) & offered
    if problem.limited:
        valid &= values[:, 0] < worst(values.dtype)
    archive = archives.offer(run.archive, genomes, values, valid)
    record = Record(
        run.record.generation + 1,
        budget.added(run.record.evaluations, offer.evaluations),
        archive.census[0],
        jnp.minimum(run.record.best, jnp.where(valid[:, None], values, worst(values.dtype)).min(axis=0)),
    )
    return Run(state, archive, record, run.saw_invalid | (valid != offered).any())


@program
def begin(problem: Problem, algorithm: Algorithm, seed: Array) -> Run:
    """Generation 0. `seed` comes from `draws.seed_words`."""
    key = jax.random.fold_in(draws.as_key(seed), 0)
    state, offer = _as_offer(problem, algorithm, algorithm.init(problem, key))
    best = jnp.full(len(problem.goals), worst(problem.dtype), problem.dtype)
    record = Record(jnp.int32(-1), jnp.zeros(2, jnp.int32), jnp.int32(0), best)
    return absorb(problem, Run(None, archives.empty(*offer.points), record, jnp.bool_(False)), state, offer)


def next_generation(problem: Problem, algorithm: Algorithm, key: Array, run: Run, limits: Limits) -> Run:
    clock = budget.clock(limits, *run.record[:2], run.archive)
    returned = algorithm.step(problem, run.state, jax.random.fold_in(key, clock.generation), clock)
    return absorb(problem, run, *_as_offer(problem, algorithm, returned))


def unfinished(record: Record, limits: Limits) -> Array:
    at_bound = (jnp.asarray(limits.target) >= 0) & (record.best[0] <= limits.target)
    return budget.unspent(limits, record.generation, record.evaluations) & ~at_bound


@functools.partial(program, donate_argnames="run")
def advance(problem: Problem, algorithm: Algorithm, seed: Array, run: Run, limits: Limits) -> tuple[Run, Record]:
    """Up to CHUNK more generations, and their records in the first rows of CHUNK. This uses up `run`."""
    key, first = draws.as_key(seed), run.record.generation

    def going(carry: tuple[Run, Record]) -> Array:
        record = carry[0].record
        return unfinished(record, limits) & (record.generation < limits.pause) & (record.generation - first < CHUNK)

    def generation(carry: tuple[Run, Record]) -> tuple[Run, Record]:
        run, history = carry
        row = run.record.generation - first
        run = next_generation(problem, algorithm, key, run, limits)
        return run, jax.tree.map(
            lambda rows, new: lax.dynamic_update_index_in_dim(rows, new, row, 0), history, run.record
        )

    history = jax.tree.map(lambda leaf: jnp.zeros((CHUNK, *leaf.shape), leaf.dtype), run.record)
    return lax.while_loop(going, generation, (run, history))


def version_of(problem: Problem, algorithm: Algorithm) -> str:
    """A digest of what an algorithm with a user's code computes now, with the globals that it reads."""

    def two_generations(problem: Problem, algorithm: Algorithm, seed: Array, limits: Limits) -> Run:
        first = inspect.unwrap(begin)(problem, algorithm, seed)
        return next_generation(problem, algorithm, draws.as_key(seed), first, limits)

    with widened(problem.wide):
        return own_code.digest(two_generations, problem, algorithm.as_arrays(), draws.seed_words(0), Budget().limits())
