"""The append and gap-insertion decoders (Wang et al. 2024, section 4.4), in pure JAX.

Both read the sequence from the left and never move a placed operation. An operation of length 0 starts as
soon as its job is ready, and blocks nothing. A setup needs only its machine, so it may run before the job
arrives.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched import kernels
from jaxsched.genome import row, with_row
from jaxsched.kernels.gaps import NEVER
from jaxsched.kernels.sorting import order
from jaxsched.problems.flexible import twin
from jaxsched.problems.flexible.calendars import real, working
from jaxsched.problems.flexible.data import Genome, Shop

NOBODY = -1  # as a family: no operation before or after
RECENT = 16  # gaps of a machine that insertion looks at first


class Schedule(NamedTuple):
    start: Array  # [operations]
    end: Array
    machine: Array
    setup: Array  # how long the setup before each lasts
    setup_start: Array
    entry: Array  # [jobs], the start of each one's first operation
    completion: Array  # [jobs]
    load: Array  # [machines], processing time without setups and pauses


def append(shop: Shop, genome: Genome) -> Schedule:
    """Each operation goes after the last one on its machine."""
    return _decode(shop, genome, _append, twin.append)


def insertion(shop: Shop, genome: Genome) -> Schedule:
    """Each operation goes into the earliest idle gap of its machine that holds it and its setups."""
    return _decode(shop, genome, _insertion, twin.insertion)


def _decode(shop: Shop, genome: Genome, definition: Any, loop: Any) -> Schedule:
    shop = jax.tree.map(jnp.asarray, shop)
    cost = {"scratch": twin.scratch(shop), "nanoseconds": 8 * len(shop.job)}
    (start, end, machine), *totals = kernels.twinned_apart(definition, loop, shop, genome, details=1, **cost)
    return Schedule(start, end, machine, *setups_of(shop, start, end, machine), *totals)


def setup_time(shop: Shop, machine: Array, before: Array, after: Array) -> Array:
    """The setup from one family to another; `before` may be NOBODY."""
    assert shop.setups is not None
    return shop.setups.time[jnp.minimum(machine, len(shop.setups.time) - 1), before, after]


def setups_of(shop: Shop, start: Array, end: Array, machine: Array) -> tuple[Array, Array]:
    """How long each operation's setup lasts, and when it starts if it runs as late as it can."""
    if shop.setups is None:
        return jnp.zeros_like(start), start
    busy = end > start
    rows = order(jnp.where(busy, machine, -1), start)
    follows = (machine[rows] == jnp.roll(machine[rows], 1)) & jnp.roll(busy[rows], 1)
    before = jnp.where(follows.at[0].set(False), jnp.roll(shop.setups.family[rows], 1), NOBODY)
    before = jnp.zeros_like(before).at[rows].set(before, unique_indices=True)
    setup = jnp.where(busy, setup_time(shop, machine, before, shop.setups.family), 0)
    begins = jax.vmap(lambda m, s, length: real(shop.calendar, m, working(shop.calendar, m, s) - length, False))
    return setup, jnp.where(setup > 0, begins(machine, start, setup), start)


def _pair(first: Array, second: Array) -> Array:
    """`jnp.stack([first, second])`, which under vmap would cost each step a transposition."""
    return jnp.where(jnp.arange(2).reshape(2, *[1] * first.ndim) == 0, first, second)


def _place_all(shop: Shop, genome: Genome, machines: Any, place: Any) -> tuple[Any, tuple[Array, ...]]:
    """Scan the sequence. `place(machines, step, machine, family, ready, time)` works in working time."""
    operations = jnp.arange(len(shop.job), dtype=jnp.int32)
    machine, time = shop.machine[operations, genome.choice], shop.time[operations, genome.choice]
    tasks = jnp.stack([machine, time], axis=1)

    def visit(carry: Any, step: Any) -> Any:
        (jobs, machines), (number, job) = carry, step
        operation, ready = row(jobs, job)
        (machine, time), family = row(tasks, operation), 0 if shop.setups is None else shop.setups.family[operation]
        machines, worked = place(machines, number, machine, family, working(shop.calendar, machine, ready), time)
        start = jnp.where(time > 0, real(shop.calendar, machine, worked, False), ready)
        end = jnp.where(time > 0, real(shop.calendar, machine, worked + time, True), ready)
        return (with_row(jobs, job, _pair(operation + 1, end)), machines), (operation, start, end)

    jobs = jnp.stack([shop.first[:-1], shop.release], axis=1)  # each one's next operation, and when it is ready
    (jobs, machines), (visited, *times) = lax.scan(visit, (jobs, machines), (operations, genome.sequence))
    start, end = (jnp.zeros_like(time).at[visited].set(column, unique_indices=True) for column in times)
    load = jnp.zeros_like(shop.shortest).at[machine].add(time)
    return machines, (jnp.stack([start, end, machine]), start[shop.first[:-1]], jobs[:, 1], load)


def _append(shop: Shop, genome: Genome) -> tuple[Array, ...]:
    def place(machines: Any, step: Array, machine: Array, family: Array, ready: Array, time: Array) -> Any:
        free, last = machines
        here = (jnp.arange(len(free)) == machine) & (time > 0)
        setup = 0 if shop.setups is None else setup_time(shop, machine, last[machine], family)
        start = jnp.maximum(ready, free[machine] + setup)
        return (jnp.where(here, start + time, free), jnp.where(here, family, last)), start

    idle = jnp.zeros_like(shop.shortest)
    return _place_all(shop, genome, (idle, idle + NOBODY), place)[1]


def _insertion(shop: Shop, genome: Genome) -> tuple[Array, ...]:
    if shop.setups is not None:
        return _among_all_gaps(shop, genome)

    def again(tried: Any) -> Any:
        # XLA would lift work that does not depend on `tried` out of the loop, and so always do it.
        return False, _among_all_gaps(shop, genome._replace(choice=genome.choice * tried[0]))

    # A loop of no turn or one. Under vmap, `cond` would take both branches even if no genome were in doubt.
    return lax.while_loop(lambda tried: tried[0], again, _among_recent_gaps(shop, genome))[1]


def _among_recent_gaps(shop: Shop, genome: Genome) -> tuple[Array, tuple[Array, ...]]:
    """Whether an operation might have fitted a forgotten gap, and the schedule, which is exact if none might.

    A machine keeps its RECENT last gaps, in no order. A new gap takes the slot of the one that closes first.
    """

    def place(state: Any, step: Array, machine: Array, family: Array, ready: Array, time: Array) -> Any:
        gaps, doubt = state
        (opens, closes), busy = row(gaps, machine), time > 0
        left, oldest = jnp.where(jnp.maximum(opens, ready) <= closes - time, opens, NEVER).min(), closes.min()
        start = jnp.maximum(left, ready)
        new = (closes == oldest) & busy & (start - left >= row(shop.shortest, machine))
        opens = jnp.where(new, left, jnp.where((opens == left) & busy, start + time, opens))
        gaps = with_row(gaps, machine, _pair(opens, jnp.where(new, start, closes)))
        return (gaps, doubt | (busy & (ready + time <= oldest))), start

    unused = list(range(1 - RECENT, 0))  # they close before time 0, each at a time of its own
    gaps = jnp.tile(jnp.array([[*unused, 0], [*unused, NEVER]], jnp.int32), (len(shop.shortest), 1, 1))
    (_, doubt), placed = _place_all(shop, genome, (gaps, False), place)
    return doubt, placed


class _Gaps(NamedTuple):
    """The idle gaps of all machines, in no order. Each machine starts with an endless one; step i adds one."""

    machine: Array
    opens: Array
    closes: Array
    before: Array  # the families on either side
    after: Array


def _among_all_gaps(shop: Shop, genome: Genome) -> tuple[Array, ...]:
    machines = len(shop.shortest)
    slots = jnp.arange(machines + len(shop.job), dtype=jnp.int32)

    def place(gaps: _Gaps, step: Array, machine: Array, family: Array, ready: Array, time: Array) -> Any:
        opens, closes = gaps.opens, gaps.closes
        if shop.setups is not None:
            opens += setup_time(shop, machine, gaps.before, family)
            closes -= jnp.where(gaps.after == NOBODY, 0, setup_time(shop, machine, family, gaps.after))
        starts = jnp.maximum(opens, ready)
        starts = jnp.where((gaps.machine == machine) & (starts <= closes - time), starts, NEVER)
        start = starts.min()
        # The chosen gap keeps what lies after the operation, and what lies before goes into the new slot.
        chosen, new = (starts == start) & (time > 0), (slots == machines + step) & (time > 0)
        left, before = jnp.where(chosen, gaps.opens, 0).max(), jnp.where(chosen, gaps.before, NOBODY).max()
        gaps = _Gaps(
            jnp.where(new, machine, gaps.machine),
            jnp.where(chosen, start + time, jnp.where(new, left, gaps.opens)),
            jnp.where(new, start, gaps.closes),
            jnp.where(chosen, family, jnp.where(new, before, gaps.before)),
            jnp.where(new, family, gaps.after),
        )
        return gaps, start

    zeros = jnp.zeros_like(slots)
    gaps = _Gaps(jnp.where(slots < machines, slots, -1), zeros, zeros + NEVER, zeros + NOBODY, zeros + NOBODY)
    return _place_all(shop, genome, gaps, place)[1]
