"""NIMA's two moves: a pass of insertion search, and the greedy rebuild (Zhao et al. 2021, algorithms 2 and 3).

Both take a batch out of the sequence and weigh all its places at once. Where `active` is false they return
their input, and their twins do no work.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.algorithms.papers.zhao2021 import nima_twin
from jaxsched.algorithms.papers.zhao2021.nima_twin import LATE, SETUP
from jaxsched.genome import where
from jaxsched.kernels import twinned
from jaxsched.kernels.sorting import order
from jaxsched.problems.serial_batch.data import Batches
from jaxsched.problems.serial_batch.decoder import totals
from jaxsched.selection.dominance import dominates
from jaxsched.variation.sequences import insert


class Point(NamedTuple):
    sequence: Array
    values: Array  # setup time and late jobs


def better(mode: Array, a: Array, b: Array) -> Array:
    """Whether `a` dominates `b`, or in the modes SETUP and LATE has less of that objective."""
    return dominates(a, b) | ((mode == SETUP) & (a[0] < b[0])) | ((mode == LATE) & (a[1] < b[1]))


def insertion_pass(batches: Batches, point: Point, visits: Array, mode: Array, active: Array) -> Point:
    """Each batch of `visits` in turn goes to a better place, if it has one. This weighs batches² sequences."""
    count = len(visits)
    cost = {"scratch": nima_twin.scratch(count), "nanoseconds": 20 * count**2}
    return twinned(_insertion_pass, nima_twin.insertion_pass, batches, point, visits, mode, active, **cost)


def rebuild(batches: Batches, point: Point, removed: Array, mode: Array, active: Array) -> tuple[Point, Array]:
    """Take out the batches in the mask `removed`, and put each back in turn where the sequence so far is best.

    SETUP asks for the least setup time and then makespan, and LATE for the reverse. Also returns how many
    sequences were weighed.
    """
    count, kept = len(removed), (~removed).sum(dtype=jnp.int32)
    cost = {"scratch": nima_twin.scratch(count), "nanoseconds": 5 * count**2}
    rebuilt = twinned(_rebuild, nima_twin.rebuild, batches, point, removed, mode, active, **cost)
    return rebuilt, active * (count * (count + 1) // 2 - kept * (kept + 1) // 2)


def _weigh_places(batches: Batches, sequence: Array, old: Array, count: Array | None = None) -> Array:
    """Row q has the totals of the first `count` batches, once the one at `old` has moved to q."""
    places = jnp.arange(len(sequence), dtype=jnp.int32)
    return jax.vmap(lambda place: totals(batches, insert(sequence, old, place), count))(places)


def _insertion_pass(batches: Batches, point: Point, visits: Array, mode: Array, active: Array) -> Point:
    def visit(number: Array, point: Point) -> Point:
        old = (point.sequence == visits[number]).argmax().astype(jnp.int32)
        values = _weigh_places(batches, point.sequence, old)[:, :2]

        def following(mark: Array, after: Array) -> Array:
            """The first place past `after` that is better than `mark`, or -1."""
            wins = jax.vmap(better, (None, 0, None))(mode, values, values[mark])
            wins &= jnp.arange(len(values)) > after
            return jnp.where(wins.any(), wins.argmax(), -1).astype(jnp.int32)

        # The mark walks up the places, to each one that is better than where it stands.
        mark, _ = lax.while_loop(
            lambda walk: walk[1] >= 0,
            lambda walk: (walk[1], following(walk[1], walk[1])),
            (old, following(old, jnp.int32(-1))),
        )
        return Point(insert(point.sequence, old, mark), values[mark])

    return lax.fori_loop(0, jnp.where(active, len(visits), 0), visit, point)


def _rebuild(batches: Batches, point: Point, removed: Array, mode: Array, active: Array) -> Point:
    count = len(removed)

    def put_back(placed: Array, sequence: Array) -> Array:
        setup_time, _, makespan = _weigh_places(batches, sequence, placed, placed + 1).T
        best = jnp.arange(count) <= placed
        # The first criterion comes round again among its own ties, where it decides nothing.
        for criterion in (jnp.where(mode == SETUP, setup_time, makespan), makespan, setup_time):
            best &= criterion == jnp.where(best, criterion, criterion.max()).min()
        return insert(sequence, placed, best.argmax().astype(jnp.int32))

    waiting = point.sequence[order(removed[point.sequence])]
    kept = jnp.where(active, (~removed).sum(dtype=jnp.int32), count)
    sequence = lax.fori_loop(kept, jnp.int32(count), put_back, waiting)
    return where(active, Point(sequence, totals(batches, sequence)[:2]), point)
