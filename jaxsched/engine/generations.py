"""The device's side of the loop: a run's first generation, and a chunk of further ones. Both can be vmapped.

Generation g draws from fold_in(key, g), so neither the length of a chunk nor a resume changes a result.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import draws
from jaxsched.engine import budget
from jaxsched.engine.algorithm import Algorithm, Offer
from jaxsched.engine.budget import Limits
from jaxsched.problems.problem import Problem
from jaxsched.selection import archive as archives
from jaxsched.selection.archive import Archive
from jaxsched.selection.dominance import finite

CHUNK = 256

# The jit for whatever holds an algorithm's `init` or `step`. XLA's older CPU emitters compile a generation in two
# thirds of the time, and it runs as fast. A function with options cannot be called under another jit: map over its
# `__wrapped__`.
program = functools.partial(jax.jit, compiler_options={"xla_cpu_use_fusion_emitters": False})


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


def _worst(dtype: Any) -> Any:
    return jnp.inf if jnp.issubdtype(dtype, jnp.floating) else jnp.iinfo(dtype).max


def _absorb(run: Run, state: Any, offer: Offer) -> Run:
    genomes, values = offer.points
    offered = jnp.ones(len(values), bool) if offer.mask is None else offer.mask
    valid = finite(values) & offered
    archive = archives.offer(run.archive, genomes, values, valid)
    record = Record(
        run.record.generation + 1,
        budget.added(run.record.evaluations, offer.evaluations),
        archive.census[0],
        jnp.minimum(run.record.best, jnp.where(valid[:, None], values, _worst(values.dtype)).min(axis=0)),
    )
    return Run(state, archive, record, run.saw_invalid | (valid != offered).any())


@program
def begin(problem: Problem, algorithm: Algorithm, seed: Array) -> Run:
    """Generation 0. `seed` comes from `draws.seed_words`."""
    state, offer = algorithm.init(problem, jax.random.fold_in(draws.as_key(seed), 0))
    best = jnp.full(len(problem.goals), _worst(problem.dtype), problem.dtype)
    record = Record(jnp.int32(-1), jnp.zeros(2, jnp.int32), jnp.int32(0), best)
    return _absorb(Run(None, archives.empty(*offer.points), record, jnp.bool_(False)), state, offer)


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
        row, clock = run.record.generation - first, budget.clock(limits, *run.record[:2], run.archive)
        run = _absorb(run, *algorithm.step(problem, run.state, jax.random.fold_in(key, clock.generation), clock))
        return run, jax.tree.map(
            lambda rows, new: lax.dynamic_update_index_in_dim(rows, new, row, 0), history, run.record
        )

    history = jax.tree.map(lambda leaf: jnp.zeros((CHUNK, *leaf.shape), leaf.dtype), run.record)
    return lax.while_loop(going, generation, (run, history))
