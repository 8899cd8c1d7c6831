"""What a decoder gives, and the parts of it that follow from the modes and times alone."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.kernels.sorting import order
from jaxsched.problems.shop.data import NO_LIMIT, NOBODY, Genome, PairedGenome, Shop
from jaxsched.problems.shop.decoding import start as rule
from jaxsched.problems.shop.decoding.start import Task

MOST_VIOLATION = 2**30

# As a twin writes it: the rows start, end and, with setups, setup and setup_start; the entries; loads; completions.
Placed = tuple[Array, Array, Array, Array]


class Schedule(NamedTuple):
    start: Array  # [operations]
    end: Array
    machine: Array
    setup: Array  # how long the setup before each lasts
    setup_start: Array
    entry: Array  # [jobs], each one's first start
    completion: Array  # [jobs]
    load: Array  # [machines], processing time without setups and pauses
    worker: Array  # [operations]; -1 where none is needed
    work: Array  # [operations], processing time without setups and pauses
    violation: Array  # by how long it misses the hard limits, in all


def modes_of(shop: Shop, genome: Genome | PairedGenome) -> Array:
    if shop.pairs is None:
        return genome[1]
    return shop.pairs.task.reshape(*shop.pairs.time.shape, -1)[jnp.arange(len(shop.job)), genome[1], genome[-1], 0]


def strand_of(shop: Shop) -> Array:
    """Per operation, the gene that stands for it in a sequence."""
    if shop.strands is None:
        return shop.job
    return jnp.searchsorted(shop.strands.first, jnp.arange(len(shop.job)), side="right").astype(jnp.int32) - 1


def linked(shop: Shop) -> tuple[Array, Array]:
    """Per link, the operation that must end and the one that waits for it."""
    links = shop.links
    count = len(links.before) - 1
    after = jnp.searchsorted(links.before_from, jnp.arange(count), side="right") - 1
    return links.before[:count], after.astype(jnp.int32)


def placed(
    shop: Shop, tasks: Task, start: Array, end: Array, setup_start: Array, completion: Array | None = None
) -> Placed:
    """Of `setup_start`, only a setter's counts: other setups may have changed since their operations were placed."""
    jobs, rows = len(shop.release), [start, end]
    if shop.setups is not None:
        setup = rule.setup_time(shop, previous_on_machines(shop, tasks, start), tasks)
        late = jax.vmap(functools.partial(rule.late_setup_start, shop))(tasks, start, setup)
        rows += [jnp.asarray(setup), jnp.where(rule.has_setter(shop, tasks), setup_start, late)]
    entry = start[shop.first[:-1]] if shop.strands is None else jax.ops.segment_min(start, shop.job, jobs)
    completion = jax.ops.segment_max(end, shop.job, jobs) if completion is None else completion
    return jnp.stack(rows), entry, jnp.zeros_like(shop.shortest).at[tasks.machine].add(tasks.time), completion


def previous_on_machines(shop: Shop, tasks: Task, start: Array) -> Array:
    """Per operation that holds a machine, the one before it there, or NOBODY."""
    held = jnp.where(rule.holds_machine(shop, tasks), tasks.machine, NOBODY)
    rows = order(held, start)
    follows = (held[rows] == jnp.roll(held[rows], 1)).at[0].set(False)
    first = NOBODY if shop.progress is None else shop.progress.machine_last[held[rows]]
    return jnp.zeros_like(rows).at[rows].set(jnp.where(follows, jnp.roll(rows, 1), first), unique_indices=True)


def schedule_of(shop: Shop, mode: Array, placed: Placed) -> Schedule:
    (start, end, *setups), entry, load, completion = placed
    setup, setup_start = setups or (jnp.zeros_like(start), start)
    tasks = rule.tasks_of(shop, mode)
    worker = jnp.where(rule.has_setter(shop, tasks) & (setup == 0), NOBODY, tasks.worker)
    violation = _violation(shop, tasks, start, end)
    return Schedule(
        start, end, tasks.machine, setup, setup_start, entry, completion, load, worker, tasks.time, violation
    )


def _violation(shop: Shop, tasks: Task, start: Array, end: Array) -> Array:
    planned = jnp.ones_like(start, bool) if shop.progress is None else shop.progress.begun == 0

    def past(time: Array, limit: Array) -> Array:
        return jnp.maximum(time, limit) - limit

    missed = []
    if shop.latest_end is not None:
        late = jnp.where(planned, past(end, shop.latest_end[shop.job]), 0)
        missed.append(jax.ops.segment_max(late, shop.job, len(shop.release)))
    if shop.max_wait is not None:
        before, after = linked(shop)
        most = jnp.where((shop.job[before] == shop.job[after]) & planned[after], shop.max_wait[before], NO_LIMIT)
        missed.append(past(start[after] - end[before], most))
    if shop.pins is not None:
        missed.append(past(start, shop.pins.start))
    if shop.unbroken is not None:
        missed.append(jnp.where((shop.unbroken != 0) & planned, end - start - tasks.time, 0))
    # Floats cannot wrap round, and are exact for all but huge sums.
    total = sum((each.astype(jnp.float32).sum() for each in missed), jnp.float32(0))
    return jnp.minimum(total, MOST_VIOLATION).astype(jnp.int32)
