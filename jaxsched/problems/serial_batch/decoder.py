"""From an order of batches to a schedule (Zhao et al. 2021, section III-A), in pure JAX.

Each batch starts as early as its release and its setup allow; the setup may run while the mill waits.
The objectives come from a table of latest starts, so the jobs are ordered only when a schedule is wanted.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsched import kernels
from jaxsched.kernels import lanes, platforms
from jaxsched.problems.serial_batch import twin
from jaxsched.problems.serial_batch.data import Batches, Genome, Jobs, Mill

TOTALS = ("setup_time", "late_jobs", "makespan")


class Schedule(NamedTuple):
    start: Array  # [jobs]
    end: Array
    machine: Array
    batch: Array
    family: Array
    setup: Array  # how long the setup before each lasts: 0 inside a batch
    setup_start: Array
    batch_start: Array  # [batches]
    setup_time: Array
    late_jobs: Array
    makespan: Array


def decode(mill: Mill, genome: Genome) -> Schedule:
    batches, jobs, _ = jax.tree.map(jnp.asarray, mill)
    count = len(batches.family)
    batch_start, batch_setup = kernels.twinned(_starts, twin.starts, batches, genome.sequence)
    start, leads = kernels.twinned(_moore_hodgson, twin.moore_hodgson, jobs, batch_start, scratch=len(jobs.time))
    setup = jnp.where(leads, batch_setup[jobs.batch], 0)
    # The objectives need only this call, and XLA drops the others.
    cost = {"scratch": twin.scratch(batches), "nanoseconds": 50 + 30 * count}
    summed = lanes.twinned(totals, twin.totals_in_lanes, batches, genome.sequence, **cost)
    family, mill_of = batches.family[jobs.batch], jnp.zeros_like(start)
    return Schedule(start, start + jobs.time, mill_of, jobs.batch, family, setup, start - setup, batch_start, *summed)


def timeline(batches: Batches, sequence: Array) -> tuple[Array, Array, Array]:
    """By position: the setup before each batch, its start, and its late jobs."""
    family = batches.family[sequence]
    setup = batches.setup[jnp.roll(family, 1).at[0].set(len(batches.setup) - 1), family]

    def run(clock: Array, step: tuple[Array, ...]) -> tuple[Array, Array]:
        setup, release, length = step
        start = jnp.maximum(release, clock + setup)
        return start + length, start

    _, start = platforms.scan(run, batches.opens, (setup, batches.release[sequence], batches.length[sequence]))
    return setup, start, (batches.latest[sequence] < start[:, None]).sum(axis=1, dtype=jnp.int32)


def totals(batches: Batches, sequence: Array, count: ArrayLike | None = None) -> Array:
    """The TOTALS of a sequence, or of its first `count` batches."""
    setup, start, late = timeline(batches, sequence)
    placed = jnp.arange(len(sequence)) < (len(sequence) if count is None else count)
    setup, late, end = (jnp.where(placed, each, 0) for each in (setup, late, start + batches.length[sequence]))
    return jnp.stack([setup.sum(dtype=jnp.int32), late.sum(dtype=jnp.int32), end.max()])


def _starts(batches: Batches, sequence: Array) -> tuple[Array, Array]:
    setup, start, _ = timeline(batches, sequence)
    blank = jnp.zeros_like(start)
    return blank.at[sequence].set(start), blank.at[sequence].set(setup)


def _moore_hodgson(jobs: Jobs, batch_start: Array) -> tuple[Array, Array]:
    """Each job's start, and whether it leads its batch, with the fewest late jobs (Moore 1968).

    Jobs join by due date. When one would be late, the longest so far (the last, on a tie) is put off to the
    end of the batch. Step r takes the r-th job of every batch.
    """
    batch, time, due = (column[jobs.by_due] for column in (jobs.batch, jobs.time, jobs.due))
    slots = jnp.arange(len(batch), dtype=jnp.int32)
    first = jobs.first[batch]

    def most(values: Array) -> Array:
        return jax.ops.segment_max(values, batch, len(batch_start), indices_are_sorted=True)[batch]

    def before(values: Array) -> Array:
        running = jnp.cumsum(values, dtype=jnp.int32) - values
        return running - running[first]

    def join(rank: Array, kept: Array) -> Array:
        new = slots - first == rank
        kept |= new
        late = new & (batch_start[batch] + before(time * kept) + time > due)
        longest = kept & (time == most(time * kept))
        return kept & ~(most(late.astype(jnp.int32)).astype(bool) & (slots == most(slots * longest)))

    kept = lax.fori_loop(jnp.int32(0), jnp.diff(jobs.first).max(), join, jnp.zeros(len(batch), bool))

    def ahead(values: Array) -> Array:
        on_time = before(values * kept)
        return jnp.where(kept, on_time, most(on_time + values * kept) + before(values * ~kept))

    start, leads = batch_start[batch] + ahead(time), ahead(jnp.ones_like(time)) == 0
    return jnp.zeros_like(start).at[jobs.by_due].set(start), jnp.zeros_like(leads).at[jobs.by_due].set(leads)
